package main

import (
	"context"
	"time"
)

// Timeout is a deadline that follows the latency of one kind of call to one
// backend. It is safe for concurrent use.
type Timeout struct{ limit }

// NewTimeout returns a Timeout that follows rule. Give the rule a Factor of 2 or
// more, so that the timeout can grow when the backend slows down. Calls that time
// out raise the quantile only as far as the current timeout, and it is the factor
// that makes the next timeout longer.
func NewTimeout(rule Rule) (*Timeout, error) {
	l, err := newLimit(rule)
	if err != nil {
		return nil, err
	}
	return &Timeout{l}, nil
}

// Do runs call with the current timeout on its context.
func (t *Timeout) Do(ctx context.Context, call func(context.Context) error) error {
	timeout, start := t.Current(), time.Now()
	ctx, cancel := context.WithDeadline(ctx, start.Add(timeout))
	defer cancel()
	err := call(ctx)
	t.observe(time.Since(start), timeout, err)
	return err
}
