package core

import (
	"math"
	"sync/atomic"
)

const slotCount = 3

// recent keeps the exact extremes of the last one to one and a half windows, in
// three slots of half a window that are reused in turn.
//
// Emptying a slot and announcing it as the current one cannot be one atomic
// step. So only the announcement is made, by a CAS on stamp, and each word of a
// slot carries the parity of the lap in which it was written. A word from the
// other lap counts as empty, and the first writer replaces it. Before announcing
// a further turn, advance empties any that are left, so that no word lives to
// see its parity come round again.
type recent struct {
	stamp atomic.Int64 // a stamp
	slots [slotCount]slot
}

type slot struct{ low, high atomic.Uint64 }

// stamp holds the tick of the last clock reading, the parity of the current lap
// and the current slot.
type stamp int64

const (
	slotBits = 2
	turnBits = slotBits + 1
)

func (s stamp) tick() int64 { return int64(s >> turnBits) }
func (s stamp) turn() int   { return int(s & (1<<turnBits - 1)) }
func (s stamp) slot() int   { return int(s & (1<<slotBits - 1)) }

// slotStart returns the first tick of the current slot.
func (s stamp) slotStart() int64 { return s.tick() &^ (ticksPerSlot - 1) }

// currentLap returns the parity of the current slot's words, as their top bit.
func (s stamp) currentLap() uint64 { return uint64(s) >> slotBits << 63 }

// lap returns that of any slot. This lap has yet to reach the later ones.
func (s stamp) lap(i int) uint64 {
	if i > s.slot() {
		return s.currentLap() ^ lapBit
	}
	return s.currentLap()
}

// after returns the stamp at the tick, up to slotCount slots further on.
func (s stamp) after(tick int64, slots int) stamp {
	i, lap := s.slot()+slots, s&(1<<slotBits)
	if i >= slotCount {
		i, lap = i-slotCount, lap^1<<slotBits
	}
	return stamp(tick<<turnBits) | lap | stamp(i)
}

// slotsUntil returns how many slots begin after s up to the tick, at most all.
func (s stamp) slotsUntil(tick int64) int {
	// Unlike a division, a shift rounds negative ticks down too.
	return int(min(max(tick>>slotShift-s.tick()>>slotShift, 0), slotCount))
}

// Non-negative floats order as their bits do, which leaves the sign bit for the
// lap. Both marks grow as a value gets more extreme, and neither is ever zero,
// which means empty.
const lapBit = 1 << 63

func highMark(v float64) int64 { return int64(math.Float64bits(v)) + 1 }
func lowMark(v float64) int64  { return math.MaxInt64 - int64(math.Float64bits(v)) }

func fromHighMark(mark int64) float64 { return math.Float64frombits(uint64(mark - 1)) }
func fromLowMark(mark int64) float64  { return math.Float64frombits(uint64(math.MaxInt64 - mark)) }

// markIn returns the mark in a slot's word, or a negative number if that is from
// the other lap.
func markIn(word, lap uint64) int64 { return int64(word ^ lap) }

func (r *recent) load() stamp { return stamp(r.stamp.Load()) }

// covers reports whether v lies within the extremes of the stamp's slot. It is
// false for NaN, ±Inf and whatever has a sign bit.
func (c *slot) covers(v float64, s stamp) bool {
	lap, bits := s.currentLap(), int64(math.Float64bits(v))
	return bits >= 0 && markIn(c.high.Load(), lap) > bits && markIn(c.low.Load(), lap) >= math.MaxInt64-bits
}

// include widens the current slot's extremes to cover v. The high mark comes
// last, so that a reader who sees one finds a low mark too.
func (r *recent) include(v float64) {
	for {
		s := r.load()
		c, lap := &r.slots[s.slot()], s.currentLap()
		if r.raise(s, &c.low, lap, lowMark(v)) && r.raise(s, &c.high, lap, highMark(v)) {
			return
		}
	}
}

// raise makes the word hold at least mark in the given lap, or returns false if
// s is out of date.
func (r *recent) raise(s stamp, word *atomic.Uint64, lap uint64, mark int64) bool {
	for {
		old := word.Load()
		if markIn(old, lap) >= mark {
			return true
		}
		if r.load() != s { // then old may be from a later lap, not an earlier one
			return false
		}
		if word.CompareAndSwap(old, lap|uint64(mark)) {
			return true
		}
	}
}

// advance moves from s to the tick and begins that many slots, or returns false
// if s is out of date.
func (r *recent) advance(s stamp, tick int64, slots int) bool {
	if slots > 0 {
		for i := range r.slots {
			if !r.raise(s, &r.slots[i].low, s.lap(i), 0) || !r.raise(s, &r.slots[i].high, s.lap(i), 0) {
				return false
			}
		}
	}
	return r.stamp.CompareAndSwap(int64(s), int64(s.after(tick, slots)))
}

// extremes returns the smallest and largest value that are still recent at the
// tick, if there are any. It changes nothing.
func (r *recent) extremes(tick int64) (low, high float64, ok bool) {
	for {
		s := r.load()
		var lowest, highest int64
		for age := range slotCount - s.slotsUntil(tick) {
			i := (s.slot() + slotCount - age) % slotCount
			if mark := markIn(r.slots[i].high.Load(), s.lap(i)); mark > 0 {
				highest = max(highest, mark)
				lowest = max(lowest, markIn(r.slots[i].low.Load(), s.lap(i)), lowMark(fromHighMark(mark)))
			}
		}
		if r.load().turn() != s.turn() {
			continue
		}
		if highest == 0 {
			return 0, 0, false
		}
		return fromLowMark(lowest), fromHighMark(highest), true
	}
}
