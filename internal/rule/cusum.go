package rule

// cusum tests whether the quantile now lies beyond a probe, some way above or
// below the estimate. Steps cannot cross the void between two modes, or leave a
// pile-up at a timeout, on the few samples of a quiet series. So when a test
// wins, the estimate leaps to where the samples beyond its probe are.
type cusum struct {
	// sum is the evidence. It stands still when so many samples are beyond the
	// probe that the quantile is right at it.
	sum        float64
	level      float64 // an average of the samples that raised the sum
	usualShare float64 // the share of samples that have been beyond the probe
}

// probes goes by the gap below on both sides, as few samples measure the other.
func (s *State) probes(t *Target) (low, high float64) {
	gap := s.probeGap()
	return s.level - t.FallProbe*gap, s.level + t.RiseProbe*gap
}

func (s *State) probeGap() float64 { return atMost(s.down+gapPadding, maxProbeGap) }

// runTests gives a batch to both tests, and leaps if one has won. Otherwise it returns
// how many of the samples, from 0 to 1, the step should leave out as outliers.
func (s *State) runTests(t *Target, b *Batch, weight float64) (outliers float64, leapt bool) {
	n, noise := float64(b.size), weight+s.caution
	low, high := s.probes(t)
	over, under := b.countAbove(high), b.size-b.countAbove(low)

	// A sample counts by its surprise, and less on a noisy stream. It also counts
	// by time alone, so that about a window of samples that agree is always enough.
	// It never counts for more than 1, so one sample cannot move a reading.
	byTime, trust := t.evidenceByTime(b), weight/noise
	var lost float64
	if excess := float64(over)/t.q - t.odds*n; excess > 0 || s.rise.sum > 0 {
		bits := atLeast(t.surprise(t.p, s.rise.usualShare), t.LeastRiseBits*t.q)
		// The batch's own quantile, but its highest sample only if no other is over.
		candidate := b.levelFromTop(min(max(b.quantileRank(t.p), 1), max(over, 1)-1))
		lost = s.rise.add(t, excess*atMost(byTime+trust*bits*t.risePerBit, 1), candidate, t.lean)
		// Until a few have been seen, one sample that far out may be a fluke. After
		// that all must count, or a heavy tail would read low. The median has too
		// many on either side to care.
		seen := s.rise.usualShare * (s.age*t.perP + t.FirstUsualSamples) / t.Flukes
		outliers = float64(min(over, 1)) * (1 - t.odds*t.odds) * atLeast(1-seen*seen, 0)
	}
	if excess := (float64(under) - t.q*(n-outliers)) * t.perP; excess > 0 || s.fall.sum > 0 {
		candidate := b.levelFromTop(max(b.quantileRank(t.p), b.size-max(under, 1)))
		if s.fall.sum == 0 {
			s.fall.level = candidate
		}
		// Evidence for and against must have the same weight, so the depth is the test's and not the batch's.
		bits := atLeast(t.surprise(t.q, s.fall.usualShare), 0) + t.BitsPerGap*atLeast(low-s.fall.level, 0)/s.fallDepthUnit(b)
		lost += s.fall.add(t, excess*atMost(byTime+trust*bits*t.fallPerBit, 1), candidate, 1/t.lean)
	}
	rate := atMost(weight*t.p/(s.age+t.FirstUsualSamples*t.p), 1/n)
	s.rise.usualShare += rate * (float64(over) - n*s.rise.usualShare)
	s.fall.usualShare += rate * (float64(under) - n*s.fall.usualShare)

	// Queues and pauses make bursts that pass for changes. A test that fades after
	// a good start shows that, and so does a leap soon after the last.
	s.caution = atMost(s.caution+t.CautionPerLoss*lost*noise, maxCaution/weight) * atLeast(1-n*b.windowsPerSample/t.CautionWindows, 0)
	winner := s.leading()
	if winner.sum <= 1+t.Margin {
		return outliers, false
	}
	sinceLeap := max(s.age-t.p*BatchSize, 0) * b.windowsPerSample / (weight * t.p * t.StallWindows)
	s.caution += t.CautionPerLeap * noise / (1 + sinceLeap*sinceLeap)
	s.startAt(t, b, winner.level)
	return 0, true
}

// evidenceByTime returns what a sample adds to a sum by time alone. Where a window
// holds too few samples for the quantile, the clamp to the recent maximum is what
// brings a tail down in time. A stretched window has no clamp, so time counts in full.
func (t *Target) evidenceByTime(b *Batch) float64 {
	if b.isStretched {
		return t.SumPerWindow * b.windowsPerSample
	}
	return t.SumPerWindow * atMost(b.windowsPerSample, t.p)
}

// fallDepthUnit returns the gap in which the depth of a fall is measured. When a tail
// has just leapt to an outage or begun at a slow start, the gap below it is as wide
// as that leap, and the way back seems shallow. With no clamp to end that, a
// stretched window takes the probes' gap, which is capped.
func (s *State) fallDepthUnit(b *Batch) float64 {
	if b.isStretched && s.age < unprovenAge {
		return s.probeGap()
	}
	return s.down + gapPadding
}

// leading returns the test with more evidence.
func (s *State) leading() *cusum {
	if s.fall.sum > s.rise.sum {
		return &s.fall
	}
	return &s.rise
}

// surprise is the bits by which a sample speaks for one share against the usual one.
func (t *Target) surprise(share, usual float64) float64 {
	return roughLog(share / atLeast(usual, t.Rare*share))
}

// add takes a batch's evidence and the level that it offers, and returns how much
// of a serious sum was lost. The test's level leans to the nearest of its offers,
// which makes a tail deaf to an outlier among them.
func (c *cusum) add(t *Target, evidence, candidate, lean float64) (lost float64) {
	sum := max(c.sum+evidence, 0)
	switch {
	case evidence <= 0:
		lost = atLeast(c.sum, t.SeriousSum) - atLeast(sum, t.SeriousSum)
	case c.sum == 0:
		c.level = candidate
	case candidate > c.level:
		c.level += atMost(evidence/(sum*lean), 1) * (candidate - c.level)
	default:
		c.level += atMost(evidence*lean/sum, 1) * (candidate - c.level)
	}
	c.sum = sum
	return lost
}
