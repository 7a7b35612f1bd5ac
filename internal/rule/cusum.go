package rule

// cusum is a cumulative-sum test of whether the quantile has moved beyond a probe,
// which is a level some way above or below the estimate. When the test wins, the
// estimate leaps to the samples beyond the probe. Steps alone would need more
// samples than a quiet series has to cross the empty range between two modes, or to
// leave a pile of equal values at a timeout.
type cusum struct {
	// sum is the evidence. It grows while more samples are beyond the probe than if
	// the quantile were exactly at the probe, and shrinks while fewer are.
	sum        float64
	level      float64 // an average of the samples that raised the sum
	usualShare float64 // the share of samples that have been beyond the probe
}

// probes returns the levels of the two probes. Both distances are multiples of the
// gap below, because few samples measure the gap above.
func (s *State) probes(t *Target) (low, high float64) {
	gap := s.probeGap()
	return s.level - t.FallProbe*gap, s.level + t.RiseProbe*gap
}

func (s *State) probeGap() float64 { return atMost(s.down+gapPadding, maxProbeGap) }

// runTests gives a batch to both tests, and leaps if one has won. Otherwise it
// returns how much of the highest sample, from 0 to 1, the step should ignore as an
// outlier.
func (s *State) runTests(t *Target, b *Batch, weight float64) (outliers float64, leapt bool) {
	n, noise := float64(b.size), weight+s.caution
	low, high := s.probes(t)
	over, under := b.countAbove(high), b.size-b.countAbove(low)

	// A sample adds more evidence the more surprising it is, and less on a noisy
	// stream. It also adds some for the time that it stands for, so that about a
	// window of samples that agree is always enough. It never adds more than 1, so
	// one sample alone cannot make the reading jump.
	byTime, trust := t.evidenceByTime(b), weight/noise
	var lost float64
	if excess := float64(over)/t.q - t.odds*n; excess > 0 || s.rise.sum > 0 {
		bits := atLeast(t.surprise(t.p, s.rise.usualShare), t.LeastRiseBits*t.q)
		// The level to leap to is the batch's own quantile. The highest sample may be
		// an outlier, so it is used only if no other is over the probe.
		candidate := b.levelFromTop(min(max(b.quantileRank(t.p), 1), max(over, 1)-1))
		lost = s.rise.add(t, excess*atMost(byTime+trust*bits*t.risePerBit, 1), candidate, t.lean)
		// Until a few samples have been seen over the probe, one that far out may be
		// a fluke, and the step ignores it. After that all must count, or a heavy
		// tail would read too low. The median ignores none, as one sample hardly
		// moves it.
		seen := s.rise.usualShare * (s.age*t.perP + t.FirstUsualSamples) / t.Flukes
		outliers = float64(min(over, 1)) * (1 - t.odds*t.odds) * atLeast(1-seen*seen, 0)
	}
	if excess := (float64(under) - t.q*(n-outliers)) * t.perP; excess > 0 || s.fall.sum > 0 {
		candidate := b.levelFromTop(max(b.quantileRank(t.p), b.size-max(under, 1)))
		if s.fall.sum == 0 {
			s.fall.level = candidate
		}
		// A deeper fall is stronger evidence. The depth is that of the test's level
		// and not of this batch, so that evidence for and against gets the same
		// weight.
		bits := atLeast(t.surprise(t.q, s.fall.usualShare), 0) + t.BitsPerGap*atLeast(low-s.fall.level, 0)/s.fallDepthUnit(b)
		lost += s.fall.add(t, excess*atMost(byTime+trust*bits*t.fallPerBit, 1), candidate, 1/t.lean)
	}
	rate := atMost(weight*t.p/(s.age+t.FirstUsualSamples*t.p), 1/n)
	s.rise.usualShare += rate * (float64(over) - n*s.rise.usualShare)
	s.fall.usualShare += rate * (float64(under) - n*s.fall.usualShare)

	// Queues and pauses cause bursts of slow samples that look like a change. Two
	// things reveal such a stream and raise the caution: a test that fades after a
	// good start, and a leap soon after the previous one.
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

// evidenceByTime returns the evidence that a sample adds for the time that it
// stands for. Normally that is capped where a window holds too few samples for the
// quantile, because the clamp to the recent maximum already brings such a tail
// down. Readings from a stretched window are not clamped, so there it has no cap.
func (t *Target) evidenceByTime(b *Batch) float64 {
	if b.isStretched {
		return t.SumPerWindow * b.windowsPerSample
	}
	return t.SumPerWindow * atMost(b.windowsPerSample, t.p)
}

// fallDepthUnit returns the gap in which the depth of a fall is measured. Just
// after a tail has leapt up to an outage, or has begun at a slow first request, the
// gap below it is as wide as the way back down. That fall would then look shallow
// and take long. Normally the clamp to the recent maximum hides this. A stretched
// window has no clamp, so a young estimate there uses the probes' gap, which is
// capped.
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

// surprise returns, in bits, how much likelier a sample beyond the probe is if such
// samples have the given share than if they have their usual one.
func (t *Target) surprise(share, usual float64) float64 {
	return roughLog(share / atLeast(usual, t.Rare*share))
}

// add adds a batch's evidence to the sum, and moves the test's level towards the
// batch's candidate. It returns how much of the sum above SeriousSum was lost. For
// a tail, lean makes the level favour the candidates nearest to the estimate, so
// that one outlier among them has little effect.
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
