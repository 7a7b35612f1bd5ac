// Package rule is the tracker's arithmetic: how a batch of samples changes the
// estimate of one quantile. It has no atomics and no clock, and touches nothing
// but its arguments. Four ideas do the work:
//
//   - the step of the QEWA paper, with λ = gain/age (qewa.go);
//   - a drift sum, which cuts the age while the steps keep one direction (qewa.go);
//   - a CUSUM test on each side, which moves the estimate to another mode (cusum.go);
//   - caution, which the false alarms of those tests teach (cusum.go).
//
// It is written for a quantile q ≥ 0.5, with a share p = 1 − q of exceedances. A
// lower quantile is an upper one of the mirrored batch. Ages and spans count
// expected exceedances, so that the same constants serve every quantile.
package rule

import "math"

// State is all that is known of one quantile. It is zero before the first batch.
type State struct {
	level    float64 // the paper's Q
	up, down float64 // the gaps: the mean distances of the samples above and below it
	age      float64 // the evidence behind it

	drift  float64 // a leaking sum of the scores
	unrest float64 // the mean square of that sum, in standard deviations: 1 on a steady stream

	rise, fall cusum
	caution    float64 // the noise beyond that of independent samples

	nearest uint16 // the code of the sample nearest to the level
	tied    bool   // whether it has come again
}

// IsZero reports whether the state has had no batch.
func (s *State) IsZero() bool { return s.age == 0 }

// Apply takes a batch, which is not empty.
func (s *State) Apply(t *Target, b *Batch) {
	if s.IsZero() {
		s.startAt(t, b, b.levelFromTop(b.quantileRank(t.p)))
		return
	}
	// Requests are slow together, so beyond some rate more of them bring no more news.
	weight := t.FullExceedances / (t.FullExceedances + t.p*b.load)
	outliers, leapt := s.runTests(t, b, weight)
	if leapt {
		return
	}
	above, span := b.countAbove(s.level), weight*t.p*float64(b.size)
	nearest := b.nearest(s.level, above)
	score := s.step(t, b, above, outliers, weight, span)
	s.followDrift(t, b, score, span, weight)
	if nearest == s.nearest {
		s.tied = true
	} else if math.Abs(Level(nearest)-s.level) < math.Abs(Level(s.nearest)-s.level) {
		s.nearest, s.tied = nearest, false
	}
}

// Level returns the level to report.
func (s *State) Level(t *Target) float64 {
	level, test := s.level, s.leading()
	// Among ties the quantile is one of them, while the estimate hovers between.
	if s.tied && t.ReadsTies {
		level = Level(s.nearest)
	}
	if test.sum <= 1 {
		return level
	}
	// Slide over to a test that is about to win. If it fades, the estimate is still there.
	return level + (test.level-level)*atMost((test.sum-1)/t.Margin, 1)
}

// startAt forgets all but how noisy and restless the stream is. The samples above
// a tail are too few to measure, so the gap above is guessed from that below.
func (s *State) startAt(t *Target, b *Batch, level float64) {
	notBelow := b.countAbove(level - codeUnit/2)
	_, sum := b.distances(level, notBelow)
	s.level, s.age, s.drift = level, t.p*float64(b.size), 0
	s.down = sum / float64(max(b.size-notBelow, 1))
	s.up = s.down / t.lean
	s.nearest, s.tied = uint16(level/codeUnit+codeZero), false
	low, _ := s.probes(t)
	s.rise, s.fall = cusum{}, cusum{usualShare: float64(b.size-b.countAbove(low)) / float64(b.size+1)}
}

// step is the paper's update, for a whole batch at once. It returns the batch's
// score, which averages zero when the level is the quantile.
func (s *State) step(t *Target, b *Batch, above int, outliers, weight, span float64) (score float64) {
	up, down := s.up+gapPadding, s.down+gapPadding
	ups, downs := float64(above)-outliers, float64(b.size-above)
	sumUp, sumDown := b.distances(s.level, above)
	lowest, highest := b.levelFromTop(b.size-1), b.levelFromTop(0)
	sumUp -= outliers * (highest - s.level)
	sumUp, sumDown = t.moderatePull(sumUp, ups*up), t.moderatePull(sumDown, downs*down)

	// The paper's a is q·down/norm and its 1 − a is p·up/norm, where the norm is
	// q·down + p·up. Any norm leaves the fixed point where it is. With this one, a
	// distant mode widens a gap without making the steps too long for a narrow one.
	pull, norm := weight*(t.q*down*sumUp-t.p*up*sumDown), t.q*(up+down+up*down/t.MaxStep)
	if pull < 0 && lowest >= s.level { // every sample equals the level
		pull = 0
	}
	perAge := 1 / (s.age + span)
	// As in the paper, no step passes the samples.
	s.level = atMost(atLeast(s.level+t.gain*perAge*pull/norm, min(s.level, lowest)), max(s.level, highest))

	// Both gaps forget over the same time, though one sees q/p times the samples.
	gamma := weight * t.GapGain * perAge
	s.up = (s.up + gamma*sumUp) / (1 + gamma*ups)
	gamma *= t.odds
	s.down = (s.down + gamma*sumDown) / (1 + gamma*downs)
	return pull / (up * down)
}

// moderatePull clips a sum of distances and blends it with the sum that was expected.
// Far samples then pull little more than near ones, and ties pull too.
func (t *Target) moderatePull(sum, expected float64) float64 {
	return expected + t.DistanceShare*(min(sum, t.MaxPull*expected)-expected)
}

// followDrift lets the age grow by the span, unless the scores keep one sign or
// keep wandering.
func (s *State) followDrift(t *Target, b *Batch, score, span, weight float64) {
	// A quiet tail takes too long to fill its span, so the sum also leaks with time.
	leak := atMost(span/t.driftSpan+float64(b.size)*b.windowsPerSample/t.DriftWindows, 1)
	variance := t.q * (weight + t.DriftCaution*s.caution) * span / (2 * leak)
	s.drift += score - leak*s.drift
	z := math.Abs(s.drift) / math.Sqrt(variance)
	if z > t.DriftLimit {
		s.age /= 1 + s.age*t.YouthPerDeviation*(z-t.DriftLimit)
		s.drift, z = s.drift*t.DriftLimit/z, t.DriftLimit
	}
	s.unrest += atMost(leak/t.UnrestSpans, 1) * (z*z - s.unrest)
	s.age = (s.age + span) / (1 + leak*t.FadingPerUnrest*atLeast(s.unrest-1, 0))
}

// atMost and atLeast are quicker than min and max where the outcome is nearly always the same.
func atMost(x, limit float64) float64 {
	if x > limit {
		return limit
	}
	return x
}

func atLeast(x, limit float64) float64 { return -atMost(-x, -limit) }
