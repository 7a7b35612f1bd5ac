package core

import "math"

// target holds the constants for one quantile.
type target struct {
	q, p, odds float64 // p = 1 − q is the share of exceedances, at most a half; odds is p/q
	isTail     bool

	gain, leapAge, firstUp, maxFirstDown float64
	leastNoise, leastDriftNoise          float64
	shortRiseLimit, shortFallLimit       float64
	firstUsualBelow, firstUsualSpan      float64
	leastUsualBelow                      float64
	firstCaution                         float64
	above, below                         side
}

// leastTail keeps every product in the rule finite. No stream is long enough to
// tell a rarer quantile from this one.
const leastTail = 1e-12

func newTarget(quantile float64) target {
	p := max(min(quantile, 1-quantile), leastTail)
	q := 1 - p
	between := func(median, tail float64) float64 { return tail + math.Sqrt(2*p)*(median-tail) }
	lean := math.Sqrt(q / p)
	return target{
		q: q, p: p, odds: p / q, isTail: p < tailShare,

		gain:            between(medianGain, tailGain),
		leapAge:         between(medianLeapAge, tailLeapAge),
		firstUp:         between(medianFirstUp, tailFirstUp),
		maxFirstDown:    between(medianFirstDown, tailFirstDown),
		leastNoise:      between(medianNoise, tailNoise),
		leastDriftNoise: between(medianNoise, tailNoise) * driftNoiseShare,
		shortRiseLimit:  between(medianShortRise, tailShortRise),
		shortFallLimit:  between(medianShortFall, tailShortFall),
		firstUsualBelow: q * math.Exp2(-firstFallSurprise*p),
		leastUsualBelow: 1 - mostUsualExceedances*p,
		firstCaution:    firstCaution * min(p/cautiousShare, 1),
		firstUsualSpan:  between(medianUsualSpan, tailUsualSpan),
		above: side{
			probe:      between(medianRiseProbe, tailRiseProbe),
			leadPerBit: 1 / between(medianRiseBits, tailRiseBits),
			winning:    between(medianRiseWinning, tailRiseWinning),
			leanUp:     1 / lean, leanDown: lean,
		}.evenAt(riseEven*p, leastRiseSurprise),
		below: side{
			probe:      between(medianFallProbe, tailFallProbe),
			leadPerBit: 1 / between(medianFallBits, tailFallBits),
			winning:    between(medianFallWinning, tailFallWinning),
			leanUp:     lean, leanDown: 1 / lean,
		}.evenAt(1-fallEven*p, leastFallSurprise),
	}
}

func (s side) evenAt(even, leastSurprise float64) side {
	s.even, s.logEven, s.perEven = even, roughLog(even), 1/(1-even)
	s.leastSurprise = leastSurprise * (1 - even)
	return s
}
