package main

import (
	"context"
	"math/rand/v2"
	"net/http"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
)

func requestsSentIn(t *testing.T, span, latency time.Duration) (sent int64) {
	synctest.Test(t, func(t *testing.T) {
		ctx, cancel := context.WithTimeout(t.Context(), span)
		defer cancel()
		var count atomic.Int64
		generateLoad(ctx, inMemory{http.HandlerFunc(func(_ http.ResponseWriter, r *http.Request) {
			assert.Equal(t, "127.0.0.1:1234", r.URL.Host)
			if r.URL.Path != rareRoute {
				count.Add(1)
			}
			sleep(r.Context(), latency)
		})}, "127.0.0.1:1234", 1)
		sent = count.Load()
	})
	return sent
}

func TestLoadDoesNotSlowDownWithTheService(t *testing.T) {
	healthy := requestsSentIn(t, 20*time.Second, time.Millisecond)
	assert.InEpsilon(t, 20*loadRate, healthy, 0.05)
	assert.Equal(t, healthy, requestsSentIn(t, 20*time.Second, 500*time.Millisecond))
}

func TestLoadIsBoundedWhenTheServiceHangs(t *testing.T) {
	assert.EqualValues(t, maxInFlight, requestsSentIn(t, 20*time.Second, time.Hour))
}

func TestIncidentsDoWhatTheirButtonsSay(t *testing.T) {
	for name, want := range map[incident]struct{ slow, failed float64 }{
		noIncident:       {0, 0.01},
		slowIncident:     {0.99, 0.01},
		tailIncident:     {0.05, 0.01},
		timeoutsIncident: {0.2, 0.06},
		stallsIncident:   {0.12, 0.01},
	} {
		const draws = 50_000
		rng := rand.New(rand.NewPCG(1, 2))
		var slow, failed float64
		for i := range draws {
			o := drawOutcome(rng, routes[0], name, time.Duration(i)*stallPeriod/1000)
			if o.delay > 100*time.Millisecond {
				slow++
			}
			if o.status >= http.StatusInternalServerError {
				failed++
			}
		}
		assert.InDelta(t, want.slow, slow/draws, 0.005, name)
		assert.InDelta(t, want.failed, failed/draws, 0.003, name)
	}
}
