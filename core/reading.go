package core

import (
	"github.com/qewa-go/qewa/internal/rule"
)

// From this many observations a window, readers ignore the pending samples. With
// the default window, those are then at most a third of a second old.
const minLoadToIgnorePending = 2048

// reading works out a tracker's quantiles at one moment. It applies the pending
// samples to a copy of each cell, so that the readings of a quiet series do not
// wait for a batch to fill.
type reading struct {
	tracker *Tracker
	*config
	cells []cell

	recent span
	// bounds has the extremes that limit the estimates. It is the same as recent,
	// unless that is empty. Then it is what was recent at the last observation.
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

// begin prepares the reading, and returns false if the tracker is idle. It also
// ends the sampling if the traffic has paused, so that the very next observation
// reads the clock. Otherwise up to 63 might not.
func (r *reading) begin(t *Tracker) bool {
	s, epoch, now := t.readClock()
	if t.sampling.Load() != 0 {
		if epoch > s.epoch()+1 { // the stored tick may have wrapped around in so long a pause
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
		// Read at a fixed time, so that remembered quantiles do not change during the
		// pause.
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

// estimateAll fills in an entry for each quantile. If two estimates are out of
// order, both get the value of the one nearer the median, which rests on more
// samples.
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

// orderedLevel returns the level that estimateAll would give quantile i. To save
// work, it skips the lower quantiles that cannot be above that level. For a high
// quantile, that is nearly always all of them.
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

// level returns the level of quantile i, without putting it in order with the
// others.
func (r *reading) level(i int) float64 {
	var s rule.State
	s.Unpack(r.cells[i].load())
	target, isLower := &r.targets[i], i < r.firstUpper
	// Load the cell before the pending samples. A sample that has reached the cell
	// is no longer pending, so in this order none is counted twice.
	if waiting := r.tracker.pending.peek(); !r.ignoresPending && waiting != (rule.Waiting{}) {
		if waiting != r.batched || isLower != r.isMirrored {
			r.fillBatch(waiting, isLower)
		}
		s.Apply(target, &r.batch)
	}
	switch {
	case s.IsZero(): // another goroutine has yet to store the first samples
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
