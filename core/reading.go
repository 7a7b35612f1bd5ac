package core

import (
	"github.com/qewa-go/qewa/internal/rule"
)

// From this many observations a window, the pending samples are at most a third
// of a second old with the default window, and a reader ignores them.
const minLoadToIgnorePending = 2048

// reading works out a tracker's quantiles at one moment. It applies the pending
// samples to a copy of each cell, so that the readings of a quiet series do not
// wait for a batch to fill.
type reading struct {
	tracker *Tracker
	*config
	cells []cell

	recent span
	// bounds is the same as recent, unless that is empty. Then it is what was recent
	// at the last observation.
	bounds span
	// isQuiet means that there is a quiet window, and that the recent observations
	// are too few for their extremes to bound the estimates.
	isQuiet bool

	traffic        rule.Traffic
	tick           int64
	ignoresPending bool

	// batch is made of the pending samples once, and reused for each cell. The other
	// two fields say which samples it has, and whether they are mirrored.
	batch      rule.Batch
	batched    rule.Waiting
	isMirrored bool
}

// begin returns false if the tracker is idle. It also ends the sampling after a
// flood, so that the next observation reads the clock, rather than one of the next 64.
func (r *reading) begin(t *Tracker) bool {
	s, epoch, now := t.readClock()
	if t.sampling.Load() != 0 {
		if epoch > s.epoch()+1 { // too long a pause for the ticks to tell
			t.sampling.Store(0)
		}
		t.endSamplingIfPaused(now)
	}
	r.tracker, r.config, r.cells = t, &t.extension.Load().config, t.cells()
	r.recent = t.recent.span(epoch)
	if r.bounds = r.recent; r.recent.isEmpty() {
		if !t.remembersEstimates(s, now) {
			// An observation may have come since the stamp was loaded.
			return t.recent.load() != s && r.begin(t)
		}
		// Time stops for a remembered reading, so that it stands still.
		r.bounds, now = t.recent.span(s.epoch()), r.clock.StartOf(s.epoch()+slotCount)
	}
	packed := t.traffic.Load()
	r.traffic, r.tick = rule.UnpackTraffic(packed), r.clock.TickAt(now)
	r.ignoresPending = r.traffic.Load() >= minLoadToIgnorePending && !rule.IsPaused(packed, r.tick)
	r.isQuiet = r.quietWindow != 0 && (r.recent.isEmpty() || r.traffic.IsQuiet(r.tick))
	return true
}

func (r *reading) value(level float64) float64 {
	if r.isQuiet {
		return r.bounds.snapToExtremes(rule.Value(level))
	}
	return r.bounds.clamp(rule.Value(level))
}

// estimateAll fills in an entry for each quantile. Where estimates cross, the one
// nearer the median has more evidence and prevails.
func (r *reading) estimateAll(estimates []Estimate) {
	for i := len(estimates) - 1; i >= 0; i-- {
		estimates[i] = Estimate{r.quantiles[i], r.value(r.level(i))}
	}
	for i := r.firstUpper + 1; i < len(estimates); i++ {
		estimates[i].Value = max(estimates[i].Value, estimates[i-1].Value)
	}
	for i := min(r.firstUpper, len(estimates)-1) - 1; i >= 0; i-- {
		estimates[i].Value = min(estimates[i].Value, estimates[i+1].Value)
	}
}

// orderedLevel gives one quantile the level that estimateAll would. It skips the
// lower cells that cannot reach that level, which for a tail are nearly always all.
func (r *reading) orderedLevel(i int) float64 {
	level := r.level(i)
	for j := i - 1; j >= r.firstUpper; j-- {
		if r.batch.HasAbove(level) || rule.Ceiling(r.cells[j].load()) > level {
			level = max(level, r.level(j))
		}
	}
	for j := i + 1; j <= min(r.firstUpper, len(r.cells)-1); j++ {
		level = min(level, r.level(j))
	}
	return level
}

// level returns the level of one cell, whatever the others have.
func (r *reading) level(i int) float64 {
	var s rule.State
	s.Unpack(r.cells[i].load())
	target, isLower := &r.targets[i], i < r.firstUpper
	// The cell comes first. A sample that is in it has left pending for good, so
	// none counts twice.
	if waiting := r.tracker.pending.peek(); !r.ignoresPending && waiting != (rule.Waiting{}) {
		if waiting != r.batched || isLower != r.isMirrored {
			r.fillBatch(waiting, isLower)
		}
		s.Apply(target, &r.batch)
	}
	switch {
	case s.IsZero(): // the first samples are on their way to the cell
		return rule.Level(rule.Code(r.bounds.high))
	case isLower:
		return -s.Level(target)
	}
	return s.Level(target)
}

func (r *reading) fillBatch(waiting rule.Waiting, mirrored bool) {
	r.batched, r.isMirrored = waiting, mirrored
	r.batch.Fill(waiting, 0)
	traffic := r.traffic
	traffic.Count(&r.batch, 1, r.tick)
	if r.quietWindow != 0 {
		r.tracker.past.load().With(&r.batch).Stretch(&r.batch, &traffic)
	}
	if mirrored {
		r.batch.Mirror()
	}
}
