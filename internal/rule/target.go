package rule

import "math"

// Target is a quantile, with the constants that follow from it.
type Target struct {
	Tuning
	q, p, odds, perP                   float64
	gain, lean, risePerBit, fallPerBit float64
	driftSpan                          float64
}

// Target returns the constants for a quantile, or for its mirror image if it is below 0.5.
func (c Tuning) Target(quantile float64) Target {
	// No stream is long enough to measure a share below 1e-12, and this floor keeps
	// every product finite.
	p := max(min(quantile, 1-quantile), 1e-12)
	towardsTail := min(math.Log(0.5/p)/math.Log(0.5/0.01), 1)
	at := func(c Pair) float64 { return c.Median * math.Pow(c.Tail/c.Median, towardsTail) }
	return Target{
		Tuning: c, q: 1 - p, p: p, odds: p / (1 - p), perP: 1 / p,
		gain: at(c.Gain), lean: math.Sqrt((1 - p) / p),
		risePerBit: 1 / at(c.RiseBits), fallPerBit: 1 / at(c.FallBits),
		driftSpan: at(c.DriftSpan),
	}
}
