package core

import (
	"math"
	"math/bits"
	"reflect"
	"runtime"
	"sync/atomic"
)

// tally is a count and a sum.
type tally struct {
	count atomic.Uint64
	sum   atomic.Uint64 // the bits of a float64
}

// tryAdd returns the new count, or 0 if another goroutine got in the way. The
// count comes last, so a reader who has it has the sum too.
func (t *tally) tryAdd(v float64) (count uint64) {
	old := t.sum.Load()
	// A sum that overflows stays at +Inf, and read reports the largest finite value.
	if t.sum.CompareAndSwap(old, math.Float64bits(math.Float64frombits(old)+v)) {
		return t.count.Add(1)
	}
	return 0
}

func (t *tally) reset() {
	t.count.Store(0)
	t.sum.Store(0)
}

// totals counts and sums every observation. Goroutines that share one tally
// spend their time passing its cache line around, so a hot series that is
// contended gets stripes. Others never pay for that memory.
type totals struct {
	main    *tally
	stripes *stripes
}

type stripes struct {
	multiplier atomic.Uint64 // odd; decides which goroutine gets which stripe
	shift      int
	tallies    []paddedTally
}

type paddedTally struct {
	tally
	_ [cacheLine - 16]byte
}

const (
	cacheLine = 64
	// Twice as many stripes as CPUs make sharing unlikely, up to 4 KB a series.
	maxStripes = 64
	// Goroutines that still collide are dealt out anew, but seldom, as every
	// core then has to reload the multiplier.
	redealEvery = 64
)

func newStripes() *stripes {
	size := bits.Len(uint(min(2*runtime.NumCPU(), maxStripes) - 1))
	s := &stripes{shift: 64 - size, tallies: make([]paddedTally, 1<<size)}
	s.multiplier.Store(golden)
	return s
}

func (s *stripes) mine() *tally {
	return &s.tallies[goroutineHint()*s.multiplier.Load()>>(s.shift&63)].tally
}

// goroutineHint returns a number that tends to stay the same within a goroutine
// and to differ between them: the position of its stack, to 2 KB. It is only
// ever a hash. The usual token from a sync.Pool would take a lock and allocate
// after every garbage collection.
func goroutineHint() uint64 {
	var onStack byte
	return uint64(uintptr(reflect.ValueOf(&onStack).UnsafePointer())) >> 11
}

// redeal answers a collision.
func (s *stripes) redeal() {
	if s.mine().count.Load()%redealEvery == 0 {
		s.multiplier.Store(s.multiplier.Load() * golden)
	}
}

// add returns the new count of whichever tally it used.
func (t totals) add(v float64) (count uint64) {
	tally := t.main
	if s := t.stripes; s != nil {
		tally = s.mine()
	}
	for count == 0 {
		count = tally.tryAdd(v)
	}
	return count
}

func (t totals) count() uint64 {
	count, _ := t.read()
	return count
}

// read returns totals that never fall below those of an earlier read.
func (t totals) read() (count uint64, sum float64) {
	count, sum = t.main.count.Load(), math.Float64frombits(t.main.sum.Load())
	if s := t.stripes; s != nil {
		for i := range s.tallies {
			count += s.tallies[i].count.Load()
			sum += math.Float64frombits(s.tallies[i].sum.Load())
		}
	}
	return count, min(sum, math.MaxFloat64)
}

func (t totals) reset() {
	t.main.reset()
	if s := t.stripes; s != nil {
		for i := range s.tallies {
			s.tallies[i].reset()
		}
	}
}
