package core

import "math"

// words is a packed state. From the top bit down:
//
//	estimate  level 24 | up 14 | down 14 | age 12
//	drift     short 16 | long 16 | unrest 16 | caution 16
//	rivals    above 32 | below 32, each of them level 16 | lead 7 | usual 9
//
// Most changes are smaller than the last bit of their field. They are rounded up
// or down at random, by the dither, so that they count on average. Every field
// saturates, so none can spill into its neighbour.
type words struct{ estimate, drift, rivals uint64 }

// A fixed-point field has so many bits, a unit, and a code for zero.
const (
	levelBits, levelUnit, levelZero    = 24, 2.0 * maxLevel / (1 << 24), 1 << 23
	sumBits, sumUnit, sumZero          = 16, 1.0 / 256, 1 << 15
	unrestBits, unrestUnit, unrestZero = 16, 1.0 / (1 << 16), 0
	leadBits, leadUnit, leadZero       = 7, 1.0 / 64, 0
)

// A floating-point field has so many bits, some of them for the mantissa, and
// the exponent of its least value.
const (
	gapBits, gapMantissa, gapLeast             = 14, 9, -20
	ageBits, ageMantissa, ageLeast             = 12, 7, -16
	cautionBits, cautionMantissa, cautionLeast = 16, 12, -10
	loadBits, loadMantissa, loadLeast          = 16, 11, -1
	inTickBits, inTickMantissa, inTickLeast    = 12, 7, -1
	shareBits, shareMantissa, shareLeast       = 8, 4, -17
)

func packFixed(x float64, bits uint, unit float64, zero int64, dither float64) uint64 {
	return uint64(min(max(int64(x*(1/unit)+(float64(zero)+dither)), 0), 1<<bits-1))
}

func unpackFixed(word uint64, bits uint, unit float64, zero int64) float64 {
	return float64(int64(word&(1<<bits-1))-zero) * unit
}

// packFloat takes its dither as a mantissa. It never returns zero, so only a cell
// without a batch has a zero estimate.
func packFloat(x float64, bits, mantissa uint, least, dither int64) uint64 {
	code := (int64(math.Float64bits(x))+dither>>mantissa)>>(mantissaBits-mantissa) - (exponentBias+least)<<mantissa
	return uint64(min(max(code, 1), 1<<bits-1))
}

func unpackFloat(word uint64, bits, mantissa uint, least int64) float64 {
	return math.Float64frombits((word&(1<<bits-1) + uint64(exponentBias+least)<<mantissa) << (mantissaBits - mantissa))
}

func (s *state) pack(dither float64) (w words) {
	d := int64(dither * (1 << mantissaBits))
	w.estimate = packFixed(s.level, levelBits, levelUnit, levelZero, dither)<<(2*gapBits+ageBits) |
		packFloat(s.up, gapBits, gapMantissa, gapLeast, d)<<(gapBits+ageBits) |
		packFloat(s.down, gapBits, gapMantissa, gapLeast, d)<<ageBits |
		packFloat(s.age, ageBits, ageMantissa, ageLeast, d)
	w.drift = packFixed(s.short, sumBits, sumUnit, sumZero, dither)<<(sumBits+unrestBits+cautionBits) |
		packFixed(s.long, sumBits, sumUnit, sumZero, dither)<<(unrestBits+cautionBits) |
		packFixed(s.unrest, unrestBits, unrestUnit, unrestZero, dither)<<cautionBits |
		packFloat(s.caution, cautionBits, cautionMantissa, cautionLeast, d)
	w.rivals = s.above.pack(dither, d)<<32 | s.below.pack(dither, d)
	return w
}

// unpack leaves s as it is if the words have had no batch.
func (s *state) unpack(w words) {
	if w.estimate == 0 {
		return
	}
	s.level = unpackFixed(w.estimate>>(2*gapBits+ageBits), levelBits, levelUnit, levelZero)
	s.up = unpackFloat(w.estimate>>(gapBits+ageBits), gapBits, gapMantissa, gapLeast)
	s.down = unpackFloat(w.estimate>>ageBits, gapBits, gapMantissa, gapLeast)
	s.age = unpackFloat(w.estimate, ageBits, ageMantissa, ageLeast)
	s.short = unpackFixed(w.drift>>(sumBits+unrestBits+cautionBits), sumBits, sumUnit, sumZero)
	s.long = unpackFixed(w.drift>>(unrestBits+cautionBits), sumBits, sumUnit, sumZero)
	s.unrest = unpackFixed(w.drift>>cautionBits, unrestBits, unrestUnit, unrestZero)
	s.caution = unpackFloat(w.drift, cautionBits, cautionMantissa, cautionLeast)
	s.above.unpack(w.rivals >> 32)
	s.below.unpack(w.rivals)
}

// A share matters near 1 as much as near 0, so this bit says that the field holds
// its distance from 1.
const shareFromOne = 1 << shareBits

func (r *rival) pack(dither float64, d int64) uint64 {
	share, from := r.usual, uint64(0)
	if share > 0.5 {
		share, from = 1-share, shareFromOne
	}
	word := from | packFloat(share, shareBits, shareMantissa, shareLeast, d)
	if r.lead == 0 { // then the level means nothing
		return word
	}
	return word | packFixed(r.level, codeBits, codeUnit, codeZero, dither)<<(leadBits+1+shareBits) |
		packFixed(r.lead, leadBits, leadUnit, leadZero, dither)<<(1+shareBits)
}

func (r *rival) unpack(word uint64) {
	r.level = unpackFixed(word>>(leadBits+1+shareBits), codeBits, codeUnit, codeZero)
	r.lead = unpackFixed(word>>(1+shareBits), leadBits, leadUnit, leadZero)
	if r.usual = unpackFloat(word, shareBits, shareMantissa, shareLeast); word&shareFromOne != 0 {
		r.usual = 1 - r.usual
	}
}

// A rate is load 16 | inTick 12 | thinning 4.
const (
	thinningBits = 4
	thinningMask = 1<<thinningBits - 1
)

func (r rate) pack(dither float64) uint32 {
	d := int64(dither * (1 << mantissaBits))
	return uint32(packFloat(r.load, loadBits, loadMantissa, loadLeast, d)<<(inTickBits+thinningBits)|
		packFloat(r.inTick, inTickBits, inTickMantissa, inTickLeast, d)<<thinningBits) | r.thinning
}

func unpackRate(word uint32) rate {
	return rate{
		load:     unpackFloat(uint64(word>>(inTickBits+thinningBits)), loadBits, loadMantissa, loadLeast),
		inTick:   unpackFloat(uint64(word>>thinningBits), inTickBits, inTickMantissa, inTickLeast),
		thinning: word & thinningMask,
	}
}
