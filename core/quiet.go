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

// past holds a rule.Past, which stays zero without a quiet window. Of two racing
// writes one may be lost, which a rough count can afford.
type past struct{ bits atomic.Uint32 }

func (p *past) load() rule.Past { return rule.Past(math.Float32frombits(p.bits.Load())) }

func (p *past) store(count rule.Past) { p.bits.Store(math.Float32bits(float32(count))) }

// count adds a batch, and returns the result. A busy series seldom has to write.
func (p *past) count(b *rule.Batch) rule.Past {
	before := p.load()
	after := before.With(b)
	if after != before {
		p.store(after)
	}
	return after
}

// updateQuietCells is updateCells for a stretched window. There a tail needs a
// hundred samples to see that an outage is over, so the median, if tracked, tells it.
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

// agePast accounts for so many epochs that have passed.
func (t *Tracker) agePast(epochs int64) {
	if e := t.extension.Load(); e.quietWindow != 0 {
		t.past.store(t.past.load().After(float64(epochs) * float64(e.clock.StartOf(1)) / float64(e.quietWindow)))
	}
}

// remembersEstimates reports whether there are estimates that the quiet window still
// keeps. The last observation was in the stamp's epoch, at its end at the latest.
//
// A reader that comes between an observer's turning of the slots and its restart
// can still get the expired estimates. That lasts for a few instructions.
func (t *Tracker) remembersEstimates(s stamp, now time.Duration) bool {
	e := t.extension.Load()
	return e.quietWindow != 0 && now-e.clock.StartOf(s.epoch()+1) < e.quietWindow &&
		(t.pending.peek() != rule.Waiting{} || t.past.load() != 0)
}

// snapToExtremes is clamp for a quiet series, whose estimates may rightly lie outside the
// span. Codes are rounded, so an estimate of an extreme can lie just beyond it. Only
// such a value is moved, which lets a constant stream read back exactly.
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
