package core_test

import (
	"fmt"
	"math"
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/qewa-go/qewa/core"
)

func TestQuietWindowKeepsTheQuantilesForThatLong(t *testing.T) {
	for _, observations := range []int{1, 13, 40, 100_000} {
		for phase := range time.Duration(6) {
			r := newQuietRig(t)
			r.advance(phase * 5900 * time.Millisecond)
			observeAll(r.Tracker, logNormals(1, observations, 0.02, 0.5))
			fresh := r.Snapshot()
			assert.False(t, fresh.Remembered)

			r.advance(90 * time.Second)
			remembered := r.Snapshot()
			require.True(t, remembered.Remembered && !remembered.Idle())
			assert.Zero(t, remembered.Min+remembered.Max)
			assert.Equal(t, remembered.Quantiles[2:], remembered.Peaks)
			assert.Equal(t, fresh.SinceIdle, remembered.SinceIdle)
			for i, e := range remembered.Quantiles {
				assert.InEpsilon(t, fresh.Quantiles[i].Value, e.Value, 0.05)
			}
			for range 39 { // up to the hour
				r.advance(90 * time.Second)
				require.Equal(t, remembered, r.Snapshot())
			}

			r.advance(30 * time.Second)
			assert.Equal(t, core.Snapshot{Count: fresh.Count, Sum: fresh.Sum}, r.Snapshot())
			r.Observe(7)
			assert.Equal(t, []core.Estimate{{0.5, 7}, {0.9, 7}, {0.99, 7}}, r.Snapshot().Quantiles)
			assert.EqualValues(t, 1, r.Snapshot().SinceIdle)
		}
	}
}

func TestQuietWindowHasNothingToRememberWhenNewOrReset(t *testing.T) {
	r := newQuietRig(t)
	r.Observe(math.NaN())
	assert.Equal(t, core.Snapshot{Dropped: 1}, r.Snapshot())
	r.feed(0.01, logNormals(1, 30, 0.02, 0.5))
	assert.Equal(t, core.Snapshot{}, r.NewSibling().Snapshot())
	r.Reset()
	for range 3 {
		assert.Equal(t, core.Snapshot{}, r.Snapshot())
		r.advance(time.Minute)
	}
}

func TestQuietSeriesHasARealTail(t *testing.T) {
	for _, rate := range []float64{0.002, 0.02, 0.1, 0.5} {
		t.Run(fmt.Sprint(rate, " a second"), func(t *testing.T) {
			r, values := newQuietRig(t), logNormals(1, 10_000, 0.02, 0.5)
			var slower, meanError, aboveMax float64
			for i, v := range values {
				if i > 0 {
					s := r.Snapshot()
					p99 := s.Quantiles[2].Value
					meanError += math.Abs(math.Log(p99/logNormalQuantile(0.02, 0.5, 0.99))) / float64(len(values))
					slower += share(v > p99, len(values))
					aboveMax += share(p99 > s.Max, len(values))
				}
				r.feed(rate, []float64{v})
			}
			t.Logf("p99 is off by %.1f%%, and %.1f%% of the requests are slower", 100*meanError, 100*slower)
			assert.Greater(t, aboveMax, 0.5)
			if rate*time.Hour.Seconds() > 50 { // the quiet window holds enough for a tail
				assert.Less(t, meanError, 0.1)
				assert.Less(t, slower, 0.02)
			}
		})
	}
}

func share(counts bool, of int) float64 {
	if counts {
		return 1 / float64(of)
	}
	return 0
}

func TestQuietWindowLeavesTheExtremesAndTotalsAlone(t *testing.T) {
	plain, quiet := newRig(t), newQuietRig(t)
	gaps := logNormals(2, 2000, 20, 2)
	for i, v := range logNormals(1, len(gaps), 0.02, 0.5) {
		var got [2]core.Snapshot
		for j, r := range []rig{plain, quiet} {
			r.Observe(v)
			r.advance(time.Duration(gaps[i] * float64(time.Second)))
			s := r.Snapshot()
			got[j] = core.Snapshot{Count: s.Count, Sum: s.Sum, Min: s.Min, Max: s.Max, Remembered: s.Remembered || s.Idle()}
		}
		require.Equal(t, got[0], got[1])
	}
}

func TestQuietWindowChangesNothingOnABusySeries(t *testing.T) {
	usual := logNormal(0.02, 0.5)
	for _, rate := range []float64{10, 100, 3000} {
		plain, quiet := newRig(t), newQuietRig(t)
		each := int(min(rate*100, 100_000))
		values := slices.Concat(draw(1, each, usual), draw(2, each, mixture(usual, 0.7, constant(30))), draw(3, each, usual))
		for chunk := range slices.Chunk(values, 1+int(rate/10)) {
			plain.feed(rate, chunk)
			quiet.feed(rate, chunk)
			require.Equal(t, plain.Snapshot(), quiet.Snapshot(), "at %v a second", rate)
		}
	}
}

func TestQuietConstantStreamReadsBackExactly(t *testing.T) {
	for _, v := range []float64{0, 5e-324, 1e-30, 0.02, 1, 1234.5, 0x1.8p63, 1e30, math.MaxFloat64} {
		r := newQuietRig(t, 0.05, 0.5, 0.99)
		for range 100 {
			r.Observe(v)
			for range 2 { // recent, then remembered
				s := r.Snapshot()
				require.Equal(t, []core.Estimate{{0.05, v}, {0.5, v}, {0.99, v}, {0.99, v}}, slices.Concat(s.Quantiles, s.Peaks))
				r.advance(2 * time.Minute)
			}
		}
	}
}

// observationsUntil feeds values until p99 is within a factor of two of the level.
func (r rig) observationsUntil(t *testing.T, rate float64, values []float64, level float64) int {
	for i, v := range values {
		if math.Abs(math.Log2(read(t, r.Tracker, 0.99)/level)) < 1 {
			return i
		}
		r.feed(rate, []float64{v})
	}
	return len(values)
}

func TestQuietTailFollowsAnOutageAndComesBackDown(t *testing.T) {
	usual, usualP99 := logNormal(0.02, 0.5), logNormalQuantile(0.02, 0.5, 0.99)
	outage := mixture(usual, 0.7, constant(30))
	for _, rate := range []float64{0.02, 0.2} {
		var up, down, afterWideOutage, afterSlowStart []int
		for seed := range uint64(21) {
			r := newQuietRig(t)
			r.feed(rate, draw(seed, 500+int(seed), usual))
			up = append(up, r.observationsUntil(t, rate, draw(seed+100, 100, outage), 30))
			r.feed(rate, draw(seed+200, 5, outage))
			down = append(down, r.observationsUntil(t, rate, draw(seed+300, 500, usual), usualP99))
			r.feed(rate, logNormals(seed+400, 100, 3, 1))
			afterWideOutage = append(afterWideOutage, r.observationsUntil(t, rate, draw(seed+500, 500, usual), usualP99))

			r = newQuietRig(t)
			r.Observe(2)
			afterSlowStart = append(afterSlowStart, r.observationsUntil(t, rate, draw(seed, 500, usual), usualP99))
		}
		t.Logf("at %v a second, p99 takes a median of %d requests to rise, %d to fall, %d after a wide outage and %d after a slow start",
			rate, median(up), median(down), median(afterWideOutage), median(afterSlowStart))
		assert.LessOrEqual(t, median(up), 5)
		assert.LessOrEqual(t, median(down), 40)
		assert.LessOrEqual(t, median(afterWideOutage), 60)
		assert.LessOrEqual(t, median(afterSlowStart), 50)
	}
}

func median(values []int) int { return slices.Sorted(slices.Values(values))[len(values)/2] }

// An hour holds only 12 of these requests. With a quiet window of an hour, p99 must
// not keep a value from many hours ago.
func TestQuietWindowBoundsHowLongAChangeTakes(t *testing.T) {
	const rate = 1.0 / 300
	took := func(quietWindow time.Duration) int {
		clock := &fakeClock{}
		r := rig{newTracker(t, core.Options{QuietWindow: quietWindow, Now: clock.Now}), clock}
		r.feed(rate, logNormals(1, 1000, 0.1, 0.5))
		return r.observationsUntil(t, rate, logNormals(2, 1000, 0.02, 0.5), logNormalQuantile(0.02, 0.5, 0.99))
	}
	hour, week := took(time.Hour), took(7*24*time.Hour)
	t.Logf("p99 falls after %d requests with an hour, and %d with a week", hour, week)
	assert.LessOrEqual(t, hour, 24)
	assert.Greater(t, week, 2*hour)
}

func TestQuietWindowFollowsATrickleAfterAFloodAndAFloodAfterAPause(t *testing.T) {
	r := newQuietRig(t)
	r.feed(20_000, logNormals(1, 300_000, 0.02, 0.5))
	r.feed(0.1, logNormals(2, 400, 0.1, 0.5))
	requireLogNormal(t, r.Tracker, 0.1, 0.3)

	r.advance(50 * time.Minute)
	values := logNormals(3, 2000, 0.004, 0.5)
	copy(values[500:], draw(4, 60, constant(1.5)))
	r.feed(100, values)
	requireLogNormal(t, r.Tracker, 0.004, 0.3)
	s := r.Snapshot()
	assert.True(t, ordered(s), "%+v", s)
	assert.InEpsilon(t, 1.5, s.Peaks[0].Value, 0.001)
}

func TestTailHoldsWhenABusySeriesTurnsQuiet(t *testing.T) {
	r := newQuietRig(t)
	r.feed(100, logNormals(1, 13*1000, 0.02, 0.5))
	for i, v := range logNormals(2, 30, 0.02, 0.5) {
		r.feed(1.0/40, []float64{v})
		assert.InEpsilon(t, logNormalQuantile(0.02, 0.5, 0.99), read(t, r.Tracker, 0.99), 0.1, "after %d", i+1)
	}
}

func TestWatchJudgesAQuietSeriesAcrossItsPauses(t *testing.T) {
	r := newQuietRig(t)
	watch, err := core.NewWatch(r.Tracker, core.WatchOptions{Quantile: 0.9, Limit: 0.5})
	require.NoError(t, err)
	var crossings []bool
	for _, v := range slices.Concat(logNormals(1, 150, 0.02, 0.5), logNormals(2, 50, 2, 0.5), logNormals(3, 150, 0.02, 0.5)) {
		r.Observe(v)
		r.advance(2 * time.Minute)
		if c, crossed := watch.Check(); crossed {
			crossings = append(crossings, c.Above)
		}
	}
	assert.Equal(t, []bool{true, false}, crossings)
}

func TestQuietSeriesNeverReadsAsIdleOrWrongWhileWritersRace(t *testing.T) {
	r := newQuietRig(t)
	r.Observe(0.02)
	whileScraping(r.Tracker, 4, func(writer int) {
		for _, v := range logNormals(uint64(writer), 20_000, 0.02, 0.1) {
			r.advance(100 * time.Second)
			r.Observe(v)
		}
	}, func(_, s core.Snapshot) bool {
		return assert.True(t, orderedIfQuiet(s) && !s.Idle() && s.Quantiles[0].Value > 0.01 && s.Peaks[0].Value < 0.04, "%+v", s)
	})
}
