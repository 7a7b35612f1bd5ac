package main

import (
	"math"
	"math/rand/v2"
	"net/http"
	"time"
)

// A route is an endpoint and the shape of its latency.
type route struct {
	pattern string
	latency func(*rand.Rand) time.Duration
}

var routes = []route{
	{"/api/fast", fastLatency},
	{"/api/cache/{key}", cacheLatency},
	{"/api/search", searchLatency},
	{rareRoute, reportLatency},
}

// rareRoute has too few requests for a p99, but for the quiet window.
const rareRoute = "/api/report"

type incident string

const (
	noIncident       incident = "none"
	slowIncident     incident = "slow"
	tailIncident     incident = "tail"
	timeoutsIncident incident = "timeouts"
	stallsIncident   incident = "stalls"
)

var incidents = []incident{slowIncident, tailIncident, timeoutsIncident, stallsIncident, noIncident}

const (
	errorShare     = 0.01
	cacheMissShare = 0.2
	tailShare      = 0.05
	timeoutShare   = 0.2
	// The other requests that time out get a fallback answer, so the pile-up
	// shows in the series of successes as well as in the error rate.
	failedTimeoutShare = 0.25
	backendTimeout     = 1500 * time.Millisecond
	// A stall is over so soon that most scrapes would miss it but for the peak.
	stallLength = 3 * time.Second
	stallPeriod = 25 * time.Second
)

// An outcome is how long a request will take and how it will end.
type outcome struct {
	delay  time.Duration
	status int
}

// drawOutcome plans a request during an incident that began some time ago.
func drawOutcome(rng *rand.Rand, r route, during incident, ago time.Duration) outcome {
	if rng.Float64() < errorShare {
		return outcome{logNormal(rng, 2*time.Millisecond, 0.3), http.StatusInternalServerError}
	}
	delay := r.latency(rng)
	switch {
	case during == slowIncident:
		delay += logNormal(rng, 400*time.Millisecond, 0.3)
	case during == tailIncident && rng.Float64() < tailShare:
		delay += logNormal(rng, 700*time.Millisecond, 0.2)
	case during == stallsIncident && ago%stallPeriod < stallLength:
		delay += logNormal(rng, 1100*time.Millisecond, 0.07)
	case during == timeoutsIncident && rng.Float64() < timeoutShare:
		if rng.Float64() < failedTimeoutShare {
			return outcome{backendTimeout, http.StatusGatewayTimeout}
		}
		delay = backendTimeout
	}
	return outcome{min(delay, backendTimeout), http.StatusOK}
}

func fastLatency(rng *rand.Rand) time.Duration {
	return logNormal(rng, 9*time.Millisecond, 0.3)
}

func cacheLatency(rng *rand.Rand) time.Duration {
	if rng.Float64() < cacheMissShare {
		return logNormal(rng, 40*time.Millisecond, 0.3)
	}
	return logNormal(rng, 5*time.Millisecond, 0.3)
}

// searchLatency is log-logistic: its tail falls as a power of the latency.
func searchLatency(rng *rand.Rand) time.Duration {
	const median, tailIndex = 20 * time.Millisecond, 2.2
	u := rng.Float64()
	return time.Duration(float64(median) * math.Pow(u/(1-u), 1/tailIndex))
}

func reportLatency(rng *rand.Rand) time.Duration {
	return logNormal(rng, 60*time.Millisecond, 0.4)
}

func logNormal(rng *rand.Rand, median time.Duration, sigma float64) time.Duration {
	return time.Duration(float64(median) * math.Exp(sigma*rng.NormFloat64()))
}
