package core

// Small steps cannot cross the void between two modes, or leave a pile-up at a
// timeout, on the few samples that a quiet series has. So an estimate has a rival
// on either side: the guess that the quantile now lies beyond a probe, some way
// off. The samples beyond the probe both speak for the rival and say where it is.
// When it has won, the estimate leaps there.
type rival struct {
	level float64
	// lead is a cumulative sum (CUSUM) of the evidence for it.
	lead float64
	// usual is the share of samples that have been beyond the probe. The rarer
	// they were, the more each one says.
	usual float64
}

// side holds the constants for one rival of one quantile.
type side struct {
	probe float64 // in gaps below the level
	// even is the share beyond the probe at which the lead stands still. It is
	// about the share that would put the quantile at the probe.
	even, logEven, perEven float64
	leastSurprise          float64
	leadPerBit, winning    float64
	// A tail's rival leans to the nearest of its samples, by these factors on
	// its steps up and down. That makes it deaf to an outlier among them.
	leanUp, leanDown float64
}

// trust is how much a sample can say. Its base goes by time alone, so that however
// noisy or sparse the stream, about a window of samples that agree is enough. A
// window that expects no exceedance proves nothing, though.
type trust struct{ perBit, base float64 }

// leastShare is as rare as samples beyond a probe are taken to be.
const leastShare = 1.0 / (1 << maxSurprise)

func (t *target) newRivals(b *batch, e *estimate) (above, below rival) {
	// A quantile that has leapt to a crowded mode should leave it as soon as the
	// crowd is gone.
	low, _ := e.probes(t)
	crowd := b.countAbove(low, 0)
	free := min(1-float64(crowd-usualCrowd)/float64(b.size()), 1)
	return rival{usual: leastShare * t.p}, rival{usual: t.firstUsualBelow * free * free}
}

// probes goes by the gap below on both sides, as few samples measure the other.
func (e *estimate) probes(t *target) (low, high float64) {
	down := atMost(e.down+gapPadding, maxProbeGap)
	return e.level - t.below.probe*down, e.level + t.above.probe*down
}

// contest gives a batch to both rivals, and returns the one that has won, if any.
func (s *state) contest(t *target, b *batch, traffic *traffic, split split) (winner *rival) {
	noise := traffic.weight + s.caution + t.leastNoise
	trust := trust{
		perBit: traffic.weight / (noise * (1 + doubtPerPlenty*traffic.plenty)),
		base:   leadPerWindow * atMost(traffic.share, t.p/leastExceedances),
	}
	lost := s.weighRise(t, b, split, trust) + fallRegret*s.weighFall(t, b, split, trust)

	size, span := float64(b.size()), traffic.weight*t.p
	s.above.usual += span * (1.0 / usualSpan) * (float64(split.above) - size*s.above.usual)
	s.below.usual += span / atMost(t.firstUsualSpan+s.age, usualSpan) * (float64(split.below) - size*s.below.usual)
	s.caution = atMost(s.caution+cautionPerLead*lost*noise*traffic.plenty, atMost(firstCaution+cautionPerExceedance*traffic.exceedances, maxCaution))
	s.caution *= 1 - size*traffic.share*(1.0/cautionWindows)

	switch {
	case s.above.lead > t.above.winning:
		winner = &s.above
	case s.below.lead > t.below.winning:
		winner = &s.below
	default:
		return nil
	}
	// A leap soon after the last shows that that one was for a passing stall.
	held := max(s.age-t.leapAge, 0) / (traffic.weight * traffic.exceedances)
	s.caution += cautionPerLeap * noise / (1 + square(held*(1/stallWindows)))
	return winner
}

func (s *state) weighRise(t *target, b *batch, split split, trust trust) (lost float64) {
	// An outlier and an ordinary exceedance are no evidence for each other.
	beyond := split.above
	if split.hasOutlier {
		beyond, s.above.lead = 1, 0
	} else if t.isTail && beyond == 1 && s.above.lead > 0 && s.isFarBeyond(s.above.level, b.highest()) {
		beyond = 0
	}
	excess := float64(beyond) - t.above.even*float64(b.size())
	if excess <= 0 && s.above.lead == 0 {
		return 0
	}
	// The offer is the batch's quantile, or else the nearest sample beyond the
	// probe. It is the highest only if there is no other.
	offer := b.level(max(min(b.rank(t.q), b.size()-2), b.size()-max(beyond, 1)))
	return s.above.weigh(&t.above, offer, excess, s.above.usual, trust)
}

func (s *state) weighFall(t *target, b *batch, split split, trust trust) (lost float64) {
	size := b.size()
	if split.hasOutlier { // nor is an outlier evidence against a fall
		size--
	}
	excess := float64(split.below) - t.below.even*float64(size)
	if excess <= 0 && s.below.lead == 0 {
		return 0
	}
	usual := s.below.usual
	if b.highest() < s.level-deepGaps*(s.down+gapPadding) {
		usual = min(usual, 0.5) // all are where at most half used to be
	} else if usual > 0.5 {
		usual = max(usual, t.leastUsualBelow) // a slow mode can thin out and still hold a tail
	}
	return s.below.weigh(&t.below, b.level(min(b.rank(t.q), max(split.below, 1)-1)), excess, usual, trust)
}

// weigh adds the evidence of a batch that has an excess of samples beyond the
// probe, and offers a level. It returns how much of a serious lead was lost.
func (r *rival) weigh(s *side, offer, excess, usual float64, trust trust) (lost float64) {
	surprise := atMost(atLeast(s.logEven-roughLog(usual), s.leastSurprise), maxSurprise)
	evidence := atMost(trust.base+trust.perBit*surprise*s.leadPerBit, maxLeadPerSample) * s.perEven * excess
	lead := atLeast(r.lead+evidence, 0)
	switch {
	case evidence <= 0:
		lost = atLeast(r.lead, seriousLead) - atLeast(lead, seriousLead)
	case r.lead == 0:
		r.level = offer
	case offer > r.level:
		r.level += atMost(s.leanUp*evidence/lead, 1) * (offer - r.level)
	default:
		r.level += atMost(s.leanDown*evidence/lead, 1) * (offer - r.level)
	}
	r.lead = lead
	return lost
}
