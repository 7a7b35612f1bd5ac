package rule

import "math"

// A State packs into three words. From the top bit down:
//
//	0  level 24 | up 14 | down 14 | age 12
//	1  drift 16 | unrest 10 | caution 11 | tied 1 | nearest 16 | rise.usualShare 10
//	2  rise.level 16 | rise.sum 11 | fall.level 16 | fall.sum 11 | fall.usualShare 10
//
// The first word is zero only before the first batch. Any mix of the words of
// several states is a valid state.
//
// Most changes are smaller than the last bit of their field, and ordinary rounding
// would lose them. So fields are rounded up or down at random, by a dither in
// [0, 1), which is right on average. Every field saturates, so none can spill into
// its neighbour.

func packFixed(x float64, bits uint, least, unit, dither float64) uint64 {
	return uint64(min(max(int64((x-least)*(1/unit)+dither), 0), 1<<bits-1))
}

func unpackFixed(word uint64, bits uint, least, unit float64) float64 {
	return least + float64(int64(word&(1<<bits-1)))*unit
}

// packFloat packs x as a small float that is bits wide, with mantissa bits of
// mantissa and a range that starts at 2^least. It never returns zero.
func packFloat(x float64, bits, mantissa uint, least int64, dither float64) uint64 {
	code := (int64(math.Float64bits(x))+int64(dither*(1<<mantissaBits))>>mantissa)>>(mantissaBits-mantissa) - (exponentBias+least)<<mantissa
	return uint64(min(max(code, 1), 1<<bits-1))
}

func unpackFloat(word uint64, bits, mantissa uint, least int64) float64 {
	return math.Float64frombits((word&(1<<bits-1) + uint64(exponentBias+least)<<mantissa) << (mantissaBits - mantissa))
}

// Pack returns the words of a state that has had a batch.
func (s *State) Pack(dither float64) (w0, w1, w2 uint64) {
	w0 = packFixed(s.level, 24, -maxLevel, 0x1p-17, dither)<<40 |
		packFloat(s.up, 14, 9, -20, dither)<<26 |
		packFloat(s.down, 14, 9, -20, dither)<<12 |
		packFloat(s.age, 12, 7, -16, dither)
	w1 = packFixed(s.drift, 16, -32, 0x1p-10, dither)<<48 |
		packFixed(s.unrest, 10, 0, 0x1p-7, dither)<<38 |
		packFloat(s.caution, 11, 7, -10, dither)<<27 |
		uint64(s.nearest)<<10 | packFloat(s.rise.usualShare, 10, 6, -16, dither)
	if s.tied {
		w1 |= 1 << 26
	}
	// Nearly all samples lie under a tail's lower probe. That share is close to 1,
	// so its complement is stored, which is more precise.
	return w0, w1, s.rise.pack(dither)<<37 | s.fall.pack(dither)<<10 | packFloat(1-s.fall.usualShare, 10, 6, -16, dither)
}

// Unpack sets s, which must be zero, to the state that the words hold.
func (s *State) Unpack(w0, w1, w2 uint64) {
	if w0 == 0 {
		return
	}
	s.level = LevelIn(w0)
	s.up, s.down, s.age = unpackFloat(w0>>26, 14, 9, -20), unpackFloat(w0>>12, 14, 9, -20), unpackFloat(w0, 12, 7, -16)
	s.drift, s.unrest = unpackFixed(w1>>48, 16, -32, 0x1p-10), unpackFixed(w1>>38, 10, 0, 0x1p-7)
	s.caution, s.tied, s.nearest = unpackFloat(w1>>27, 11, 7, -10), w1&(1<<26) != 0, uint16(w1>>10)
	s.rise.unpack(w2>>37, unpackFloat(w1, 10, 6, -16))
	s.fall.unpack(w2>>10, 1-unpackFloat(w2, 10, 6, -16))
}

// LevelIn returns the estimate's level in a state's first word.
func LevelIn(w0 uint64) float64 { return unpackFixed(w0>>40, 24, -maxLevel, 0x1p-17) }

// Ceiling returns an upper bound on the level that the packed state reports. The
// bound also holds after a batch whose samples are all below it, because steps and
// leaps only go towards samples. It is much cheaper than Unpack and Apply.
func Ceiling(w0, w1, w2 uint64) float64 {
	code := max(uint16(w0>>48), uint16(w1>>10)) // of the level, and the nearest sample
	for _, test := range [...]uint64{w2 >> 37, w2 >> 10} {
		if hasEvidence := test&(1<<11-1) != 0; hasEvidence {
			code = max(code, uint16(test>>11))
		}
	}
	return Level(code) + codeUnit
}

// pack gives the sum 11 bits. A busy series adds very little to it with each batch,
// and with fewer bits the random rounding alone could carry it to a false alarm.
func (c *cusum) pack(dither float64) uint64 {
	return packFixed(c.level, 16, -maxLevel, codeUnit, dither)<<11 | packFixed(c.sum, 11, 0, 0x1p-10, dither)
}

func (c *cusum) unpack(word uint64, usual float64) {
	c.level, c.sum, c.usualShare = Level(uint16(word>>11)), unpackFixed(word, 11, 0, 0x1p-10), usual
}

// Pack returns the traffic as one word, which is never zero. From the top bit down:
//
//	load 18 | volume 18 | inTick 11 | ageInTicks 6 | tick 11
func (t *Traffic) Pack(dither float64) uint64 {
	return packFloat(t.load, 18, 12, -2, dither)<<46 | packFloat(t.volume, 18, 12, -2, dither)<<28 |
		packFloat(t.inTick, 11, 6, -2, dither)<<17 | uint64(t.ageInTicks)<<tickBits | uint64(t.tick)&tickMask
}

// UnpackTraffic reverses [Traffic.Pack]. A zero word means that there has been no
// traffic.
func UnpackTraffic(word uint64) Traffic {
	if word == 0 {
		return Traffic{}
	}
	return Traffic{
		load: unpackFloat(word>>46, 18, 12, -2), volume: unpackFloat(word>>28, 18, 12, -2), inTick: unpackFloat(word>>17, 11, 6, -2),
		ageInTicks: int64(word >> tickBits % TicksPerWindow), tick: int64(word & tickMask),
	}
}
