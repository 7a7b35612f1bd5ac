package core

import (
	"math/bits"
	"slices"
	"sync"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"
)

// batchOf sends at most batchSize codes the way that a tracker does.
func batchOf(samples []uint16) (b batch) {
	var p pending
	var last uint16
	for _, code := range samples {
		if !p.tryAdd(code) {
			last = code
		}
	}
	b.fill(p.take(), last)
	return b
}

// A network that sorts every pattern of two values sorts anything.
func TestSortsEveryPatternOfTwoValues(t *testing.T) {
	for pattern := range uint(1 << batchSize) {
		samples := make([]uint16, batchSize)
		for i := range samples {
			samples[i] = 1 + uint16(pattern>>i&1)
		}
		b := batchOf(samples)
		require.True(t, slices.IsSorted(b.sorted[:]), "%b", pattern)
		require.EqualValues(t, batchSize+bits.OnesCount(pattern), b.sums[batchSize], "%b", pattern)
	}
}

func TestBatchCountsAndSumsAsALoopDoes(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		samples := rapid.SliceOfN(rapid.Uint16Min(1), 0, batchSize).Draw(t, "codes")
		level := rapid.SampledFrom([]float64{-200, -64, fromCode(1), -3.3, 0, fromCode(65535), 200}).Draw(t, "level")
		b, sign := batchOf(samples), 1.0
		if rapid.Bool().Draw(t, "mirrored") {
			b.mirror()
			sign = -1
		}
		var above int
		var wantUp, wantDown float64
		for _, code := range samples {
			if d := sign*fromCode(int32(code)) - level; d > 0 {
				above, wantUp = above+1, wantUp+d
			} else {
				wantDown -= d
			}
		}
		require.Equal(t, len(samples), b.size())
		require.Equal(t, above, b.countAbove(level, 0))
		up, down := b.distances(level, above)
		require.InDelta(t, wantUp, up, 1e-9)
		require.InDelta(t, wantDown, down, 1e-9)
	})
}

func TestEverySampleIsInExactlyOneBatch(t *testing.T) {
	const writers, each = 8, 8000
	var p pending
	var taken [writers + 1][]int32
	take := func(writer int, last uint16) {
		var b batch
		b.fill(p.take(), last)
		taken[writer] = append(taken[writer], b.sorted[b.first:]...)
	}
	var wg sync.WaitGroup
	for writer := range writers {
		wg.Go(func() {
			for i := range each {
				if code := uint16(1 + writer*each + i); !p.tryAdd(code) {
					take(writer, code)
				}
			}
		})
	}
	wg.Wait()
	take(writers, 0)

	all := slices.Sorted(slices.Values(slices.Concat(taken[:]...)))
	require.Len(t, all, writers*each)
	assert.Len(t, slices.Compact(all), writers*each)
}
