package core

import (
	"math"
	"slices"
	"sync/atomic"
	"time"

	"github.com/qewa-go/qewa/internal/rule"
)

// A quiet window changes three things. The estimates outlive a pause. The readings
// of a quiet series are not clamped to the recent extremes. And its window is
// stretched: what the rule would forget over a window, it forgets over the last 200
// observations, or over the quiet window if that holds fewer.

// past holds a rule.Past: the number of observations in about the last quiet
// window. It stays zero without a quiet window. If two writes race, one may be
// lost, which is acceptable for a rough count.
type past struct{ bits atomic.Uint32 }

func (p *past) load() rule.Past { return rule.Past(math.Float32frombits(p.bits.Load())) }

func (p *past) store(count rule.Past) { p.bits.Store(math.Float32bits(float32(count))) }

// count adds a batch and returns the new count. On a busy series the count sits at
// its maximum, so the write is usually skipped.
func (p *past) count(b *rule.Batch) rule.Past {
	before := p.load()
	after := before.With(b)
	if after != before {
		p.store(after)
	}
	return after
}

// updateQuietCells is updateCells for a stretched window. On its own, a high
// quantile would need about a hundred samples to notice that an outage is over. The
// median notices much sooner, so a sharp fall of the median, if it is tracked,
// makes the quantiles above it readier to fall too.
func (t *Tracker) updateQuietCells(b *rule.Batch, dither float64) {
	e, cells := t.extension.Load(), t.cells()
	median := slices.Index(e.quantiles, 0.5)
	if median < 0 {
		t.updateCells(b, dither)
		return
	}
	before := cells[median].level()
	t.updateCells(b, dither)
	if after := cells[median].level(); rule.IsRecovery(before, after) {
		for i := median + 1; i < len(cells); i++ {
			cells[i].doubtAfterRecovery(&e.targets[i], (before+after)/2, dither)
		}
	}
}

// agePast reduces the count in t.past for the epochs that have passed.
func (t *Tracker) agePast(epochs int64) {
	if e := t.extension.Load(); e.quietWindow != 0 {
		t.past.store(t.past.load().After(float64(epochs) * float64(e.clock.StartOf(1)) / float64(e.quietWindow)))
	}
}

// remembersEstimates reports whether the tracker has estimates that its quiet
// window has not yet expired. The time of the last observation is not stored, so
// the quiet window is counted from the end of the stamp's epoch.
//
// For the few instructions between rotateSlots' advance and its restart, a reader
// can still get estimates that have expired.
func (t *Tracker) remembersEstimates(s stamp, now time.Duration) bool {
	e := t.extension.Load()
	return e.quietWindow != 0 && now-e.clock.StartOf(s.epoch()+1) < e.quietWindow &&
		(t.pending.peek() != rule.Waiting{} || t.past.load() != 0)
}

// snapToExtremes replaces clamp on a quiet series, whose estimates may rightly lie
// outside the recent extremes. It moves v to an extreme only if v is beyond it by
// no more than the rounding of a code. That lets a constant stream read back
// exactly.
func (s span) snapToExtremes(v float64) float64 {
	switch {
	case s.isEmpty():
	case v > s.high && v <= rule.Round(s.high):
		return s.high
	case v < s.low && v >= rule.Round(s.low):
		return s.low
	}
	return min(v, rule.LargestValue)
}
