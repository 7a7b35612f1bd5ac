package core

import "sync/atomic"

// cell is the state of one quantile, packed.
//
// A batch is one CAS on estimate, repeated until it succeeds. Its goroutine then
// tries a single CAS each on the other words, and gives way if another batch came
// between: losing the evidence of one does no harm, and overwriting newer evidence
// might. Any mix of the three words' values is a valid state, so no step has to
// cover two of them.
type cell struct{ estimate, drift, rivals atomic.Uint64 }

func (c *cell) load() words { return words{c.estimate.Load(), c.drift.Load(), c.rivals.Load()} }

// reset leaves the other words to the next batch, which does not read them.
func (c *cell) reset() { c.estimate.Store(0) }

func (c *cell) update(t *target, b *batch, median move) move {
	for {
		var s state
		old := c.load()
		s.unpack(old)
		moved := s.advance(t, b, median)
		if next := s.pack(b.dither); c.estimate.CompareAndSwap(old.estimate, next.estimate) {
			c.drift.CompareAndSwap(old.drift, next.drift)
			c.rivals.CompareAndSwap(old.rivals, next.rivals)
			return moved
		}
	}
}
