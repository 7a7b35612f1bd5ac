package rule

import "math"

// The rule works on a value's level, which is its binary logarithm. The quantile of
// the logarithms is the logarithm of the quantile, so nothing is lost, while units
// and heavy tails stop mattering. Distances are then in octaves.
const (
	// Levels lie within this many octaves of zero, which spans 5e-20 to 2e19.
	maxLevel = 64

	// A code is a level in 16 bits, which gives the value to within 0.07%.
	codeFractionBits   = 9
	codeUnit, codeZero = 1.0 / (1 << codeFractionBits), maxLevel << codeFractionBits

	mantissaBits, exponentBias = 52, 1023

	// bend makes m + bend·m·(1−m) the best fit to log₂(1+m) on [0, 1].
	bend = 89.0 / 256
)

// Code returns the code of a non-negative value. The result is never zero. It uses
// a quick approximation of the logarithm, which adds no error because Value inverts
// the same approximation.
func Code(v float64) uint16 {
	const point = 24 // bits of the fraction m
	rough := int64(math.Float64bits(v)>>(mantissaBits-point)) - (exponentBias-maxLevel)<<point
	m := rough & (1<<point - 1)
	level := rough + m*(1<<point-m)*int64(bend*256)>>(point+8)
	const shift = point - codeFractionBits
	return uint16(min(max((level+1<<(shift-1))>>shift, 1), math.MaxUint16))
}

// Level returns the level of a code.
func Level(code uint16) float64 { return float64(int32(code)-codeZero) * codeUnit }

// Value returns the value at a level. The outermost octaves stand for everything
// beyond them, and give 0 and +Inf.
func Value(level float64) float64 {
	switch {
	case level < 1-maxLevel:
		return 0
	case level > maxLevel-1:
		return math.Inf(1)
	}
	exponent := math.Floor(level)
	m := (1 + bend - math.Sqrt((1+bend)*(1+bend)-4*bend*(level-exponent))) / (2 * bend)
	return (1 + m) * math.Float64frombits(uint64(exponent+exponentBias)<<mantissaBits)
}

// LargestValue is the largest finite result of Value.
const LargestValue = 1 << (maxLevel - 1)

// Round returns the value that v becomes when it is coded and decoded again.
func Round(v float64) float64 { return Value(Level(Code(v))) }

// roughLog is within 0.09 of log₂ x.
func roughLog(x float64) float64 {
	return float64(int64(math.Float64bits(x)))*(1.0/(1<<mantissaBits)) - exponentBias
}
