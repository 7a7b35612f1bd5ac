// Package rule is the tracker's arithmetic: how a batch of samples changes the
// estimate of one quantile. It has no atomics and no clock, and touches nothing but
// its arguments. docs/algorithm.md explains the method, which has four parts:
//
//   - The step of the QEWA paper moves the estimate. Its size is λ = gain/age, so
//     it shrinks as evidence builds up (qewa.go).
//   - A drift sum lowers the age, and so lengthens the steps, while they keep going
//     in one direction (qewa.go).
//   - A CUSUM test on each side detects a large change, and makes the estimate leap
//     to the new values (cusum.go).
//   - Caution makes those tests ask for more evidence after a false alarm
//     (cusum.go).
//
// The code uses these terms:
//
//   - A level is the binary logarithm of a value, so distances are in octaves. A
//     code is a level rounded to 16 bits (scale.go).
//   - An exceedance is a sample above the quantile q. Their share is p = 1 − q.
//   - A gap is the mean distance of the samples above, or below, the estimate.
//   - A tail is a high quantile, such as 0.99.
//   - Ages and spans are numbers of samples times p, that is, expected exceedances.
//     In that unit the same constants serve every quantile.
//
// Everything is written for q ≥ 0.5. A lower quantile is tracked as the upper
// quantile 1 − q of the negated levels; see [Batch.Mirror].
package rule

import "math"

// State is all that is known of one quantile. It is zero before the first batch.
type State struct {
	level    float64 // the paper's Q
	up, down float64 // the gaps: the mean distances of the samples above and below it
	age      float64 // how much evidence the level rests on

	drift  float64 // a decaying sum of the scores that step returns
	unrest float64 // the mean square of that sum, in standard deviations: 1 on a steady stream

	rise, fall cusum
	caution    float64 // how much noisier the stream has proved than independent samples

	nearest uint16 // the code of the sample nearest to the level
	tied    bool   // whether that same code has been seen more than once
}

// IsZero reports whether the state has had no batch.
func (s *State) IsZero() bool { return s.age == 0 }

// Apply updates the state with a batch, which must not be empty.
func (s *State) Apply(t *Target, b *Batch) {
	if s.IsZero() {
		s.startAt(t, b, b.levelFromTop(b.quantileRank(t.p)))
		return
	}
	// Neighbouring requests tend to be slow together, so beyond some rate more
	// samples add no information. Each one then gets less weight.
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
	// If values repeat, as whole milliseconds do, the true quantile is one of them,
	// while the estimate hovers between two.
	if s.tied && t.ReadsTies {
		level = Level(s.nearest)
	}
	if test.sum <= 1 {
		return level
	}
	// Move the reported level part of the way to a test that is about to win. The
	// state does not change, so nothing is lost if the test fades.
	return level + (test.level-level)*atMost((test.sum-1)/t.Margin, 1)
}

// startAt restarts the estimate at level, and keeps only the caution and the
// unrest. A batch has too few samples above a tail to measure the gap above, so
// that is guessed from the gap below.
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

	// The paper's a is q·down/norm and its 1 − a is p·up/norm, where norm is q·down
	// + p·up. The norm scales the step but does not change where the estimate
	// settles, so a different one is used here. It limits the step when a distant
	// mode has widened one gap, which would otherwise make the estimate overshoot in
	// a narrow mode.
	pull, norm := weight*(t.q*down*sumUp-t.p*up*sumDown), t.q*(up+down+up*down/t.MaxStep)
	if pull < 0 && lowest >= s.level { // every sample equals the level
		pull = 0
	}
	perAge := 1 / (s.age + span)
	// As in the paper, a step never takes the estimate past the samples.
	s.level = atMost(atLeast(s.level+t.gain*perAge*pull/norm, min(s.level, lowest)), max(s.level, highest))

	// The gap below sees q/p times as many samples as the gap above. Its γ is scaled
	// down to match, so that both forget over the same time.
	gamma := weight * t.GapGain * perAge
	s.up = (s.up + gamma*sumUp) / (1 + gamma*ups)
	gamma *= t.odds
	s.down = (s.down + gamma*sumDown) / (1 + gamma*downs)
	return pull / (up * down)
}

// moderatePull caps a sum of distances, and blends it with the sum that the gap
// predicts. An outlier then pulls the estimate little more than a near sample does,
// and a sample that equals the estimate still pulls.
func (t *Target) moderatePull(sum, expected float64) float64 {
	return expected + t.DistanceShare*(min(sum, t.MaxPull*expected)-expected)
}

// followDrift adds the batch's span to the age, which shortens later steps. It
// lowers the age instead if the scores show that the quantile is moving: either
// their sum is far from zero now, or it has been larger than chance for some time.
func (s *State) followDrift(t *Target, b *Batch, score, span, weight float64) {
	// On a quiet series, a tail would take too long to see driftSpan exceedances, so
	// the sum also decays with time.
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
