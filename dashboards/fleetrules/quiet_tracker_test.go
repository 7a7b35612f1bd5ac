package main

import (
	"fmt"
	"math"
	"math/rand/v2"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/qewa-go/qewa/core"
)

// An outage makes every request of a fleet take about 30 s, from time zero on.
type outage struct {
	instances int
	rate      float64
	lasts     time.Duration
	// timeouts is the share of requests that take 5 s at other times.
	timeouts float64
}

// through returns what real trackers show of the fleet. The requests depend only on the seed.
func (o outage) through(t *testing.T, quietWindow, length time.Duration, seed uint64) (instances []story) {
	for i := range o.instances {
		random := rand.New(rand.NewPCG(seed, uint64(i)))
		gap := func() time.Duration { return time.Duration(random.ExpFloat64() / o.rate * float64(time.Second)) }
		now := -20*time.Minute - time.Duration(random.Int64N(int64(time.Minute)))
		tracker, err := core.NewTracker(core.Options{QuietWindow: quietWindow, Now: func() time.Time { return time.Unix(0, int64(now)) }})
		require.NoError(t, err)
		scrapes := map[time.Duration]exposition{}
		for at, next := time.Duration(0), now+gap(); at <= length; at += tick {
			for ; next <= at; next += gap() {
				now = next
				seconds := 0.02 * math.Exp(0.4*random.NormFloat64())
				if 0 <= now && now < o.lasts {
					seconds *= 1500
				} else if random.Float64() < o.timeouts {
					seconds = 5
				}
				tracker.Observe(seconds)
			}
			now = at
			s := tracker.Snapshot()
			e := exposition{requests: float64(s.Count), sum: s.Sum}
			if !s.Idle() {
				e.latency, e.peak = [4]float64{s.Quantiles[0].Value, s.Quantiles[1].Value, s.Quantiles[2].Value, s.Max}, s.Peaks[0].Value
			}
			scrapes[at] = e
		}
		instances = append(instances, func(at time.Duration) exposition { return scrapes[at] })
	}
	return instances
}

func TestOnRealTrackersOnlyALastingOutageFires(t *testing.T) {
	t.Parallel()
	const length = 10 * time.Minute
	var targets []target
	want := map[string][]string{}
	for _, o := range []outage{{instances: 1, rate: 1.5}, {instances: 20, rate: 0.1}} {
		for _, o.lasts = range []time.Duration{150 * time.Second, length} {
			job := fmt.Sprintf("%d for %v", o.instances, o.lasts)
			targets = append(targets, fleetOf(job, target{}, o.through(t, time.Hour, length, 1)...)...)
			if o.lasts == length {
				want[job] = latencyAlerts[min(1, o.instances-1):] // A quiet instance has no alert of its own.
			}
		}
	}
	got := active(t, length, length, "firing", targets)
	assert.Len(t, got, len(want), "%v", got)
	for job, alerts := range want {
		assert.ElementsMatch(t, alerts, got[job], job)
	}
}
