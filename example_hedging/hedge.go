package main

import (
	"context"
	"sync"
	"time"
)

// When a backend slows down as a whole, every call outlasts the delay, and
// hedging them all would double its load just then. So hedges are rationed.
const (
	callsPerHedge = 10
	hedgeBurst    = 10
)

// Hedger holds the live hedging delay for one kind of call to one backend. It
// is safe for concurrent use.
type Hedger struct {
	limit

	mu      sync.Mutex
	credits int // a call earns one, and a hedge costs callsPerHedge
}

// NewHedger returns a Hedger whose delay follows rule.
func NewHedger(rule Rule) (*Hedger, error) {
	l, err := newLimit(rule)
	if err != nil {
		return nil, err
	}
	return &Hedger{limit: l, credits: hedgeBurst * callsPerHedge}, nil
}

// Hedge runs attempt, and starts it a second time if the first takes longer than
// h's delay. It returns the first success, or else the last error. Over time, at
// most one call in ten gets a second attempt.
//
// attempt must be safe to repeat, and must return when its context ends. That
// context ends when Hedge returns, so read a response's body inside attempt.
func Hedge[T any](ctx context.Context, h *Hedger, attempt func(context.Context) (T, error)) (T, error) {
	ctx, cancelLoser := context.WithCancel(ctx)
	defer cancelLoser()
	type result struct {
		value T
		err   error
	}
	results := make(chan result, 2)

	h.earnCredit()
	delay, start := h.Current(), time.Now()
	go func() {
		value, err := attempt(ctx)
		// Only first attempts are a fair sample: a second one finishes only
		// if it is quick enough to win.
		h.observe(time.Since(start), delay, err)
		results <- result{value, err}
	}()

	select {
	case r := <-results:
		return r.value, r.err
	case <-time.After(delay):
	}
	hedged := ctx.Err() == nil && h.spendCredits()
	if hedged {
		go func() {
			value, err := attempt(ctx)
			results <- result{value, err}
		}()
	}
	r := <-results
	if r.err != nil && hedged {
		r = <-results
	}
	return r.value, r.err
}

func (h *Hedger) earnCredit() {
	h.mu.Lock()
	defer h.mu.Unlock()
	h.credits = min(h.credits+1, hedgeBurst*callsPerHedge)
}

func (h *Hedger) spendCredits() bool {
	h.mu.Lock()
	defer h.mu.Unlock()
	if h.credits < callsPerHedge {
		return false
	}
	h.credits -= callsPerHedge
	return true
}
