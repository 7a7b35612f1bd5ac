package core

import "math"

// drift watches the scores for a change too small for a rival, and answers it
// by making the estimate younger.
type drift struct {
	short, long float64 // leaking sums of the scores
	// unrest is the mean square of the long sum, relative to its limit. It is
	// high on a stream that keeps wandering, with or without an alarm.
	unrest float64
}

// driftNoise returns the noise of damped samples that had this weight.
func (t *target) driftNoise(weight, caution float64) float64 {
	return (weight + caution + t.leastDriftNoise) * damping(caution)
}

// review adds a score, whose variance is about q·span·noise. What passes a
// limit is returned as youth and not kept, so an alarm lasts just as long as the
// scores keep pushing.
func (d *drift) review(t *target, score, span, noise, plenty float64) (youth float64) {
	// Where exceedances are scarce the limits are lower: waiting for more would
	// take minutes, and false alarms are still far apart.
	deviation := math.Sqrt(t.q*noise) * (1 - leniency*(1-plenty))
	perDeviation := 1 / deviation

	short := d.short*(1-span*(1.0/shortSpan)) + score
	long := d.long*(1-span*(1.0/longSpan)) + score
	d.short = atMost(atLeast(short, -t.shortFallLimit*deviation), t.shortRiseLimit*deviation)
	d.long = atMost(atLeast(long, -longLimit*deviation), longLimit*deviation)

	d.unrest += span * (1.0 / unrestSpan) * (square(d.long*perDeviation*(1.0/longLimit)) - d.unrest)
	return (youthPerShort*math.Abs(short-d.short) + youthPerLong*math.Abs(long-d.long)) * perDeviation
}

// fading returns the share of the age that unrest costs over the span.
func (d *drift) fading(span float64) float64 {
	return span * fadingPerUnrest * atLeast(d.unrest-usualUnrest, 0)
}
