package core_test

import (
	"math"
	"math/rand/v2"
	"slices"
	"sort"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
)

type source = func(*rand.Rand) float64

// scenario switches between two distributions every phaseSeconds.
type scenario struct {
	name         string
	usual, other source
	// Requests share a slowdown with this log-sigma, redrawn every 0.25 s.
	burstSigma float64
}

const (
	phaseSeconds = 240
	runSeconds   = 4 * phaseSeconds
)

func (s scenario) at(t float64) source {
	if s.other != nil && int(t/phaseSeconds)%2 == 1 {
		return s.other
	}
	return s.usual
}

// truth returns the quantiles in each of the two phases, from a large sample.
func (s scenario) truth() (byPhase [2][3]float64) {
	for phase := range byPhase {
		next := s.at(float64(phase * phaseSeconds))
		values := draw(99, 100_000, func(r *rand.Rand) float64 { return next(r) * math.Exp(s.burstSigma*r.NormFloat64()) })
		byPhase[phase] = sortedQuantiles(values)
	}
	return byPhase
}

func sortedQuantiles(values []float64) (quantiles [3]float64) {
	slices.Sort(values)
	for k, q := range defaultQuantiles {
		quantiles[k] = values[int(math.Ceil(q*float64(len(values))))-1]
	}
	return quantiles
}

// errorRatios returns the tracker's mean |ln(reading/truth)| over that of the
// exact quantiles of the last minute. Errors below 1% count as 1%.
func (s scenario) errorRatios(t *testing.T, rate float64, runs int) (ratios [3]float64) {
	var ours, exact [3]float64
	var readings float64
	truth := s.truth()
	for seed := range uint64(runs) {
		r, rng := newRig(t), rand.New(rand.NewPCG(seed, uint64(rate)))
		var times, values []float64
		nextReading, burst, burstEnd := 20.0, 1.0, 0.0
		for now := 0.0; now < runSeconds; now += rng.ExpFloat64() / rate {
			r.elapsed.Store(int64(now * float64(time.Second)))
			if now >= burstEnd {
				burst, burstEnd = math.Exp(s.burstSigma*rng.NormFloat64()), now+0.25
			}
			times, values = append(times, now), append(values, burst*s.at(now)(rng))
			r.Observe(values[len(values)-1])
			if now < nextReading {
				continue
			}
			nextReading, readings = nextReading+13, readings+1
			window := sortedQuantiles(slices.Clone(values[sort.SearchFloat64s(times, now-60):]))
			for k, want := range truth[int(now/phaseSeconds)%2] {
				ours[k] += math.Abs(math.Log(read(t, r.Tracker, defaultQuantiles[k]) / want))
				exact[k] += math.Abs(math.Log(window[k] / want))
			}
		}
	}
	for k := range ratios {
		ratios[k] = max(ours[k]/readings, 0.01) / max(exact[k]/readings, 0.01)
	}
	return ratios
}

func TestMoreAccurateThanAnExactWindow(t *testing.T) {
	api, hit, miss := logNormal(0.05, 0.6), logNormal(0.002, 0.25), logNormal(0.08, 0.5)
	scenarios := []scenario{
		{name: "steady", usual: api},
		{name: "heavy tail", usual: mixture(api, 0.08, logNormal(0.2, 1.3))},
		{name: "two modes", usual: mixture(hit, 0.25, miss)},
		{name: "bursts", usual: api, burstSigma: 0.45},
		{name: "step", usual: api, other: logNormal(0.3, 0.6)},
		{name: "small step", usual: api, other: logNormal(0.08, 0.6)},
		{name: "slow tail", usual: api, other: mixture(api, 0.06, logNormal(2, 0.4))},
		{name: "timeouts", usual: api, other: mixture(api, 0.3, constant(10))},
		{name: "cache misses", usual: mixture(hit, 0.04, miss), other: mixture(hit, 0.35, miss)},
	}
	rates := []struct {
		perSecond float64
		runs      int
	}{{2, 8}, {20, 2}, {150, 1}}

	var logMean [3]float64
	for _, s := range scenarios {
		for _, rate := range rates {
			ratios := s.errorRatios(t, rate.perSecond, rate.runs)
			t.Logf("%s at %v a second: %.2f", s.name, rate.perSecond, ratios)
			for k, ratio := range ratios {
				assert.Less(t, ratio, 1.25, "%s at %v a second, quantile %v", s.name, rate.perSecond, defaultQuantiles[k])
				logMean[k] += math.Log(ratio) / float64(len(scenarios)*len(rates))
			}
		}
	}
	for k, q := range defaultQuantiles {
		t.Logf("quantile %v: %.2f", q, math.Exp(logMean[k]))
		assert.Less(t, math.Exp(logMean[k]), 0.6, "geometric mean for quantile %v", q)
	}
}
