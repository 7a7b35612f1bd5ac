package core_test

import (
	"math"
	"math/rand/v2"
	"slices"
	"sync/atomic"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/qewa-go/qewa/core"
)

var defaultQuantiles = []float64{0.5, 0.9, 0.99}

// fakeClock is safe for concurrent use.
type fakeClock struct {
	elapsed, reads atomic.Int64
}

func (c *fakeClock) Now() time.Time {
	c.reads.Add(1)
	return time.Unix(1_800_000_000, 0).Add(time.Duration(c.elapsed.Load()))
}

func (c *fakeClock) advance(d time.Duration) { c.elapsed.Add(int64(d)) }

func newTracker(t testing.TB, o core.Options) *core.Tracker {
	t.Helper()
	tracker, err := core.NewTracker(o)
	require.NoError(t, err)
	return tracker
}

// rig is a tracker on a fake clock.
type rig struct {
	*core.Tracker
	*fakeClock
}

func newRig(t testing.TB, quantiles ...float64) rig {
	t.Helper()
	clock := &fakeClock{}
	return rig{newTracker(t, core.Options{Quantiles: quantiles, Now: clock.Now}), clock}
}

// newQuietRig has a quiet window of an hour.
func newQuietRig(t testing.TB, quantiles ...float64) rig {
	t.Helper()
	clock := &fakeClock{}
	return rig{newTracker(t, core.Options{Quantiles: quantiles, QuietWindow: time.Hour, Now: clock.Now}), clock}
}

// feed observes the values at a rate per second.
func (r rig) feed(rate float64, values []float64) {
	for _, v := range values {
		r.advance(time.Duration(float64(time.Second) / rate))
		r.Observe(v)
	}
}

func observeAll(tracker *core.Tracker, values []float64) {
	for _, v := range values {
		tracker.Observe(v)
	}
}

func read(t testing.TB, tracker *core.Tracker, q float64) float64 {
	t.Helper()
	v, ok := tracker.Quantile(q)
	require.True(t, ok, "no reading of quantile %v", q)
	return v
}

func draw(seed uint64, n int, next func(*rand.Rand) float64) []float64 {
	rng := rand.New(rand.NewPCG(seed, 0))
	values := make([]float64, n)
	for i := range values {
		values[i] = next(rng)
	}
	return values
}

func logNormal(median, sigma float64) func(*rand.Rand) float64 {
	return func(rng *rand.Rand) float64 { return median * math.Exp(sigma*rng.NormFloat64()) }
}

func constant(v float64) func(*rand.Rand) float64 { return func(*rand.Rand) float64 { return v } }

// mixture draws from rare with the given probability, and otherwise from usual.
func mixture(usual func(*rand.Rand) float64, probability float64, rare func(*rand.Rand) float64) func(*rand.Rand) float64 {
	return func(rng *rand.Rand) float64 {
		if rng.Float64() < probability {
			return rare(rng)
		}
		return usual(rng)
	}
}

func logNormals(seed uint64, n int, median, sigma float64) []float64 {
	return draw(seed, n, logNormal(median, sigma))
}

func normalQuantile(q float64) float64 { return math.Sqrt2 * math.Erfinv(2*q-1) }

func logNormalQuantile(median, sigma, q float64) float64 {
	return median * math.Exp(sigma*normalQuantile(q))
}

func exactQuantile(values []float64, q float64) float64 {
	return slices.Sorted(slices.Values(values))[int(math.Ceil(q*float64(len(values))))-1]
}

// requireLogNormal checks every tracked quantile against a log-normal distribution with σ = 0.5.
func requireLogNormal(t testing.TB, tracker *core.Tracker, median, tolerance float64) {
	t.Helper()
	for _, q := range tracker.Quantiles() {
		require.InEpsilon(t, logNormalQuantile(median, 0.5, q), read(t, tracker, q), tolerance, "quantile %v", q)
	}
}

// ordered reports whether a snapshot keeps its promise of order. NaN fails it.
func ordered(s core.Snapshot) bool {
	previous := s.Min
	for _, e := range s.Quantiles {
		if !(e.Value >= previous) {
			return false
		}
		previous = e.Value
	}
	peak := 0.0
	for i, e := range s.Peaks {
		if !(e.Value >= max(peak, s.Quantiles[len(s.Quantiles)-len(s.Peaks)+i].Value)) {
			return false
		}
		peak = e.Value
	}
	return s.Max >= peak && s.Min >= 0 && s.Max >= previous && s.Max <= math.MaxFloat64
}

// orderedIfQuiet is like ordered, but for a tracker with a quiet window, whose
// estimates may lie outside the extremes.
func orderedIfQuiet(s core.Snapshot) bool {
	extremesAreOrdered := s.Min >= 0 && s.Max >= s.Min
	s.Min, s.Max = 0, math.MaxFloat64
	return extremesAreOrdered && ordered(s)
}
