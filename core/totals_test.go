package core

import (
	"sync"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

// Whether writers collide is up to the scheduler, so these install the stripes themselves.

func TestStripedTotalsAreExactAndDoNotAllocate(t *testing.T) {
	tracker, err := NewTracker(Options{})
	require.NoError(t, err)
	tracker.Observe(2)
	tracker.avoidCollisions()
	var wg sync.WaitGroup
	for range 16 {
		wg.Go(func() {
			for range 20_000 {
				tracker.Observe(2)
			}
		})
	}
	wg.Wait()
	s := tracker.Snapshot()
	assert.EqualValues(t, 320_001, s.Count)
	assert.Equal(t, 640_002.0, s.Sum)
	assert.Zero(t, testing.AllocsPerRun(1000, func() { tracker.Observe(2) }))

	tracker.Reset()
	assert.Equal(t, Snapshot{}, tracker.Snapshot())
}

func TestSiblingsShareNoStripesAndNoCells(t *testing.T) {
	for _, quantiles := range [][]float64{nil, {0.1, 0.5, 0.9, 0.99}} {
		tracker, err := NewTracker(Options{Quantiles: quantiles})
		require.NoError(t, err)
		elder := tracker.NewSibling()
		for range 2 * batchSize {
			tracker.Observe(1)
			tracker.Observe(2)
		}
		before := tracker.Snapshot()
		tracker.avoidCollisions()
		assert.Equal(t, before, tracker.Snapshot(), "stripes change no reading")

		tracker.annex.Load().stripes.mine().tryAdd(5)
		for _, sibling := range []*Tracker{elder, tracker.NewSibling()} {
			assert.Equal(t, Snapshot{}, sibling.Snapshot())
			assert.Zero(t, sibling.cells()[0].load())
		}
	}
}
