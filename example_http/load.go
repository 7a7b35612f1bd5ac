package main

import (
	"context"
	"io"
	"math/rand/v2"
	"net/http"
	"strconv"
	"sync"
	"time"
)

const (
	loadRate = 200 // requests a second
	// A stall keeps about 220 requests in flight. Both ends of each
	// connection are in this process, and must fit in 1,024 descriptors.
	maxInFlight = 256
	// After a longer pause, such as Ctrl-Z, the missed requests are not made up.
	maxBacklog = 250 * time.Millisecond

	// The rare route gets a few requests at once, so that it soon has something to
	// show. The pause that follows outlasts one and a half default windows.
	rareRequests = 5
	rareGap      = time.Second
	rarePause    = 2 * time.Minute
)

// generateLoad sends requests to host at random moments until ctx ends. It
// does not wait for answers: a closed loop would send less during an incident,
// and so hide it. Requests beyond maxInFlight are left out.
func generateLoad(ctx context.Context, transport http.RoundTripper, host string, seed uint64) {
	var senders sync.WaitGroup
	defer senders.Wait()
	senders.Go(func() { sendRarely(ctx, transport, "http://"+host+rareRoute) })
	slots := make(chan struct{}, maxInFlight)
	rng := rand.New(rand.NewPCG(seed, 1))

	for next := time.Now(); ctx.Err() == nil && sleep(ctx, time.Until(next)); {
		if time.Since(next) > maxBacklog {
			next = time.Now()
		}
		next = next.Add(time.Duration(rng.ExpFloat64() * float64(time.Second) / loadRate))
		url := "http://" + host + drawPath(rng)
		select {
		case slots <- struct{}{}:
			senders.Go(func() {
				send(ctx, transport, url)
				<-slots
			})
		default:
		}
	}
}

func sendRarely(ctx context.Context, transport http.RoundTripper, url string) {
	for sent, wait := 1, rareGap; sleep(ctx, wait); sent++ {
		send(ctx, transport, url)
		if wait = rareGap; sent%rareRequests == 0 {
			wait = rarePause
		}
	}
}

func drawPath(rng *rand.Rand) string {
	switch u := rng.Float64(); {
	case u < 0.5:
		return "/api/fast"
	case u < 0.8:
		return "/api/cache/" + strconv.Itoa(rng.IntN(1000))
	default:
		return "/api/search"
	}
}

// send ignores the result, since the service is what measures it.
func send(ctx context.Context, transport http.RoundTripper, url string) {
	req, err := http.NewRequestWithContext(ctx, http.MethodGet, url, nil)
	if err != nil {
		return
	}
	if resp, err := transport.RoundTrip(req); err == nil {
		_, _ = io.Copy(io.Discard, resp.Body)
		_ = resp.Body.Close()
	}
}
