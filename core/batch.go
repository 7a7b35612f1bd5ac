package core

import (
	"sync/atomic"

	"github.com/qewa-go/qewa/internal/rule"
)

const (
	codeBits     = 16
	codesPerWord = 64 / codeBits
)

// pending holds the samples that wait for a batch to fill, each as a 16-bit code
// (see rule.Code). No code is zero, so a word is full once its top code is set.
//
// A sample enters by one CAS and leaves by one swap, so it ends up in exactly one
// batch. Goroutines that race to take the samples just get smaller batches.
type pending [len(rule.Waiting{})]atomic.Uint64

// tryAdd returns false if there is no room.
func (p *pending) tryAdd(code uint16) bool {
	for i := range p {
		for old := p[i].Load(); old>>(64-codeBits) == 0; old = p[i].Load() {
			if p[i].CompareAndSwap(old, old<<codeBits|uint64(code)) {
				return true
			}
		}
	}
	return false
}

func (p *pending) peek() rule.Waiting { return rule.Waiting{p[0].Load(), p[1].Load(), p[2].Load()} }

func (p *pending) take() rule.Waiting { return rule.Waiting{p[0].Swap(0), p[1].Swap(0), p[2].Swap(0)} }

// cell holds the rule.State of one quantile, packed into three words.
//
// The first word has the estimate, and an update repeats its CAS on that word until
// it succeeds. It then tries one CAS on each other word, and gives up if another
// batch got there first. Those words hold evidence of a change: losing one batch's
// evidence does no harm, but overwriting newer evidence might. Any mix of words
// from different updates is a valid state.
type cell [3]atomic.Uint64

func (c *cell) load() (w0, w1, w2 uint64) { return c[0].Load(), c[1].Load(), c[2].Load() }

func (c *cell) level() float64 { return rule.LevelIn(c[0].Load()) }

// reset clears only the first word. While that is zero, the others are ignored.
func (c *cell) reset() { c[0].Store(0) }

func (c *cell) update(t *rule.Target, b *rule.Batch, dither float64) {
	for {
		var s rule.State
		old0, old1, old2 := c.load()
		s.Unpack(old0, old1, old2)
		s.Apply(t, b)
		if c.tryStore(old0, old1, old2, &s, dither) {
			return
		}
	}
}

// doubtAfterRecovery applies rule.State.Doubt to the cell. It tries once, and gives
// up if a batch or a reset gets there first.
func (c *cell) doubtAfterRecovery(t *rule.Target, level, dither float64) {
	var s rule.State
	old0, old1, old2 := c.load()
	if s.Unpack(old0, old1, old2); !s.IsZero() {
		s.Doubt(t, level)
		c.tryStore(old0, old1, old2, &s, dither)
	}
}

func (c *cell) tryStore(old0, old1, old2 uint64, s *rule.State, dither float64) bool {
	w0, w1, w2 := s.Pack(dither)
	if !c[0].CompareAndSwap(old0, w0) {
		return false
	}
	c[1].CompareAndSwap(old1, w1)
	c[2].CompareAndSwap(old2, w2)
	return true
}
