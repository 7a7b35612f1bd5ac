package core_test

import (
	"cmp"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"

	"github.com/qewa-go/qewa/core"
)

// These tests use a quiet series, on which about one value a minute is above p99.
const (
	quietRate             = 2
	observationsPerWindow = 60 * quietRate
)

// crossing is a quantile that moves to another mode and back.
type crossing struct {
	name              string
	q                 float64
	healthy, troubled source
}

// wrongSide replays an incident. It returns for how many observations the tracker
// and an exact one-minute window were on the wrong side of the line halfway
// between the modes, during the incident and after it.
func (c crossing) wrongSide(t *testing.T, seed uint64) (ours, exact [2]float64) {
	const phase = 4 * observationsPerWindow
	line := math.Sqrt(exactQuantile(draw(1, 5000, c.healthy), c.q) * exactQuantile(draw(1, 5000, c.troubled), c.q))
	values := slices.Concat(draw(seed, phase, c.healthy), draw(seed+100, phase, c.troubled), draw(seed+200, phase, c.healthy))
	r := newRig(t)
	r.feed(quietRate, values[:phase])
	for i := phase; i < len(values); i++ {
		r.feed(quietRate, values[i:i+1])
		after, slow := i/phase-1, 0.0
		for _, v := range values[i+1-observationsPerWindow : i+1] {
			if v > line {
				slow++
			}
		}
		if (read(t, r.Tracker, c.q) > line) != (after == 0) {
			ours[after]++
		}
		if (slow > observationsPerWindow-math.Ceil(c.q*observationsPerWindow)) != (after == 0) {
			exact[after]++
		}
	}
	return ours, exact
}

func TestQuietSeriesCrossesBetweenModesAsSoonAsAWindow(t *testing.T) {
	api, hit, miss := logNormal(0.03, 0.45), logNormal(0.002, 0.3), logNormal(0.09, 0.4)
	for _, c := range []crossing{
		{"a slow tail", 0.99, api, mixture(api, 0.05, logNormal(0.8, 0.4))},
		{"a few timeouts", 0.99, api, mixture(api, 0.08, constant(10))},
		{"an outage", 0.99, api, mixture(api, 0.7, constant(10))},
		{"many timeouts", 0.9, api, mixture(api, 0.25, constant(10))},
		{"cache misses", 0.9, mixture(hit, 0.04, miss), mixture(hit, 0.3, miss)},
		{"a cold cache", 0.5, mixture(hit, 0.2, miss), mixture(hit, 0.8, miss)},
	} {
		const seeds = 40
		var ours, exact [2]float64
		for seed := range uint64(seeds) {
			o, e := c.wrongSide(t, seed)
			for i := range ours {
				ours[i] += o[i] / seeds / quietRate
				exact[i] += e[i] / seeds / quietRate
			}
		}
		t.Logf("%s: wrong for %.0f s during and after it, and the window for %.0f s", c.name, ours, exact)
		assert.LessOrEqual(t, ours[0]+ours[1], 1.05*(exact[0]+exact[1]), c.name)
	}
}

func TestOneOutlierNeverPassesForAMode(t *testing.T) {
	for _, history := range []int{300, 1000, 3000} {
		t.Run(fmt.Sprint("after ", history), func(t *testing.T) {
			for seed := range uint64(50) {
				r := newRig(t)
				r.feed(quietRate, logNormals(seed, history+int(seed), 0.02, 0.5))
				before := read(t, r.Tracker, 0.99)
				// A reading at the recent maximum hides a higher estimate.
				clamped := before == r.Snapshot().Max
				if r.Observe(3600); !clamped {
					assert.InEpsilon(t, before, read(t, r.Tracker, 0.99), 0.1, "seed %d", seed)
				}
				for _, v := range logNormals(seed+100, observationsPerWindow, 0.02, 0.5) {
					r.feed(quietRate, []float64{v})
					assert.Less(t, read(t, r.Tracker, 0.99), 0.2, "seed %d, where the truth is 0.064", seed)
				}
			}
		})
	}
}

func TestFirstReadingsAreTheExactQuantiles(t *testing.T) {
	r, values := newRig(t, 0.5, 0.75, 0.99), logNormals(1, 13, 0.02, 1)
	for i, v := range values {
		r.Observe(v)
		for _, e := range r.Snapshot().Quantiles {
			assert.InEpsilon(t, exactQuantile(values[:i+1], e.Quantile), e.Value, 0.001, "%+v of %d values", e, i+1)
		}
	}
}

// Samples wait for a batch to fill, and a reading must not.
func TestAChangeShowsWhereverItFallsInABatch(t *testing.T) {
	for offset := range 13 {
		tracker := newTracker(t, core.Options{Now: (&fakeClock{}).Now})
		observeAll(tracker, logNormals(1, 260+offset, 0.02, 0.5))
		observeAll(tracker, []float64{5, 5, 5})
		assert.InEpsilon(t, 5, read(t, tracker, 0.99), 0.01, "offset %d", offset)
	}
}

// The slow mode has a little less than the quantile's share, or a little more.
func TestBusySeriesStaysInTheModeThatHoldsTheQuantile(t *testing.T) {
	for _, c := range []struct{ q, slow float64 }{
		{0.5, 0.44}, {0.5, 0.56}, {0.9, 0.08}, {0.9, 0.125}, {0.99, 0.006}, {0.99, 0.016},
	} {
		r, next := newRig(t), mixture(logNormal(0.02, 0.4), c.slow, logNormal(2, 0.4))
		r.feed(300, draw(1, 18_000, next))
		var wrong int
		for second := range uint64(200) {
			r.feed(300, draw(2+second, 300, next))
			if (read(t, r.Tracker, c.q) > 0.2) != (c.slow > 1-c.q) {
				wrong++
			}
		}
		assert.LessOrEqual(t, wrong, 2, "seconds of 200 in the wrong mode with %+v", c)
	}
}

// Many jumps in quick succession make the tracker cautious. That must wear off soon
// after they end.
func TestSettlesAfterTurmoil(t *testing.T) {
	calm := logNormals(1, 6000, 0.02, 0.5)
	for seed := range uint64(200) {
		r := newRig(t)
		for _, v := range logNormals(seed, 20, 1, 3) {
			r.feed(100, slices.Repeat([]float64{v}, 20+int(seed%80)))
		}
		r.feed(30, calm)
		requireLogNormal(t, r.Tracker, 0.02, 0.25)
	}
}

// Slow requests that were under way end after the incident, among the quick ones.
// They can make p99 land too high when it jumps down, and then no value is above it
// to guide its steps.
func TestTailComesAllTheWayDownPastStragglers(t *testing.T) {
	type request struct{ end, latency float64 }
	usual, delay := mixture(logNormal(0.009, 0.4), 0.15, logNormal(0.035, 0.55)), logNormal(0.4, 0.27)
	want := exactQuantile(draw(1, 50_000, usual), 0.99)
	var ratios []float64
	for seed := range uint64(100) {
		rng := rand.New(rand.NewPCG(seed, 0))
		var requests []request
		for start := 0.0; start < 90; start += rng.ExpFloat64() / 200 {
			latency := usual(rng)
			if start > 60 && start < 80 {
				latency += delay(rng)
			}
			requests = append(requests, request{start + latency, latency})
		}
		slices.SortFunc(requests, func(a, b request) int { return cmp.Compare(a.end, b.end) })
		r := newRig(t)
		for _, request := range requests {
			r.elapsed.Store(int64(request.end * float64(time.Second)))
			r.Observe(request.latency)
		}
		ratios = append(ratios, read(t, r.Tracker, 0.99)/want)
	}
	t.Logf("10 s later, p99 over the truth is %.2f to %.2f", slices.Min(ratios), slices.Max(ratios))
	assert.Greater(t, slices.Min(ratios), 0.7)
	assert.Less(t, exactQuantile(ratios, 0.9), 1.5)
	assert.Less(t, slices.Max(ratios), 2.0)
}
