package core

import "math"

// Quantiles survive any increasing map, so a tracker follows the binary
// logarithm of the values, their level. Units and heavy tails then stop
// mattering. Distances between levels are in octaves.
const (
	// Levels lie within this many octaves of zero, so values from 5e-20 to
	// 2e19 are told apart. Beyond that, a reading is the recent extreme.
	maxLevel = 64

	mantissaBits = 52
	exponentBias = 1023

	// A sample waits for its batch as a code, which has its level to 0.07%.
	codeFractionBits   = 9
	codeUnit, codeZero = 1.0 / (1 << codeFractionBits), maxLevel << codeFractionBits

	// bend makes m + bend·m·(1−m) the best fit to log₂(1+m) on [0, 1].
	bend = 89.0 / 256
)

// toCode returns the code of log₂ v, to within 0.008 and at a fraction of
// math.Log2's cost. The difference causes no error, because fromLevel has the
// same. A code is never zero, which marks a free place among the pending samples.
func toCode(v float64) uint16 {
	const point = 24 // bits of the fraction m
	rough := int64(math.Float64bits(v)>>(mantissaBits-point)) - (exponentBias-maxLevel)<<point
	m := rough & (1<<point - 1)
	level := rough + m*(1<<point-m)*int64(bend*256)>>(point+8)
	const shift = point - codeFractionBits
	return uint16(min(max((level+1<<(shift-1))>>shift, 1), 1<<codeBits-1))
}

func fromCode(code int32) float64 { return float64(code-codeZero) * codeUnit }

// fromLevel returns the value at a level. The outermost octaves give 0 and +Inf, since an
// estimate only hovers near the level that stands for everything beyond them.
func fromLevel(level float64) float64 {
	switch {
	case level < 1-maxLevel:
		return 0
	case level > maxLevel-1:
		return math.Inf(1)
	}
	exponent := math.Floor(level)
	m := (1 + bend - math.Sqrt((1+bend)*(1+bend)-4*bend*(level-exponent))) / (2 * bend)
	return math.Ldexp(1+m, int(exponent))
}

// roughLog is within 0.09 of log₂ x.
func roughLog(x float64) float64 {
	return float64(int64(math.Float64bits(x)))*(1.0/(1<<mantissaBits)) - exponentBias
}
