package core

import (
	"math"
	"sync/atomic"

	"github.com/qewa-go/qewa/internal/ticks"
)

const slotCount = ticks.RecentEpochs

// recent keeps the exact extremes of the last one to one and a half windows, in
// a ring of three slots, one for each epoch.
//
// Emptying a slot and announcing it as the current one cannot be one atomic
// step. So only the announcement is made, by a CAS on stamp, and each word of a
// slot carries a parity bit that flips on every trip round the ring. A word with
// the other parity counts as empty, and the first writer replaces it. Before it
// announces a further slot, advance empties any such word that is left, so that
// none lives to see its parity come round again.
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

// currentParity returns that of the current slot's words, as their top bit.
func (s stamp) currentParity() uint64 { return uint64(s) >> slotBits << 63 }

// parity returns that of any slot. This trip has yet to reach the later ones.
func (s stamp) parity(i int) uint64 {
	if i > s.slot() {
		return s.currentParity() ^ 1<<63
	}
	return s.currentParity()
}

// after returns the stamp of the epoch, up to slotCount slots further on.
func (s stamp) after(epoch int64, slots int) stamp {
	i, parity := s.slot()+slots, s&(1<<slotBits)
	if i >= slotCount {
		i, parity = i-slotCount, parity^1<<slotBits
	}
	return stamp(epoch<<positionBits) | parity | stamp(i)
}

// slotsUntil returns how many slots begin after s up to the epoch, at most all.
func (s stamp) slotsUntil(epoch int64) int { return int(min(max(epoch-s.epoch(), 0), slotCount)) }

// Non-negative floats order as their bits do, which leaves the sign bit for the
// parity. Both marks grow as a value gets more extreme, and neither is ever zero,
// which means empty.
func highMark(v float64) int64 { return int64(math.Float64bits(v)) + 1 }
func lowMark(v float64) int64  { return math.MaxInt64 - int64(math.Float64bits(v)) }

func fromHighMark(mark int64) float64 { return math.Float64frombits(uint64(mark - 1)) }
func fromLowMark(mark int64) float64  { return math.Float64frombits(uint64(math.MaxInt64 - mark)) }

// markIn returns the mark in a slot's word, or a negative number if that has the other parity.
func markIn(word, parity uint64) int64 { return int64(word ^ parity) }

func (r *recent) load() stamp { return stamp(r.stamp.Load()) }

// covers reports whether v, which has no sign bit, lies within the extremes of
// the current slot. It spells out the marks and the stamp, so that it is inlined.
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

// raiseMark makes the word hold at least mark with the parity, or returns false if s
// is out of date.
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

// span is the slots that are still recent, back from the newest, and their extremes.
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
