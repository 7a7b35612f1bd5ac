package core

import (
	"math"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"
)

func clamp(x, low, high float64) float64 { return min(max(x, low), high) }

func repacked(s state, dither float64) (got state) {
	got.unpack(s.pack(dither))
	return got
}

func TestPackedFieldsSaturateAndLeaveTheirNeighboursAlone(t *testing.T) {
	signed := rapid.OneOf(rapid.Float64Range(-140, 140), rapid.Float64Range(-1e9, 1e9))
	positive := rapid.OneOf(rapid.Float64Range(0, 3), rapid.Float64Range(0, 1e9))
	rapid.Check(t, func(t *rapid.T) {
		anyRival := func() rival {
			return rival{signed.Draw(t, "level"), positive.Draw(t, "lead"), rapid.Float64Range(0, 1).Draw(t, "usual")}
		}
		s := state{
			estimate{signed.Draw(t, "level"), positive.Draw(t, "up"), positive.Draw(t, "down"), positive.Draw(t, "age")},
			drift{signed.Draw(t, "short"), signed.Draw(t, "long"), positive.Draw(t, "unrest")},
			anyRival(), anyRival(), positive.Draw(t, "caution"),
		}
		got := repacked(s, rapid.Float64Range(0, 1-0x1p-20).Draw(t, "dither"))

		require.InDelta(t, clamp(s.level, -64, 64), got.level, levelUnit)
		require.InEpsilon(t, clamp(s.up, 0x1p-20, 0x1p12), got.up, 0.002)
		require.InEpsilon(t, clamp(s.down, 0x1p-20, 0x1p12), got.down, 0.002)
		require.InEpsilon(t, clamp(s.age, 0x1p-16, 0x1p16), got.age, 0.008)
		require.InDelta(t, clamp(s.short, -128, 128), got.short, sumUnit)
		require.InDelta(t, clamp(s.long, -128, 128), got.long, sumUnit)
		require.InDelta(t, clamp(s.unrest, 0, 1), got.unrest, unrestUnit)
		require.InEpsilon(t, clamp(s.caution, 0x1p-10, 64), got.caution, 0.001)
		for _, r := range [][2]rival{{s.above, got.above}, {s.below, got.below}} {
			want, got := r[0], r[1]
			if got.lead > 0 {
				require.InDelta(t, clamp(want.level, -64, 64), got.level, codeUnit)
			}
			require.InDelta(t, clamp(want.lead, 0, 2), got.lead, leadUnit)
			require.InDelta(t, want.usual, got.usual, min(want.usual, 1-want.usual)/16+1e-5)
		}
	})
}

func TestPackedRateSaturates(t *testing.T) {
	count := rapid.OneOf(rapid.Float64Range(0, 100), rapid.Float64Range(0, 1e12))
	rapid.Check(t, func(t *rapid.T) {
		r := rate{count.Draw(t, "load"), count.Draw(t, "inTick"), rapid.Uint32Range(0, maxThinning).Draw(t, "thinning")}
		got := unpackRate(r.pack(rapid.Float64Range(0, 1-0x1p-20).Draw(t, "dither")))
		require.InEpsilon(t, clamp(r.load, 0.5, 0x1p31), got.load, 0.001)
		require.InEpsilon(t, clamp(r.inTick, 0.5, 0x1p31), got.inTick, 0.008)
		require.Equal(t, r.thinning, got.thinning)
	})
}

// A limit beyond its field would never be reached.
func TestEveryLimitFitsItsField(t *testing.T) {
	for _, q := range []float64{0.5, 0.9, 1 - 1e-16} {
		target := newTarget(q)
		s := state{caution: maxCaution}
		s.review(&target, 1e9, 0, target.driftNoise(1, s.caution), 1)
		s.above.lead, s.below.lead = target.above.winning, target.below.winning
		got := repacked(s, 0)
		assert.InDelta(t, s.short, got.short, sumUnit)
		assert.InDelta(t, s.long, got.long, sumUnit)
		assert.InEpsilon(t, s.caution, got.caution, 0.001)
		assert.InDelta(t, s.above.lead, got.above.lead, leadUnit)
		assert.InDelta(t, s.below.lead, got.below.lead, leadUnit)
	}
}

func TestChangesBelowTheLastBitCountOnAverage(t *testing.T) {
	const steps = 200_000
	s := state{estimate: estimate{level: 1, up: 1, down: 1, age: 1}}
	for i := range uint64(steps) {
		s.level += 0.02 / steps
		s.up += 0.9 / steps
		s.long -= 10.0 / steps
		s = repacked(s, ditherFor(i*batchSize))
	}
	assert.InDelta(t, 1.02, s.level, 0.002)
	assert.InDelta(t, 1.9, s.up, 0.1)
	assert.Equal(t, 1.0, s.down)
	assert.InDelta(t, -10, s.long, 1)
}

func TestCodeIsNearTheLogarithmAndGivesTheValueBack(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		exponent := rapid.Float64Range(-62, 62).Draw(t, "exponent")
		v := math.Exp2(exponent)
		level := fromCode(int32(toCode(v)))
		require.InDelta(t, exponent, level, 0.01)
		require.InEpsilon(t, v, fromLevel(level), 0.0008)
	})
	assert.Zero(t, fromLevel(fromCode(int32(toCode(0)))))
	assert.NotZero(t, toCode(0), "zero marks a free place")
	assert.EqualValues(t, math.MaxUint16, toCode(math.MaxFloat64))
}
