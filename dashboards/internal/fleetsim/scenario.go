package fleetsim

import (
	"fmt"
	"math"
	"math/rand/v2"
	"time"
)

const (
	// CheckInterval is the time between two checks of a simulated run.
	CheckInterval = 2 * ScrapeInterval
	// QuietCheckInterval is the same for a quiet run.
	QuietCheckInterval = quietStretch * CheckInterval

	quietStretch = 10
)

// The times of a simulated run, in seconds.
const (
	runSeconds = 720
	firstCheck = 120
	// An incident starts and ends between two scrapes.
	incidentStart = 247
	incidentEnd   = 487
)

// A Kind says how the instances of a fleet differ.
type Kind string

// The kinds of fleet.
const (
	Alike     Kind = "alike"
	Zones     Kind = "three zones"
	OneSlow   Kind = "one slow"
	TimingOut Kind = "one timing out"
	Deploy    Kind = "rolling deploy"
	Churn     Kind = "come, idle and die"
)

// Kinds lists every [Kind].
var Kinds = []Kind{Alike, Zones, OneSlow, TimingOut, Deploy, Churn}

// A Scenario describes a simulated fleet.
type Scenario struct {
	Kind      Kind
	Instances int
	// Rate is the usual number of requests a second on each instance.
	Rate float64
	// Drift makes the whole fleet's latency swing 30% up and down in ten minutes.
	Drift bool
	// Seed also chooses the shape of the latency.
	Seed uint64
}

// A plan says when a process runs, and what it serves at each moment.
type plan struct {
	start, end       float64
	idleFrom, idleTo float64
	rate             float64
	latency          func(at float64) latency
	quietWindow      time.Duration
}

func (p plan) rateAt(at float64) float64 {
	if at < p.start || at >= p.end || p.idleFrom <= at && at < p.idleTo {
		return 0
	}
	return p.rate
}

// plans returns the processes that run one after another as instance i.
func (s Scenario) plans(i int, usual func(at float64) latency, rng *rand.Rand) []plan {
	// Processes start at different times, so their trackers' windows are not in step.
	p := plan{start: -120 - 60*rng.Float64(), end: math.Inf(1), rate: s.Rate, latency: usual}
	slower := func(factor float64) func(float64) latency {
		return func(at float64) latency { return usual(at).times(factor) }
	}
	incident := func(during func(latency) latency) func(float64) latency {
		return func(at float64) latency {
			if i == 0 && incidentStart <= at && at < incidentEnd {
				return during(usual(at))
			}
			return usual(at)
		}
	}
	switch s.Kind {
	case Zones:
		p.rate, p.latency = s.Rate*[]float64{1.5, 1, 0.5}[i%3], slower([]float64{1, 1.5, 3}[i%3])
	case OneSlow:
		p.latency = incident(func(l latency) latency { return l.times(10) })
	case TimingOut:
		p.latency = incident(func(l latency) latency { return l.withTimeouts(0.07) })
	case Deploy:
		next := p
		p.end = incidentStart + (incidentEnd-incidentStart)*float64(i)/float64(s.Instances)
		next.start, next.latency = p.end+5, slower(2)
		return []plan{p, next}
	case Churn:
		p.latency = slower(math.Exp(0.3 * rng.NormFloat64()))
		switch at := firstCheck + 400*rng.Float64(); i % 4 {
		case 0:
			p.end = at
		case 1:
			p.start = at
		case 2:
			p.idleFrom, p.idleTo = at, at+150
		}
		if i == s.Instances-1 { // The fleet is never empty.
			p.start, p.end, p.idleTo = -120, math.Inf(1), 0
		}
	}
	return []plan{p}
}

// Run simulates twelve minutes of the fleet. A check's truth is the quantile of
// the distribution that the requests are drawn from at that moment.
func (s Scenario) Run() Run { return s.run(1, windowSeconds, 0) }

// RunQuiet is Run for a fleet with few requests. Every time in the story is ten
// times as long, and so it takes two hours. The last so many instances have a
// quiet window of an hour.
func (s Scenario) RunQuiet(remembering int) Run {
	return s.run(quietStretch, 5*windowSeconds, remembering)
}

// run multiplies the plans' times by stretch, and leaves their rates as they are.
func (s Scenario) run(stretch, mergedSeconds float64, remembering int) Run {
	rng := rand.New(rand.NewPCG(s.Seed, 0))
	shape, phase := shapes[s.Seed%uint64(len(shapes))], rng.Float64()
	usual := func(at float64) latency {
		if !s.Drift {
			return shape.latency
		}
		return shape.times(math.Pow(1.3, math.Sin(2*math.Pi*(at/600+phase))))
	}
	var plans []plan
	for i := range s.Instances {
		for _, p := range s.plans(i, usual, rng) {
			if i >= s.Instances-remembering {
				p.quietWindow = time.Hour
			}
			plans = append(plans, p)
		}
	}

	run := Run{Name: fmt.Sprintf("%s, %d × %g/s, %s", s.Kind, s.Instances, s.Rate, shape.name)}
	served := make([][]request, len(plans))
	for i, p := range plans {
		for at := p.start; at < min(p.end, runSeconds); {
			if at += rng.ExpFloat64() / (p.rate * stretch); p.rateAt(at) > 0 {
				served[i] = append(served[i], request{at * stretch, p.latency(at).draw(rng)})
			}
		}
		scrapes := int(runSeconds*stretch/scrapeSeconds) + 1
		run.Processes = append(run.Processes, scrape(served[i], p.start*stretch, p.end*stretch, scrapes, p.quietWindow))
	}
	for at := float64(firstCheck); at <= runSeconds; at += CheckInterval.Seconds() {
		if window, ok := merged(served, at*stretch, mergedSeconds); ok {
			run.Checks = append(run.Checks, Check{int(at * stretch / scrapeSeconds), truth(plans, at), window})
		}
	}
	return run
}

func truth(plans []plan, at float64) (result Quantiles) {
	latencies := make([]latency, len(plans))
	for i, p := range plans {
		latencies[i] = p.latency(at)
	}
	for k, q := range tracked {
		low, high := 1e-5, 1e3
		for high/low > 1+1e-5 {
			result[k] = math.Sqrt(low * high)
			var excess float64
			for i, p := range plans {
				excess += p.rateAt(at) * (latencies[i].shareAbove(result[k]) - (1 - q))
			}
			if excess > 0 {
				low = result[k]
			} else {
				high = result[k]
			}
		}
	}
	return result
}

// Sweep returns a fleet of each kind, size and rate, with seeds from firstSeed on.
func Sweep(sizes []int, rates []float64, drift bool, firstSeed uint64) []Scenario {
	var all []Scenario
	for _, kind := range Kinds {
		for _, instances := range sizes {
			for _, rate := range rates {
				all = append(all, Scenario{kind, instances, rate, drift, firstSeed + uint64(len(all))})
			}
		}
	}
	return all
}
