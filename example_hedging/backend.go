package main

import (
	"context"
	"fmt"
	"io"
	"math"
	"math/rand/v2"
	"net/http"
	"net/http/httptest"
	"sync/atomic"
	"time"
)

// A latencyModel gives the latency of one attempt at one call. It depends only on
// those two numbers, so every policy is tested against the same latencies.
type latencyModel func(call, attempt uint64) time.Duration

// stalling takes about 5 ms, but about 100 ms for 3% of the attempts, as a
// replica does that pauses now and then.
func stalling(seed uint64) latencyModel {
	return func(call, attempt uint64) time.Duration {
		rng := rand.New(rand.NewPCG(seed, call<<1|attempt))
		if rng.Float64() < 0.03 {
			return logNormal(rng, 100*time.Millisecond)
		}
		return logNormal(rng, 5*time.Millisecond)
	}
}

// costly has the same latencies as stalling, but a slow call is slow on every
// attempt.
func costly(seed uint64) latencyModel {
	return func(call, _ uint64) time.Duration { return stalling(seed)(call, 0) }
}

// hanging takes about median, but never answers one call in 500.
func hanging(seed uint64, median time.Duration) latencyModel {
	return func(call, _ uint64) time.Duration {
		if call%500 == 499 {
			return time.Hour
		}
		return logNormal(rand.New(rand.NewPCG(seed, call)), median)
	}
}

func logNormal(rng *rand.Rand, median time.Duration) time.Duration {
	return time.Duration(float64(median) * math.Exp(0.3*rng.NormFloat64()))
}

// A worker sends one request, on which the backend spends the given time.
type worker func(context.Context, time.Duration) error

func sleep(ctx context.Context, d time.Duration) error {
	select {
	case <-time.After(d):
		return nil
	case <-ctx.Done():
		return ctx.Err()
	}
}

// backend is an HTTP server on loopback that takes as long as it is asked to,
// and stops early if the client leaves.
type backend struct {
	*httptest.Server
	requests atomic.Int64
	busy     atomic.Int64 // nanoseconds in the handler
}

func startBackend() *backend {
	b := new(backend)
	b.Server = httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		d, err := time.ParseDuration(r.URL.Query().Get("take"))
		if err != nil {
			http.Error(w, err.Error(), http.StatusBadRequest)
			return
		}
		start := time.Now()
		b.requests.Add(1)
		_ = sleep(r.Context(), d)
		b.busy.Add(int64(time.Since(start)))
		// The answer needs a body. Without one, net/http reuses the connection before
		// the caller has returned, and canceling that caller would fail the next call too.
		_, _ = io.WriteString(w, "ok")
	}))
	b.Client().Transport = &http.Transport{MaxIdleConnsPerHost: 2 * maxInFlight}
	return b
}

func (b *backend) work(ctx context.Context, d time.Duration) error {
	req, err := http.NewRequestWithContext(ctx, http.MethodGet, fmt.Sprintf("%s/?take=%dns", b.URL, d), nil)
	if err != nil {
		return err
	}
	resp, err := b.Client().Do(req)
	if err != nil {
		return err
	}
	defer func() { _ = resp.Body.Close() }()
	if resp.StatusCode != http.StatusOK {
		return fmt.Errorf("backend answered %s", resp.Status)
	}
	_, err = io.Copy(io.Discard, resp.Body)
	return err
}
