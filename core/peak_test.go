package core_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/qewa-go/qewa/core"
)

// scrapePeaks sends requests of about 40 ms at random times. Once a minute, the
// given share of a minute's requests take 2 s, all in a row. It returns the peak of
// p99 every five seconds from the second minute on, which covers scrapes every 15,
// 30 or 60 s at each offset.
func scrapePeaks(t *testing.T, rate, share float64, minutes int) (peaks []float64) {
	r, rng := newRig(t), rand.New(rand.NewPCG(uint64(rate), 0))
	usual, slow := logNormal(0.04, 0.5), logNormal(2, 0.1)
	nextSpell, nextScrape, left := 17.0, 61.0, 0
	for now := 0.0; now < float64(60*minutes); now += rng.ExpFloat64() / rate {
		for ; nextScrape < now; nextScrape += 5 {
			r.elapsed.Store(int64(nextScrape * float64(time.Second)))
			peaks = append(peaks, r.Snapshot().Peaks[0].Value)
		}
		if now > nextSpell {
			nextSpell, left = nextSpell+60, int(share*rate*60+rng.Float64())
		}
		r.elapsed.Store(int64(now * float64(time.Second)))
		if left--; left >= 0 {
			r.Observe(slow(rng))
		} else {
			r.Observe(usual(rng))
		}
	}
	return peaks
}

func shareAbove(values []float64, limit float64) (share float64) {
	for _, v := range values {
		if v > limit {
			share += 1 / float64(len(values))
		}
	}
	return share
}

func TestPeakShowsSpellsButNotHiccups(t *testing.T) {
	for rate, minutes := range map[float64]int{5: 100, 20: 60, 100: 30, 2000: 10} {
		t.Run(fmt.Sprint(rate, " a second"), func(t *testing.T) {
			spells, hiccups := shareAbove(scrapePeaks(t, rate, 0.03, minutes), 1), shareAbove(scrapePeaks(t, rate, 0.002, minutes), 1)
			var steadyError float64
			steady := scrapePeaks(t, rate, 0, minutes)
			for _, peak := range steady {
				steadyError += math.Abs(peak/logNormalQuantile(0.04, 0.5, 0.99)-1) / float64(len(steady))
			}
			t.Logf("spells show in %.1f%% of scrapes and hiccups in %.1f%%; a steady stream is off by %.1f%%", 100*spells, 100*hiccups, 100*steadyError)
			assert.GreaterOrEqual(t, spells, 0.95)
			assert.LessOrEqual(t, hiccups, 0.2)
			assert.LessOrEqual(t, steadyError, 0.1)
		})
	}
}

func TestOneSpellShowsForAWindowAndThenGoes(t *testing.T) {
	for offset := range 10 {
		r := newRig(t, 0.5, 0.95, 0.99)
		usual := logNormals(1, 6000, 0.04, 0.5)
		r.feed(100, usual[:3000+300*offset])
		r.feed(100, draw(1, 1000, constant(2)))
		r.feed(100, usual[:5000])
		s := r.Snapshot()
		require.Len(t, s.Peaks, 2)
		for i, peak := range s.Peaks {
			assert.Equal(t, s.Quantiles[1+i].Quantile, peak.Quantile)
			assert.InEpsilon(t, 2, peak.Value, 0.001, "offset %d", offset)
			assert.Less(t, s.Quantiles[1+i].Value, 0.2)
		}
		r.Observe(3) // so that it is not the maximum that brings the peak down
		r.feed(100, usual[:4100])
		assert.Less(t, r.Snapshot().Peaks[1].Value, 0.2, "offset %d", offset)
	}
}

func TestPeakOfANewSeriesIsNotTooHigh(t *testing.T) {
	var mean float64
	for seed := range uint64(20) {
		r := newRig(t)
		r.feed(1000, logNormals(seed, 20_000, 0.04, 0.5))
		mean += r.Snapshot().Peaks[0].Value / 20
	}
	assert.InEpsilon(t, logNormalQuantile(0.04, 0.5, 0.99), mean, 0.05)
}

func TestPeakOfASparseSeriesIsItsMaximum(t *testing.T) {
	r := newRig(t)
	r.feed(0.5, draw(1, 200, constant(0.04)))
	r.feed(0.5, []float64{3, 0.04})
	assert.Equal(t, []core.Estimate{{0.99, 3}}, r.Snapshot().Peaks)
}

func TestOnlyQuantilesAboveNineTenthsHaveAPeak(t *testing.T) {
	r := newRig(t, 0.5, 0.9)
	r.Observe(1)
	assert.Empty(t, r.Snapshot().Peaks)
}

// firstScrape sends requests to a new tracker, spread over the time within, and
// returns a snapshot and the exact p99. The given share of them are slow, all in a
// row. place puts that spell anywhere from the start (0) to the end (1).
func firstScrape(t *testing.T, seed uint64, requests int, within time.Duration, share, place float64) (s core.Snapshot, exact float64) {
	r, spell := newRig(t), int(math.Ceil(share*float64(requests)))
	values := logNormals(seed, requests, 0.02, 0.5)
	copy(values[int(place*float64(requests-spell)):], logNormals(seed+1, spell, 1.5, 0.2))
	r.advance(time.Duration(seed) * 7 * time.Second) // to begin at every phase of an epoch
	for _, v := range values {
		r.advance(within / time.Duration(requests))
		r.Observe(v)
	}
	return r.Snapshot(), exactQuantile(values, 0.99)
}

func TestPeakIsRightFromTheFirstScrape(t *testing.T) {
	const trials = 21
	for _, requests := range []int{10, 100, 790, 810, 5000, 70_000} {
		for _, within := range []time.Duration{0, 10 * time.Second, 55 * time.Second} {
			if requests > 5000 && within != 10*time.Second {
				continue
			}
			t.Run(fmt.Sprint(requests, " in ", within), func(t *testing.T) {
				var steadyError, hiccups float64
				for seed := range uint64(trials) {
					place := float64(seed) / (trials - 1)
					s, _ := firstScrape(t, seed, requests, within, 0.03, place)
					assert.Greater(t, s.Peaks[0].Value, 0.5, "a spell at %v", place)
					s, exact := firstScrape(t, seed, requests, within, 0, 0)
					steadyError += math.Abs(s.Peaks[0].Value/exact-1) / trials
					// A hiccup that p99 itself still shows must be in its peak too.
					if s, _ = firstScrape(t, seed, requests, within, 0.002, 0.5+place/2); s.Peaks[0].Value > max(s.Quantiles[2].Value, 0.5) {
						hiccups += 1.0 / trials
					}
				}
				t.Logf("hiccups show in %.0f%% of scrapes; a steady stream is off by %.1f%%", 100*hiccups, 100*steadyError)
				assert.LessOrEqual(t, steadyError, 0.1)
				if requests > 500 { // one request is more than a hiccup of fewer
					assert.LessOrEqual(t, hiccups, 0.2)
				}
			})
		}
	}
}

func TestPeakKeepsASpellOfAFirstBurstThroughTheTrickleAfterIt(t *testing.T) {
	for seed := range uint64(20) {
		r, values := newRig(t), logNormals(seed, 1400, 0.02, 0.5)
		copy(values[900:], draw(seed, 45, constant(1.5)))
		observeAll(r.Tracker, values[:1000])
		r.feed(10, values[1000:])
		assert.InEpsilon(t, 1.5, r.Snapshot().Peaks[0].Value, 0.001, "seed %d", seed)
	}
}
