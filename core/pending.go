package core

import "sync/atomic"

const (
	codeBits     = 16
	codesPerWord = 64 / codeBits
	pendingWords = 3
)

// pending holds the samples that wait for a batch to fill, as the codes of their
// levels. No code is zero, so a word is full once its top code is set.
//
// A sample enters by one CAS and leaves by one swap, so it is in exactly one
// batch. Goroutines that race to take them get smaller batches.
type pending [pendingWords]atomic.Uint64

// codes is a copy of the pending words.
type codes [pendingWords]uint64

func isFull(word uint64) bool { return word>>(64-codeBits) != 0 }

func (p *pending) isFull() bool { return isFull(p[pendingWords-1].Load()) }

// tryAdd returns false if there is no room.
func (p *pending) tryAdd(code uint16) bool {
	for i := range p {
		for old := p[i].Load(); !isFull(old); old = p[i].Load() {
			if p[i].CompareAndSwap(old, old<<codeBits|uint64(code)) {
				return true
			}
		}
	}
	return false
}

func (p *pending) peek() (c codes) {
	for i := range p {
		c[i] = p[i].Load()
	}
	return c
}

func (p *pending) take() (c codes) {
	for i := range p {
		c[i] = p[i].Swap(0)
	}
	return c
}
