package rule

import (
	"math"
	"math/bits"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"

	"github.com/qewa-go/qewa/internal/proptest"
)

func TestMain(m *testing.M) { proptest.Main(m) }

// batchOf takes at most BatchSize codes.
func batchOf(codes []uint16) (b Batch) {
	var w Waiting
	var last uint16
	for i, code := range codes {
		if i == BatchSize-1 {
			last = code
		} else {
			w[i/4] = w[i/4]<<16 | uint64(code)
		}
	}
	b.Fill(w, last)
	return b
}

// A network that sorts every pattern of two values sorts anything.
func TestSortsEveryPatternOfTwoValues(t *testing.T) {
	for pattern := range uint(1 << BatchSize) {
		codes := make([]uint16, BatchSize)
		for i := range codes {
			codes[i] = 1 + uint16(pattern>>i&1)
		}
		b := batchOf(codes)
		require.True(t, slices.IsSorted(b.sorted[:]), "%b", pattern)
		require.Equal(t, bits.OnesCount(pattern), b.countAboveCode(1), "%b", pattern)
	}
}

func TestBatchCountsAndSumsAsALoopDoes(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		codes := rapid.SliceOfN(rapid.Uint16Min(1), 1, BatchSize).Draw(t, "codes")
		level := rapid.SampledFrom([]float64{-200, -64, Level(1), -3.3, 0, Level(math.MaxUint16), 200}).Draw(t, "level")
		b, sign := batchOf(codes), 1.0
		if rapid.Bool().Draw(t, "mirrored") {
			b.Mirror()
			sign = -1
		}
		var above int
		var wantUp, wantDown float64
		least := math.Inf(1)
		for _, code := range codes {
			d := sign*Level(code) - level
			if least = min(least, math.Abs(d)); d > 0 {
				above, wantUp = above+1, wantUp+d
			} else {
				wantDown -= d
			}
		}
		require.Equal(t, len(codes), b.Size())
		require.Equal(t, above, b.countAbove(level))
		up, down := b.distances(level, above)
		require.InDelta(t, wantUp, up, 1e-9)
		require.InDelta(t, wantDown, down, 1e-9)
		require.Equal(t, least, math.Abs(Level(b.nearest(level, above))-level))
	})
}

func TestCodeIsNearTheLogarithmAndGivesTheValueBack(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		exponent := rapid.Float64Range(-62, 62).Draw(t, "exponent")
		v := math.Exp2(exponent)
		level := Level(Code(v))
		require.InDelta(t, exponent, level, 0.01)
		require.InEpsilon(t, v, Value(level), 0.0008)
	})
	assert.Zero(t, Value(Level(Code(0))))
	assert.NotZero(t, Code(0), "zero marks a free place")
	assert.EqualValues(t, math.MaxUint16, Code(math.MaxFloat64))
}
