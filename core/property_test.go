package core_test

import (
	"math"
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"

	"github.com/qewa-go/qewa/core"
	"github.com/qewa-go/qewa/internal/proptest"
)

func TestMain(m *testing.M) { proptest.Main(m) }

var (
	anyValue = rapid.OneOf(
		rapid.Float64(),
		rapid.Float64Range(0, 10),
		rapid.SampledFrom([]float64{0, 5e-324, 0x1p-1022, 0x1p-64, 0x1p64, math.MaxFloat64, math.Inf(1), math.NaN()}),
	)
	anyQuantile = rapid.OneOf(
		rapid.Float64Range(5e-324, 1-1e-16),
		rapid.SampledFrom([]float64{0.001, 0.5, 0.9, 0.99, 0.9999}),
	)
)

func TestPromisesHoldForAnyStream(t *testing.T) {
	t.Run("plain", func(t *testing.T) { checkPromises(t, 0, ordered) })
	t.Run("with a quiet window", func(t *testing.T) { checkPromises(t, 3, orderedIfQuiet) })
}

func checkPromises(t *testing.T, quietWindows time.Duration, ordered func(core.Snapshot) bool) {
	type observation struct {
		at time.Duration
		v  float64
	}
	rapid.Check(t, func(t *rapid.T) {
		clock := &fakeClock{}
		window := time.Duration(rapid.Int64Range(1, 3_600_000).Draw(t, "window")) * time.Millisecond
		quantiles := rapid.SliceOfN(anyQuantile, 1, 32).Draw(t, "quantiles")
		tracker, err := core.NewTracker(core.Options{Quantiles: quantiles, Window: window, QuietWindow: quietWindows * window, Now: clock.Now})
		require.NoError(t, err)

		var want core.Snapshot
		var history []observation
		var wentBack bool
		t.Repeat(map[string]func(*rapid.T){
			"observe": func(t *rapid.T) {
				v := anyValue.Draw(t, "value")
				valid := v >= 0 && !math.IsInf(v, 1)
				for range rapid.IntRange(1, 200).Draw(t, "times") {
					if tracker.Observe(v); valid {
						want.Count++
						want.Sum = min(want.Sum+v, math.MaxFloat64)
					} else {
						want.Dropped++
					}
				}
				if valid {
					history = append(history, observation{time.Duration(clock.elapsed.Load()), v})
				}
			},
			"wait": func(t *rapid.T) {
				clock.advance(time.Duration(rapid.Int64Range(0, int64(2*window)).Draw(t, "wait")))
			},
			"set the clock back": func(t *rapid.T) {
				if want.Count < 500 {
					t.Skip("the checks of recency need a stretch without this")
				}
				clock.advance(-time.Duration(rapid.Int64Range(0, int64(100*window)).Draw(t, "back")))
				wentBack = true
			},
			"": func(t *rapid.T) {
				s := tracker.Snapshot()
				require.True(t, ordered(s), "%+v", s)
				require.Equal(t, want, core.Snapshot{Count: s.Count, Sum: s.Sum, Dropped: s.Dropped})
				for _, q := range quantiles {
					v, ok := tracker.Quantile(q)
					require.Equal(t, !s.Idle(), ok)
					require.Equal(t, ok, slices.Contains(s.Quantiles, core.Estimate{Quantile: q, Value: v}))
				}
				if wentBack {
					return
				}
				var minIsRecent, maxIsRecent, isRemembered bool
				hasRecent := !s.Idle() && !s.Remembered
				for _, o := range history {
					age := time.Duration(clock.elapsed.Load()) - o.at
					require.True(t, age > window || hasRecent && s.Min <= o.v && o.v <= s.Max, "%+v is missing from %+v", o, s)
					require.False(t, age < quietWindows*window && s.Idle(), "%+v is forgotten", o)
					isRemembered = isRemembered || age < quietWindows*window+window/2
					minIsRecent = minIsRecent || age < window*3/2 && o.v == s.Min
					maxIsRecent = maxIsRecent || age < window*3/2 && o.v == s.Max
				}
				require.True(t, !hasRecent || minIsRecent && maxIsRecent, "%+v has a stale extreme", s)
				require.True(t, !s.Remembered || isRemembered && s.Min == 0 && s.Max == 0, "%+v is stale", s)
			},
		})
	})
}

// Order alone would hold even if the state were ruined, as readings are clamped.
func TestRecoversFromAnyStream(t *testing.T) {
	ordinary := logNormals(1, 6000, 0.02, 0.5)
	rapid.Check(t, func(rt *rapid.T) {
		r := newRig(t)
		for _, v := range rapid.SliceOfN(anyValue, 1, 30).Draw(rt, "values") {
			r.feed(100, slices.Repeat([]float64{v}, rapid.IntRange(1, 100).Draw(rt, "times")))
		}
		r.feed(30, ordinary)
		for _, q := range defaultQuantiles {
			v, _ := r.Quantile(q)
			require.InEpsilon(rt, logNormalQuantile(0.02, 0.5, q), v, 0.2, "quantile %v", q)
		}
	})
}

// Quantile skips work that Snapshot does. On these streams the estimates often cross.
func TestQuantileAgreesWithSnapshot(t *testing.T) {
	quantiles := []float64{0.05, 0.1, 0.5, 0.55, 0.9, 0.91, 0.99}
	for _, r := range []rig{newRig(t, quantiles...), newQuietRig(t, quantiles...)} {
		for phase, median := range logNormals(1, 100, 0.02, 2) {
			for _, v := range logNormals(uint64(phase), 10+phase%7*20, median, float64(phase%3)/2) {
				r.feed(1, []float64{v})
				for _, e := range r.Snapshot().Quantiles {
					if v, _ := r.Quantile(e.Quantile); v != e.Value {
						t.Fatalf("Quantile gives %v for %+v in phase %d", v, e, phase)
					}
				}
			}
		}
	}
}
