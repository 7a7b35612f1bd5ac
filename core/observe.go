package core

import (
	"math"
	"time"

	"github.com/qewa-go/qewa/internal/rule"
)

// Observe records the value v. If v is NaN, infinite or negative, it is counted in
// [Snapshot.Dropped] and has no other effect.
//
// Observe takes no lock and never panics. It does not allocate, except once if
// several goroutines compete for a very busy tracker.
//
// Above about 65,000 observations in a window (1,100 a second by default), the
// quantiles are estimated from a sample of the values, and most calls save time by
// not reading the clock. The count, the sum, the minimum and the maximum still
// cover every value.
//
// If traffic that heavy stops abruptly and nobody reads the tracker, it can take up
// to 63 further values from each goroutine to notice that time has passed. Those
// values are counted and summed, but a later snapshot may leave them out of Min and
// Max, or may still be idle. This never happens to a value that is several times
// larger than most of that traffic or lies outside its range, nor to one that is
// recorded with [Tracker.ObserveAt].
func (t *Tracker) Observe(v float64) {
	// This is the fast path: on a sampled series, most values only need adding to
	// the count and the sum. Keep every call here in tail position. Otherwise the
	// compiler first saves values to the stack, and the atomic operations wait for
	// those writes.
	s := sampling(t.sampling.Load())
	if !s.maySkip(v) || !t.recent.covers(v) {
		t.observeNow(v)
	} else if stripes := t.extension.Load().stripes; stripes != nil {
		t.observeStriped(stripes, v, s)
	} else if count := t.tally.tryAdd(v); count == 0 {
		t.observeContended(v)
	} else if s.needsClock(count) {
		t.trackCountedNow(v, count)
	}
}

// observeStriped is the rest of Observe's fast path, for a tracker with stripes.
func (t *Tracker) observeStriped(stripes *stripes, v float64, s sampling) {
	if count := stripes.mine().tryAdd(v); count == 0 {
		t.observeContended(v)
	} else if s.needsClock(count) {
		t.trackCountedNow(v, count)
	}
}

// ObserveDuration records d in seconds. It is otherwise like [Tracker.Observe].
//
// If you set a timeout from this tracker's quantile, also record the requests that
// time out, with the time for which they ran. Otherwise the tracker never sees the
// slowest requests, so the quantile falls, the timeout falls with it, and ever more
// requests are cut off. Leave out requests that fail quickly, which say nothing
// about the slow ones.
//
// A tracker that is fed in this way is right only below the timeout, so do not
// export it as the latency of the backend. Give the timeout a ceiling too: if more
// than 1% of the requests hang, a multiple of p99 keeps climbing.
func (t *Tracker) ObserveDuration(d time.Duration) { t.Observe(d.Seconds()) }

// ObserveAt is like [Tracker.Observe], for a caller that already has the current
// time. It saves the tracker from reading the clock again. Pass a fresh result of
// [time.Now], or a start time plus the duration that you have just measured.
//
// ObserveAt cannot record a value in the past or the future. To replay old data,
// set [Options.Now]; the argument now is then ignored.
func (t *Tracker) ObserveAt(v float64, now time.Time) {
	t.observe(v, t.extension.Load().clock.ElapsedAt(now))
}

func (t *Tracker) observeNow(v float64) { t.observe(v, t.extension.Load().clock.Elapsed()) }

func (t *Tracker) trackCountedNow(v float64, count uint64) {
	t.trackCounted(v, count, t.extension.Load().clock.Elapsed())
}

func (t *Tracker) observeContended(v float64) {
	t.avoidCollisions()
	t.observeNow(v)
}

// observe is the general path, which is right for any value on any series.
func (t *Tracker) observe(v float64, now time.Duration) {
	if !(v >= 0 && v <= math.MaxFloat64) {
		t.dropped.Add(1)
		return
	}
	count := t.myTally().tryAdd(v)
	for ; count == 0; count = t.myTally().tryAdd(v) {
		t.avoidCollisions()
	}
	t.trackCounted(math.Abs(v), count, now) // -0 has other bits than 0
}

// trackCounted takes a value that is already in the count and the sum. It updates
// the recent extremes and, unless sampling skips the value, adds it to the next
// batch.
func (t *Tracker) trackCounted(v float64, count uint64, now time.Duration) {
	if !t.extension.Load().clock.IsIn(t.recent.load().epoch(), now) {
		t.rotateSlots()
	}
	if !t.recent.covers(v) {
		t.recent.include(v)
	}
	if s := sampling(t.sampling.Load()); s != 0 && !t.endSamplingIfPaused(now) && !s.isSample(count) {
		return
	}
	if code := rule.Code(v); !t.pending.tryAdd(code) {
		t.applyBatch(code, count, now)
	}
}

// applyBatch makes a batch of the pending samples and last, and uses it to update
// the traffic count, the peaks and every quantile.
func (t *Tracker) applyBatch(last uint16, count uint64, now time.Duration) {
	var b rule.Batch
	b.Fill(t.pending.take(), last)
	e, dither := t.extension.Load(), ditherFor(count)
	traffic, stride := t.countTraffic(t.traffic.Load(), &b, e.clock.TickAt(now), dither)

	peaks := t.peaks()
	for i := range peaks {
		peaks[i].offer(t.recent.load().slot(), &b, newPeakSampling(e.quantiles[e.firstPeak+i], &traffic, stride), dither)
	}
	if e.quietWindow != 0 && t.past.count(&b).Stretch(&b, &traffic) {
		t.updateQuietCells(&b, dither)
	} else {
		t.updateCells(&b, dither)
	}
}

// updateCells goes from the highest quantile down, so that the batch is mirrored
// only once, for all the quantiles below the median.
func (t *Tracker) updateCells(b *rule.Batch, dither float64) {
	e, cells := t.extension.Load(), t.cells()
	for i := len(cells) - 1; i >= 0; i-- {
		if i == e.firstUpper-1 {
			b.Mirror()
		}
		cells[i].update(&e.targets[i], b, dither)
	}
}

// ditherFor hashes a count to a number in [0, 1), for random rounding and sampling.
// Unlike a random generator, a hash needs no state and keeps runs repeatable.
func ditherFor(count uint64) float64 {
	noise := count * golden
	noise = (noise ^ noise>>31) * 0xBF58476D1CE4E5B9
	noise = (noise ^ noise>>29) * 0x94D049BB133111EB
	return float64(int64(noise>>11)) * 0x1p-53
}
