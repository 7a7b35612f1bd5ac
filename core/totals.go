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
	// A sum that overflows stays at +Inf, and totals reports the largest finite value.
	if t.sum.CompareAndSwap(old, math.Float64bits(math.Float64frombits(old)+v)) {
		return t.count.Add(1)
	}
	return 0
}

func (t *tally) reset() {
	t.count.Store(0)
	t.sum.Store(0)
}

// stripes spread the totals of a hot series over several cache lines, which
// goroutines would otherwise spend their time passing around. Only a series that
// is contended pays for that memory.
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
	// There are twice as many stripes as can be in use at once, so that sharing one
	// is unlikely. This limit keeps them within 4 KB a series.
	maxStripes = 64
	// Goroutines that still collide get a new hash, but seldom, as every
	// core then has to reload the multiplier.
	rehashEvery = 64
)

func newStripes(procs int) *stripes {
	size := bits.Len(uint(min(2*procs, maxStripes) - 1))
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

// avoidCollisions is called after a failed tryAdd. On a sampled series it creates
// the stripes or, if they exist, occasionally changes which goroutine gets which.
func (t *Tracker) avoidCollisions() {
	switch e := t.extension.Load(); {
	case t.sampling.Load() == 0:
	case e.stripes == nil:
		striped := *e
		striped.stripes = newStripes(runtime.GOMAXPROCS(0))
		t.extension.CompareAndSwap(e, &striped)
	case e.stripes.mine().count.Load()%rehashEvery == 0:
		e.stripes.multiplier.Store(e.stripes.multiplier.Load() * golden)
	}
}

func (t *Tracker) myTally() *tally {
	if s := t.extension.Load().stripes; s != nil {
		return s.mine()
	}
	return &t.tally
}

func (t *Tracker) eachTally(visit func(*tally)) {
	visit(&t.tally)
	if s := t.extension.Load().stripes; s != nil {
		for i := range s.tallies {
			visit(&s.tallies[i].tally)
		}
	}
}

// totals returns a count and a sum that never fall below those of an earlier call.
func (t *Tracker) totals() (count uint64, sum float64) {
	t.eachTally(func(c *tally) {
		count += c.count.Load()
		sum += math.Float64frombits(c.sum.Load())
	})
	return count, min(sum, math.MaxFloat64)
}
