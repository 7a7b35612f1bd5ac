package core

// This file, rule.go, rival.go and drift.go are the tracker's arithmetic. They
// touch nothing but their arguments, and docs/algorithm.md gives the reason for
// each departure from the paper. They are written for q ≥ 0.5: a lower quantile
// is the upper quantile of the negated levels.
//
// Ages, spans and scores count expected exceedances: a sample adds its weight
// times p = 1 − q. In that unit the same constants serve every quantile.

// state is all that is known of one quantile. It is zero before the first batch.
type state struct {
	estimate
	drift
	above, below rival
	// caution is the noise beyond that of independent samples, as learnt from
	// rivals that came to nothing. Queues and pauses raise it.
	caution float64
}

// traffic is a batch's load as one quantile sees it.
type traffic struct {
	// exceedances is how many a window should bring.
	exceedances float64
	// weight is how much a sample counts. Requests are slow in bursts, so beyond
	// some rate more of them bring no more news.
	weight float64
	// plenty goes from 0 to 1 as exceedances go from scarce to plentiful.
	plenty float64
	// share is the part of a window that a sample stands for.
	share float64
}

func (t *target) traffic(b *batch) traffic {
	exceedances := t.p * b.load
	return traffic{
		exceedances: exceedances,
		weight:      atMost(fullExceedances/exceedances, 1),
		plenty:      exceedances / (exceedances + plentyExceedances),
		share:       1 / b.load,
	}
}

// move is what the median tells the other quantiles of its last update: how far
// it stepped or leapt, and its gap below.
type move struct{ step, leap, down float64 }

func (m move) mirrored() move { return move{-m.step, -m.leap, m.down} }

// advance applies a batch, which is not empty.
func (s *state) advance(t *target, b *batch, median move) move {
	if s.age == 0 {
		s.caution, s.unrest = t.firstCaution, usualUnrest
		s.startAt(t, b, b.level(b.rank(t.q)), firstAge*t.p*float64(b.size()))
		return move{}
	}
	traffic := t.traffic(b)
	if median.step != 0 {
		s.ride(median, &traffic)
	} else if median.leap < 0 && s.drop(median, b) {
		s.below.lead = 0
	}

	moved, before := move{down: s.down + gapPadding}, s.level
	split := s.split(t, b)
	if winner := s.contest(t, b, &traffic, split); winner != nil {
		s.startAt(t, b, winner.level, t.leapAge)
		if moved.leap = s.level - before; moved.leap < 0 {
			s.up = max(s.up, upAfterFall*s.down) // it may have landed too high
		}
		return moved
	}

	weight := traffic.weight * damping(s.caution)
	span := weight * t.p * float64(b.size())
	score := s.step(t, b, split, weight, span)
	youth := s.review(t, score, span, t.driftNoise(traffic.weight, s.caution), traffic.plenty)
	if youth > 0 && score < 0 {
		s.widen(span)
	}
	s.grow(span, youth, float64(b.size())*traffic.share*(1.0/maxAgeWindows)+s.fading(span))
	moved.step = s.level - before
	return moved
}

// split is how a batch lies about an estimate.
type split struct {
	exceeding    int // the samples above the level
	above, below int // those beyond each rival's probe
	// hasOutlier says that the highest is far above all others of late.
	hasOutlier bool
}

func (s *state) split(t *target, b *batch) (p split) {
	low, high := s.probes(t)
	p.above = b.countAbove(high, 0)
	p.exceeding = b.countAbove(s.level, p.above)
	p.below = b.size() - b.countAbove(low, p.exceeding)
	if t.isTail && p.above > 0 {
		next := b.secondHighest()
		if s.above.lead > 0 {
			next = max(next, s.above.level)
		}
		p.hasOutlier = s.isFarBeyond(b.highest(), next)
	}
	return p
}

// damping makes samples that are slow together count for less.
func damping(caution float64) float64 { return 1 / (1 + dampingPerCaution*caution) }

// startAt forgets all but what was learnt of the stream's temper.
func (s *state) startAt(t *target, b *batch, level, age float64) {
	s.estimate = t.newEstimate(b, level, age)
	s.short, s.long = 0, 0
	s.above, s.below = t.newRivals(b, &s.estimate)
}

// reading returns the level to report. It slides over to a rival as that gets
// close to winning. If the rival then fades, the estimate is still there.
func (s *state) reading(t *target) float64 {
	r, side := &s.above, &t.above
	if r.lead <= 1 {
		r, side = &s.below, &t.below
	}
	return s.level + (r.level-s.level)*min(max(r.lead-1, 0)/(side.winning-1), 1)
}

// atMost and atLeast are quicker than min and max where the outcome is nearly always the same.
func atMost(x, limit float64) float64 {
	if x > limit {
		return limit
	}
	return x
}

func atLeast(x, limit float64) float64 {
	if x < limit {
		return limit
	}
	return x
}

func square(x float64) float64 { return x * x }
