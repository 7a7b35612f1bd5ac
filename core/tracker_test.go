package core_test

import (
	"math"
	"math/rand/v2"
	"reflect"
	"runtime"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/qewa-go/qewa/core"
)

func TestBadOptionsNameTheField(t *testing.T) {
	tooMany := draw(1, 33, (*rand.Rand).Float64)
	for want, o := range map[string]core.Options{
		"Quantiles[0] is 0,":        {Quantiles: []float64{0}},
		"Quantiles[1] is 1,":        {Quantiles: []float64{0.5, 1}},
		"Quantiles[0] is 99,":       {Quantiles: []float64{99}},
		"Quantiles[0] is NaN":       {Quantiles: []float64{math.NaN()}},
		"Quantiles has 33 distinct": {Quantiles: tooMany},
		"Window is -1s":             {Window: -time.Second},
		"Window is 60ns":            {Window: 60},
		"QuietWindow is -1h0m0s":    {QuietWindow: -time.Hour},
		"QuietWindow is 59s":        {QuietWindow: 59 * time.Second},
		"at least Window (2h0m0s)":  {Window: 2 * time.Hour, QuietWindow: time.Hour},
	} {
		_, err := core.NewTracker(o)
		assert.ErrorContains(t, err, want)
	}
}

func TestQuantilesAreSortedAndCopied(t *testing.T) {
	assert.Equal(t, defaultQuantiles, newTracker(t, core.Options{}).Quantiles())

	given := []float64{0.99, 0.05, 0.99, 0.75}
	tracker := newTracker(t, core.Options{Quantiles: given})
	assert.Equal(t, []float64{0.99, 0.05, 0.99, 0.75}, given)
	given[0], tracker.Quantiles()[0] = 0.1, 0.1
	tracker.Observe(2)
	assert.Equal(t, []core.Estimate{{0.05, 2}, {0.75, 2}, {0.99, 2}}, tracker.Snapshot().Quantiles)

	_, ok := tracker.Quantile(0.5)
	assert.False(t, ok, "the median was not asked for")
}

func TestConstantStreamReadsBackExactly(t *testing.T) {
	for _, v := range []float64{0, 5e-324, 1e-30, 0.1, 1.0 / 3, 3600, 1e30, math.MaxFloat64} {
		r := newRig(t, 0.01, 0.5, 0.99)
		for n := range 2000 {
			r.feed(10, []float64{v})
			s := r.Snapshot()
			require.Equal(t, []core.Estimate{{0.01, v}, {0.5, v}, {0.99, v}}, s.Quantiles, "after %d values", n+1)
			require.Equal(t, [2]float64{v, v}, [2]float64{s.Min, s.Max})
		}
	}
}

func TestBadValuesAreOnlyCounted(t *testing.T) {
	clean, dirty := newRig(t), newRig(t)
	bad := []float64{math.NaN(), math.Inf(1), math.Inf(-1), -1, -5e-324}
	observeAll(dirty.Tracker, bad)
	assert.Equal(t, core.Snapshot{Dropped: 5}, dirty.Snapshot())

	for _, v := range logNormals(1, 500, 0.02, 0.5) {
		clean.Observe(v)
		dirty.Observe(v)
		observeAll(dirty.Tracker, bad)
	}
	want := clean.Snapshot()
	want.Dropped = 5 * 501
	assert.Equal(t, want, dirty.Snapshot())
}

func TestNegativeZeroIsZero(t *testing.T) {
	r := newRig(t)
	r.Observe(math.Copysign(0, -1))
	s := r.Snapshot()
	assert.EqualValues(t, 1, s.Count)
	assert.False(t, math.Signbit(s.Max) || math.Signbit(s.Sum) || math.Signbit(s.Quantiles[0].Value))
}

func TestTotalsAndExtremesSeeEveryObservationOfAHotSeries(t *testing.T) {
	r := newRig(t)
	var sum float64
	low, high := math.Inf(1), 0.0
	for i, v := range logNormals(1, 500_000, 0.02, 0.5) {
		if i%49_999 == 0 {
			v = float64(i)
		}
		r.Observe(v)
		sum, low, high = sum+v, min(low, v), max(high, v)
	}
	require.Less(t, r.reads.Load(), int64(250_000), "the series is meant to be sampled")
	s := r.Snapshot()
	assert.EqualValues(t, 500_000, s.Count)
	assert.Equal(t, [3]float64{sum, low, high}, [3]float64{s.Sum, s.Min, s.Max})
	assert.EqualValues(t, 500_000, s.SinceIdle)
}

func TestSumStaysFinite(t *testing.T) {
	r := newRig(t)
	observeAll(r.Tracker, []float64{math.MaxFloat64, math.MaxFloat64, 1})
	assert.Equal(t, math.MaxFloat64, r.Snapshot().Sum)
}

func TestObserveDurationIsInSeconds(t *testing.T) {
	r := newRig(t)
	r.ObserveDuration(1500 * time.Millisecond)
	assert.Equal(t, 1.5, read(t, r.Tracker, 0.5))
}

func TestResetIsAsGoodAsNew(t *testing.T) {
	used, fresh := newRig(t), newRig(t)
	observeAll(used.Tracker, logNormals(1, 100_000, 5, 0.5))
	used.Observe(-1)
	used.Reset()
	assert.Equal(t, core.Snapshot{}, used.Snapshot())

	values := logNormals(2, 1000, 0.02, 0.5)
	used.feed(10, values)
	fresh.feed(10, values)
	assert.Equal(t, fresh.Snapshot(), used.Snapshot())
}

func TestSiblingsShareOptionsOnly(t *testing.T) {
	r := newRig(t, 0.25)
	r.Observe(1)
	r.advance(time.Hour)
	sibling := r.NewSibling()
	assert.Equal(t, core.Snapshot{}, sibling.Snapshot())
	sibling.Observe(7)
	assert.Equal(t, 7.0, read(t, sibling, 0.25))
	assert.Equal(t, core.Snapshot{Count: 1, Sum: 1}, r.Snapshot())
}

func TestReadingDoesNotChangeTheEstimates(t *testing.T) {
	scraped, alone := newRig(t), newRig(t)
	for _, v := range logNormals(1, 3000, 0.02, 0.5) {
		alone.feed(0.5, []float64{v})
		scraped.advance(2 * time.Second)
		scraped.Snapshot()
		scraped.Observe(v)
	}
	assert.Equal(t, alone.Snapshot(), scraped.Snapshot())
}

func TestDefaultTrackerIsOneAllocationOf256Bytes(t *testing.T) {
	assert.LessOrEqual(t, reflect.TypeFor[core.Tracker]().Size(), uintptr(256))
	prototype, values := newTracker(t, core.Options{}), logNormals(1, 100_000, 0.02, 0.5)
	var tracker *core.Tracker
	assert.Equal(t, 1.0, testing.AllocsPerRun(3, func() {
		tracker = prototype.NewSibling()
		observeAll(tracker, values)
	}))
}

func TestObserveAndQuantileDoNotAllocate(t *testing.T) {
	quantiles, values := []float64{0.05, 0.75, 0.9, 0.999}, logNormals(1, 1000, 0.02, 0.5)
	for _, r := range []rig{newRig(t, quantiles...), newQuietRig(t, quantiles...)} {
		assert.Zero(t, testing.AllocsPerRun(10, func() {
			r.feed(5, values)
			r.feed(0.01, values)
			r.Quantile(0.9)
		}))
	}
}

func TestNoGoroutineIsStarted(t *testing.T) {
	before := runtime.NumGoroutine()
	tracker := newTracker(t, core.Options{})
	observeAll(tracker, logNormals(1, 100_000, 0.02, 0.5))
	tracker.Snapshot()
	assert.LessOrEqual(t, runtime.NumGoroutine(), before)
}
