package scenario

import (
	"fmt"
	"math"
)

func always(s shape) func(float64) shape { return func(float64) shape { return s } }

// cycle holds each shape for so many seconds in turn.
func cycle(seconds float64, shapes ...shape) func(float64) shape {
	return func(t float64) shape { return shapes[int(t/seconds)%len(shapes)] }
}

var (
	api     = logNormal{0.045, 0.45}
	slowAPI = logNormal{0.27, 0.45}
	// A twentieth of the requests wait for something slow.
	slowTail = mix{api, logNormal{0.9, 0.35}, 0.05}
	timeouts = mix{api, constant(3), 0.07}
)

func cache(misses float64) shape { return mix{logNormal{0.003, 0.3}, logNormal{0.11, 0.4}, misses} }

// All returns the synthetic services.
func All() []Scenario {
	return []Scenario{
		{Name: "steady", About: "log-normal, median 45 ms, σ 0.45", shapeAt: always(api)},
		{Name: "narrow", About: "log-normal, median 640 ms, σ 0.06", shapeAt: always(logNormal{0.64, 0.06})},
		{Name: "heavy tail", About: "Pareto from 14 ms, α 1.3", shapeAt: always(pareto{0.014, 1.3})},
		{Name: "bimodal", About: "cache hits at 3 ms, 22% misses at 110 ms", shapeAt: always(cache(0.22))},
		{
			Name: "coarse clock", About: "median 7 ms, rounded up to whole milliseconds",
			shapeAt: always(roundedUp{logNormal{0.0074, 0.55}, 0.001}),
		},
		{
			Name: "outliers", About: "steady, with 1 request in 2,000 taking about 5 minutes",
			shapeAt: always(mix{api, logNormal{300, 1}, 0.0005}),
		},
		{
			Name: "short stalls", About: "4% of the time, in spells of about 0.15 s, everything is 9 times slower",
			shapeAt: always(mix{logNormal{0.02, 0.35}, logNormal{0.18, 0.35}, 0.04}), stall: 0.15,
		},
		{
			Name: "long stalls", About: "18% of the time, in spells of about 1.2 s, everything is 3 times slower",
			shapeAt: always(mix{logNormal{0.06, 0.4}, logNormal{0.18, 0.4}, 0.18}), stall: 1.2,
		},
		{
			Name: "batch traffic", About: "steady latency, with 90% of the requests in 4 s of every 20", shapeAt: always(api),
			load: func(t float64) float64 {
				if math.Mod(t, 20) < 4 {
					return 4.5
				}
				return 0.125
			},
		},
		{
			Name: "deploys", About: "the median moves by 20 to 60% every 170 s",
			shapeAt: cycle(170, api, logNormal{0.06, 0.45}, logNormal{0.048, 0.45}, logNormal{0.077, 0.45}, logNormal{0.035, 0.45}),
		},
		{
			Name: "wave", About: "the median swings between 40 and 160 ms every 7 minutes",
			shapeAt: func(t float64) shape { return logNormal{0.08 * math.Exp2(math.Sin(2*math.Pi*t/420)), 0.5} },
		},
		{
			Name: "leak", About: "latency climbs fivefold and widens over 330 s, then a restart resets it",
			shapeAt: func(t float64) shape {
				age := math.Mod(t, 330) / 330
				return logNormal{0.025 * (1 + 4*age), 0.3 + 0.4*age}
			},
		},
		{Name: "slowdowns", About: "everything is 6 times slower for 130 s in every 390", shapeAt: cycle(130, api, slowAPI, api)},
		{Name: "tail trouble", About: "5% take about 900 ms for 140 s in every 420", shapeAt: cycle(140, api, slowTail, api)},
		{Name: "timeouts", About: "7% are cut at exactly 3 s for 120 s in every 360", shapeAt: cycle(120, api, timeouts, api)},
		{
			Name: "cache flushes", About: "misses go from 4% to 70% to 25%, 150 s each",
			shapeAt: cycle(150, cache(0.04), cache(0.7), cache(0.25)),
		},
	}
}

// An incident lasts from IncidentStart to IncidentEnd, in seconds.
const (
	IncidentStart = 310
	IncidentEnd   = IncidentStart + 180
)

// Incident is a scenario with one spell of trouble.
type Incident struct {
	Scenario
	// Watched indexes the quantile that an alert on this trouble would use.
	Watched int
	// AtBirth says that the series begins in trouble, so there is no start to see.
	AtBirth bool
}

func incident(name, about string, watched int, healthy, troubled shape) Incident {
	return Incident{Watched: watched, Scenario: Scenario{Name: name, About: about, shapeAt: func(t float64) shape {
		if t >= IncidentStart && t < IncidentEnd {
			return troubled
		}
		return healthy
	}}}
}

// StallEvery is a second off the minute, so that stalls drift past the scrapes.
const StallEvery = 61

// RecurringStalls is a service that takes 2 s for so many seconds in every [StallEvery].
func RecurringStalls(seconds float64) Scenario {
	return Scenario{Name: "recurring stalls", shapeAt: func(t float64) shape {
		if math.Mod(t, StallEvery) >= StallEvery-seconds {
			return logNormal{2, 0.1}
		}
		return api
	}}
}

// Slowdown is the incident in which every request is slow.
func Slowdown() Incident {
	return incident("all slow", "everything is 6 times slower", 0, api, slowAPI)
}

// Incidents returns the kinds of trouble whose start and end are timed.
func Incidents() []Incident {
	return []Incident{
		Slowdown(),
		incident("cache misses", "the share of cache misses rises from 3% to 30%", 1, cache(0.03), cache(0.3)),
		incident("slow tail", "5% of the requests take about 900 ms", 2, api, slowTail),
		incident("timeouts", "7% of the requests time out at exactly 3 s", 2, api, timeouts),
	}
}

// QuietIncidents adds the troubles that a long memory is slowest to forget. Their
// texts assume one request for each second of the scenario.
func QuietIncidents() []Incident {
	const slowSeconds = 20
	stuck := logNormal{3, 0.2}
	slowStart := incident("slow start", fmt.Sprintf("a new series' first %d requests take about 3 s", slowSeconds), 2, api, stuck)
	slowStart.AtBirth, slowStart.load = true, func(t float64) float64 {
		if t < IncidentEnd-slowSeconds {
			return 0
		}
		return 1
	}
	return append(Incidents(),
		incident("outage", "every request takes about 3 s", 2, api, stuck),
		incident("wide outage", "requests take anything from under 1 s to over 10 s", 2, api, logNormal{3, 1}),
		slowStart)
}
