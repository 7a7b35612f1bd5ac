package main

import (
	"math"
	"math/rand/v2"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

// varied is a healthy backend whose p99 is about six times its median of 20 ms.
func varied(call, _ uint64) time.Duration {
	return time.Duration(float64(20*milli) * math.Exp(0.8*rand.New(rand.NewPCG(1, call)).NormFloat64()))
}

// quietCaller makes one call at a time, with a gap before each. It needs a fake clock.
type quietCaller struct {
	*Timeout
	gap   time.Duration
	calls uint64
}

func newQuietCaller(t *testing.T, gap, quietWindow time.Duration) *quietCaller {
	rule := timeoutRule
	rule.QuietWindow = quietWindow
	timeout, err := NewTimeout(rule)
	require.NoError(t, err)
	return &quietCaller{Timeout: timeout, gap: gap}
}

func (c *quietCaller) call(t *testing.T, n int, latency latencyModel) (cutOff, fellBack int) {
	for range n {
		time.Sleep(c.gap)
		if c.tracker.Snapshot().Idle() {
			fellBack++
		}
		if timedCaller(c.Timeout, sleep, latency)(t.Context(), c.calls) != nil {
			cutOff++
		}
		c.calls++
	}
	return cutOff, fellBack
}

func TestAQuietWindowSparesAQuietCallersHealthyCalls(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		without, _ := newQuietCaller(t, 20*time.Second, 0).call(t, 2000, varied)
		with, _ := newQuietCaller(t, 20*time.Second, timeoutRule.QuietWindow).call(t, 2000, varied)
		t.Logf("cut off: %d without a quiet window, %d with it", without, with)
		assert.Greater(t, without, 40)
		assert.Less(t, with, 10)
	})
}

func TestAQuietWindowKeepsTheTimeoutBetweenRareCalls(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		_, without := newQuietCaller(t, 3*time.Minute, 0).call(t, 2000, varied)
		c := newQuietCaller(t, 3*time.Minute, timeoutRule.QuietWindow)
		cutOff, with := c.call(t, 2000, varied)
		t.Logf("fell back: %d without a quiet window, %d with it; cut off with it: %d", without, with, cutOff)
		assert.Equal(t, 2000, without)
		assert.Equal(t, 1, with, "only the first call")
		assert.Less(t, cutOff, 10)

		time.Sleep(timeoutRule.QuietWindow + time.Minute)
		assert.Equal(t, timeoutRule.Fallback, c.Current())
	})
}

// The remembered timeout is too short for the backend now. Each call that it cuts
// off is observed, and that lifts it.
func TestABackendThatSlowedDuringAPauseIsNotLockedOut(t *testing.T) {
	for _, slowdown := range []time.Duration{10, 30} {
		synctest.Test(t, func(t *testing.T) {
			var worst int
			for seed := range uint64(10) {
				c := newQuietCaller(t, 20*time.Second, timeoutRule.QuietWindow)
				c.call(t, 300, hanging(seed, 10*milli)) // too few calls in all to reach one that hangs
				time.Sleep(30 * time.Minute)
				require.Less(t, c.Current(), slowdown*10*milli)

				slower := hanging(seed, slowdown*10*milli)
				first, _ := c.call(t, 12, slower)
				later, _ := c.call(t, 100, slower)
				assert.Zero(t, later, "seed %d", seed)
				worst = max(worst, first)
			}
			t.Logf("%d times slower: up to %d calls cut off", slowdown, worst)
			assert.Less(t, worst, 10)
		})
	}
}

func TestAQuietTimeoutComesBackAfterAnOutage(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		c := newQuietCaller(t, 20*time.Second, timeoutRule.QuietWindow)
		healthy := hanging(1, 10*milli)
		c.call(t, 300, healthy)
		before := c.Current()
		c.call(t, 15, func(_, _ uint64) time.Duration { return time.Hour })
		require.Equal(t, timeoutRule.Ceiling, c.Current())

		var calls int
		for ; c.Current() > 2*before; calls++ {
			require.Less(t, calls, 100)
			c.call(t, 1, healthy)
		}
		t.Logf("back within twice its old value after %d calls", calls)
	})
}

func TestAQuietWindowLetsAQuietCallerHedgeTheRightCalls(t *testing.T) {
	const calls = 2000
	run := func(quietWindow time.Duration) (hedged, stalled int) {
		synctest.Test(t, func(t *testing.T) {
			rule := hedgeRule
			rule.QuietWindow = quietWindow
			h, err := NewHedger(rule)
			require.NoError(t, err)
			var requests atomic.Int64
			for call := range uint64(calls) {
				start := time.Now()
				require.NoError(t, hedgedCaller(h, counting(&requests), stalling(1))(t.Context(), call))
				if time.Since(start) > 40*milli {
					stalled++
				}
				time.Sleep(20 * time.Second)
			}
			hedged = int(requests.Load()) - calls
		})
		t.Logf("quiet window %v: %d hedged, %d still stalled", quietWindow, hedged, stalled)
		return hedged, stalled
	}
	hedgedWithout, stalledWithout := run(0)
	hedged, stalled := run(hedgeRule.QuietWindow)
	assert.Less(t, hedged, hedgedWithout*3/4)
	assert.Less(t, stalled, stalledWithout/4)
}
