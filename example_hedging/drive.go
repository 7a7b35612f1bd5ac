package main

import (
	"context"
	"errors"
	"math"
	"slices"
	"sync"
	"sync/atomic"
	"time"
)

const (
	callInterval = 2 * time.Millisecond
	maxInFlight  = 200
)

// A caller makes the call with a given number.
type caller func(ctx context.Context, call uint64) error

func plainCaller(work worker, latency latencyModel) caller {
	return func(ctx context.Context, call uint64) error { return work(ctx, latency(call, 0)) }
}

func hedgedCaller(h *Hedger, work worker, latency latencyModel) caller {
	return func(ctx context.Context, call uint64) error {
		var attempts atomic.Uint64
		_, err := Hedge(ctx, h, func(ctx context.Context) (struct{}, error) {
			return struct{}{}, work(ctx, latency(call, attempts.Add(1)-1))
		})
		return err
	}
}

func timedCaller(t *Timeout, work worker, latency latencyModel) caller {
	return func(ctx context.Context, call uint64) error {
		return t.Do(ctx, func(ctx context.Context) error { return work(ctx, latency(call, 0)) })
	}
}

// results are what the callers saw.
type results struct {
	latencies []time.Duration // ascending
	timedOut  int
}

func (r results) quantile(q float64) time.Duration {
	return r.latencies[int(math.Ceil(q*float64(len(r.latencies))))-1]
}

// drive starts calls on a fixed schedule, without waiting for answers, and times
// each from when it was due, so a slow call cannot hide the ones behind it.
func drive(ctx context.Context, calls int, do caller) (results, error) {
	r, errs := results{latencies: make([]time.Duration, calls)}, make([]error, calls)
	var running sync.WaitGroup
	slots := make(chan struct{}, maxInFlight)
	start := time.Now()
	for i := range calls {
		due := start.Add(time.Duration(i) * callInterval)
		time.Sleep(time.Until(due))
		slots <- struct{}{}
		running.Go(func() {
			errs[i] = do(ctx, uint64(i))
			r.latencies[i] = time.Since(due)
			<-slots
		})
	}
	running.Wait()

	slices.Sort(r.latencies)
	for _, err := range errs {
		if errors.Is(err, context.DeadlineExceeded) {
			r.timedOut++
		} else if err != nil {
			return r, err
		}
	}
	return r, nil
}
