package core

// estimate is the state of the QEWA update.
type estimate struct {
	level    float64 // the paper's Q
	up, down float64 // the mean distances of the samples above and below it
	// age is the evidence behind the level. λ is gain/age, as for a running
	// mean, so the estimate sharpens for as long as the stream stays the same.
	age float64
}

// newEstimate guesses the gaps from the samples below the level. Those above are
// too few in a tail.
func (t *target) newEstimate(b *batch, level, age float64) estimate {
	var sum, count float64
	for i := 0; i < b.size() && b.level(i) < level; i++ {
		sum, count = sum+level-b.level(i), count+1
	}
	down := sum / max(count, 1)
	return estimate{level: level, up: t.firstUp * min(down, modeWidth), down: min(down, t.maxFirstDown), age: age}
}

// step is the paper's update for all samples of a batch at once. It returns their
// score, which is zero on average when the level is the quantile.
func (e *estimate) step(t *target, b *batch, split split, weight, span float64) (score float64) {
	up, down := e.up+gapPadding, e.down+gapPadding
	above, below := float64(split.exceeding), float64(b.size()-split.exceeding)
	sumUp, sumDown := b.distances(e.level, split.exceeding)
	if split.hasOutlier { // it counts as little as a tie, and less while steps are large
		sumUp = min(sumUp-(b.highest()-e.level), (above-1)*maxPull*up)
		above -= outlierAge / (e.age + outlierAge)
	}
	sumUp, sumDown = tempered(sumUp, above*up), tempered(sumDown, below*down)

	// The paper's a is q·down/norm, and 1 − a is p·up/norm, with a norm of
	// q·down + p·up. Any positive norm leaves the fixed point where it is. This
	// one keeps a distant mode, which makes a gap large, from making steps large.
	pull := weight * (t.q*down*sumUp - t.p*up*sumDown)
	if pull < 0 && b.level(0) >= e.level { // the samples all equal the level
		pull = 0
	}
	step := t.gain * pull / ((e.age + span) * t.q * (up + down))
	// As in the paper, no step passes the samples.
	e.level = atMost(atLeast(e.level+step, min(e.level, b.level(0))), max(e.level, b.highest()))

	// Both gaps forget over the same time, though one sees q/p times the samples.
	gamma := weight * atMost(gammaFloor+gammaGain/(e.age+span), gammaCeiling)
	e.up = (e.up + gamma*sumUp) / (1 + gamma*above)
	gamma *= t.odds
	e.down = (e.down + gamma*sumDown) / (1 + gamma*below)
	return pull / (up * down)
}

// tempered clips a sum of distances and blends it with the sum expected. Far samples
// then pull little more than near ones, and ties pull too.
func tempered(sum, expected float64) float64 {
	return expected + distanceShare*(min(sum, maxPull*expected)-expected)
}

// isFarBeyond reports whether one level is so much further above the estimate
// than another that the two are not of the same mode.
func (e *estimate) isFarBeyond(level, other float64) bool {
	return level-e.level > outlierRatio*max(other-e.level, e.up+e.down+2*gapPadding)
}

// ride moves the level along with a step of the median, which sees a shift of all
// latencies much sooner. That is no help where exceedances are plentiful.
func (e *estimate) ride(median move, traffic *traffic) {
	e.level += median.step * rideShare * e.nearness(median) / (1 + square(traffic.exceedances*(1.0/rideExceedances)))
}

// drop follows a leap down of the median, unless the batch speaks against it. A
// leap up needs no help, as it brings exceedances.
func (e *estimate) drop(median move, b *batch) (dropped bool) {
	nearness := e.nearness(median)
	level := e.level + median.leap*nearness
	if b.highest() > level+dropGaps*(e.up+gapPadding) {
		return false
	}
	// It may have stopped short, so leave it young and wide enough to go on.
	e.level, e.age = level, e.age*ageAfterDrop*max(nearness, ageAfterDrop)
	e.up = max(e.up, upAfterFall*min(level-b.level(b.rank(0.5)), maxProbeGap))
	return true
}

// nearness falls from 1 where the quantile is so far out that it may be in
// another mode than the median.
func (e *estimate) nearness(median move) float64 {
	return square(atMost(nearGaps*median.down/(e.down+gapPadding), 1))
}

// widen lets the gap above grow while the level is found too high. That gap bounds
// the steps, and has no exceedances to correct it.
func (e *estimate) widen(span float64) {
	e.up = max(e.up, min(e.up*(1+wideningPerSpan*span), widestUp*min(e.down, 2*modeWidth)))
}

// grow adds youth to 1/age and the span to the age, and lets it fade by a share.
func (e *estimate) grow(span, youth, fading float64) {
	if youth > 0 {
		e.age /= 1 + e.age*youth
	}
	e.age = (e.age + span) / (1 + fading)
}
