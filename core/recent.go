package core

import (
	"math"
	"sync/atomic"

	"github.com/qewa-go/qewa/internal/ticks"
)

const slotCount = ticks.RecentEpochs

// recent keeps the exact extremes of the last one to one and a half windows. It is
// a ring of three slots, one for each epoch, which is half a window.
//
// Emptying a slot and making it the current one cannot be one atomic step. So a
// slot is made current by a CAS on stamp, and is not emptied first. Instead, each
// word of a slot carries a parity bit, and the expected parity flips on every trip
// round the ring. A word with the wrong parity counts as empty, and the first
// writer replaces it. Before it moves on, advance empties any such word that is
// left, because its parity would be right again on the next trip.
type recent struct {
	stamp atomic.Int64 // a stamp
	slots [slotCount]slot
}

type slot struct{ low, high atomic.Uint64 }

// stamp holds the current epoch, parity and slot.
type stamp int64

const (
	slotBits     = 2
	positionBits = slotBits + 1
)

func (s stamp) epoch() int64 { return int64(s >> positionBits) }
func (s stamp) slot() int    { return int(s & (1<<slotBits - 1)) }

// currentParity returns the parity that the current slot's words should have, in
// the top bit.
func (s stamp) currentParity() uint64 { return uint64(s) >> slotBits << 63 }

// parity returns the parity that slot i's words should have. The slots after the
// current one were last used on the previous trip, so theirs is the opposite.
func (s stamp) parity(i int) uint64 {
	if i > s.slot() {
		return s.currentParity() ^ 1<<63
	}
	return s.currentParity()
}

// after returns the stamp for the epoch, with its slot moved on by slots, which is
// at most slotCount.
func (s stamp) after(epoch int64, slots int) stamp {
	i, parity := s.slot()+slots, s&(1<<slotBits)
	if i >= slotCount {
		i, parity = i-slotCount, parity^1<<slotBits
	}
	return stamp(epoch<<positionBits) | parity | stamp(i)
}

// slotsUntil returns the number of slots to begin to get from s to the epoch, at
// most slotCount.
func (s stamp) slotsUntil(epoch int64) int { return int(min(max(epoch-s.epoch(), 0), slotCount)) }

// A slot stores each extreme as a mark: an integer that grows as the value gets
// more extreme, and is never zero, which means empty. Non-negative floats sort as
// their bits do, and leave the sign bit free for the parity.
func highMark(v float64) int64 { return int64(math.Float64bits(v)) + 1 }
func lowMark(v float64) int64  { return math.MaxInt64 - int64(math.Float64bits(v)) }

func fromHighMark(mark int64) float64 { return math.Float64frombits(uint64(mark - 1)) }
func fromLowMark(mark int64) float64  { return math.Float64frombits(uint64(math.MaxInt64 - mark)) }

// markIn returns the mark in a slot's word, or a negative number if that has the other parity.
func markIn(word, parity uint64) int64 { return int64(word ^ parity) }

func (r *recent) load() stamp { return stamp(r.stamp.Load()) }

// covers reports whether v, whose sign bit must be clear, lies within the extremes
// of the current slot. It repeats the arithmetic of the marks and the stamp instead
// of calling their functions, to stay small enough to be inlined.
func (r *recent) covers(v float64) bool {
	s, bits := uint64(r.stamp.Load()), int64(math.Float64bits(v))
	c, parity := &r.slots[s&(1<<slotBits-1)], s>>slotBits<<63
	return int64(c.high.Load()^parity) > bits && int64(c.low.Load()^parity) >= math.MaxInt64-bits
}

// include widens the current slot's extremes to cover v. The high mark comes
// last, so that a reader who sees one finds a low mark too.
func (r *recent) include(v float64) {
	for {
		s := r.load()
		c, parity := &r.slots[s.slot()], s.currentParity()
		if r.raiseMark(s, &c.low, parity, lowMark(v)) && r.raiseMark(s, &c.high, parity, highMark(v)) {
			return
		}
	}
}

// raiseMark makes the word hold at least mark, with the given parity. It returns
// false if s is no longer the current stamp.
func (r *recent) raiseMark(s stamp, word *atomic.Uint64, parity uint64, mark int64) bool {
	for {
		old := word.Load()
		if markIn(old, parity) >= mark {
			return true
		}
		if r.load() != s { // then old may be from a later trip, not an earlier one
			return false
		}
		if word.CompareAndSwap(old, parity|uint64(mark)) {
			return true
		}
	}
}

// advance moves from s to the epoch and begins that many slots, or returns false
// if s is out of date.
func (r *recent) advance(s stamp, epoch int64, slots int) bool {
	if slots > 0 {
		for i := range r.slots {
			if !r.raiseMark(s, &r.slots[i].low, s.parity(i), 0) || !r.raiseMark(s, &r.slots[i].high, s.parity(i), 0) {
				return false
			}
		}
	}
	return r.stamp.CompareAndSwap(int64(s), int64(s.after(epoch, slots)))
}

// span describes the slots that are still recent: the index of the newest, their
// number, and their extremes.
type span struct {
	newest, slots int
	low, high     float64
}

func (s span) isEmpty() bool { return s.slots == 0 }

func (s span) clamp(v float64) float64 { return min(max(v, s.low), s.high) }

// span returns what is recent in the epoch. It changes nothing.
func (r *recent) span(epoch int64) span {
	for {
		s := r.load()
		slots := slotCount - s.slotsUntil(epoch)
		var lowest, highest int64
		for age := range slots {
			i := (s.slot() + slotCount - age) % slotCount
			if mark := markIn(r.slots[i].high.Load(), s.parity(i)); mark > 0 {
				highest = max(highest, mark)
				lowest = max(lowest, markIn(r.slots[i].low.Load(), s.parity(i)), lowMark(fromHighMark(mark)))
			}
		}
		if r.load() != s {
			continue
		}
		if highest == 0 {
			return span{}
		}
		return span{s.slot(), slots, fromLowMark(lowest), fromHighMark(highest)}
	}
}
