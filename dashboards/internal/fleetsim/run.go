// Package fleetsim gives the fleet rules something to be judged on: it sends
// simulated or recorded requests through one core.Tracker for each instance,
// and keeps what Prometheus would have scraped beside the right answers.
package fleetsim

import (
	"math"
	"slices"
	"sort"
	"time"

	"github.com/qewa-go/qewa/core"
)

const (
	// ScrapeInterval is the time between two entries of a [Process].
	ScrapeInterval = 15 * time.Second
	scrapeSeconds  = float64(ScrapeInterval / time.Second)
	windowSeconds  = 60
)

// Quantiles holds one value each for p50, p90 and p99.
type Quantiles [3]float64

var tracked = Quantiles{0.5, 0.9, 0.99}

// A Run is the history of one fleet.
type Run struct {
	Name      string
	Processes []Process
	Checks    []Check
}

// A Process has a snapshot for each scrape of the run, which is nil while the
// process is not running.
type Process []*core.Snapshot

// A Check is a moment at which the fleet's quantiles are judged.
type Check struct {
	// Scrape is an index into each Process.
	Scrape int
	Truth  Quantiles
	// Window holds the exact quantiles of all requests of the last minute, or the
	// last five in a quiet run. It is what merged histograms would give if their
	// buckets were infinitely fine.
	Window Quantiles
}

// A request ended at a time in seconds since the start of the run.
type request struct{ at, seconds float64 }

// scrape runs a process from start to end on its requests, which are in order.
func scrape(requests []request, start, end float64, scrapes int, quietWindow time.Duration) Process {
	now := start
	tracker, err := core.NewTracker(core.Options{QuietWindow: quietWindow, Now: func() time.Time {
		return time.Unix(0, int64((now-start)*1e9))
	}})
	if err != nil {
		panic(err) // The options are this package's own.
	}
	process := make(Process, scrapes)
	for i := range process {
		at := float64(i) * scrapeSeconds
		for ; len(requests) > 0 && requests[0].at <= at; requests = requests[1:] {
			now = requests[0].at
			tracker.Observe(requests[0].seconds)
		}
		if now = at; start <= at && at < end {
			snapshot := tracker.Snapshot()
			process[i] = &snapshot
		}
	}
	return process
}

// between returns the requests that ended after from and no later than to.
func between(requests []request, from, to float64) []request {
	after := func(at float64) int {
		return sort.Search(len(requests), func(i int) bool { return requests[i].at > at })
	}
	return requests[after(from):after(to)]
}

// exact returns nearest-rank quantiles, and false if there is no request.
func exact(lists ...[]request) (Quantiles, bool) {
	var seconds []float64
	for _, requests := range lists {
		for _, r := range requests {
			seconds = append(seconds, r.seconds)
		}
	}
	var result Quantiles
	if len(seconds) == 0 {
		return result, false
	}
	slices.Sort(seconds)
	for k, q := range tracked {
		result[k] = seconds[int(math.Ceil(q*float64(len(seconds))))-1]
	}
	return result, true
}

// merged returns the exact quantiles of so many seconds before a moment.
func merged(processes [][]request, at, seconds float64) (Quantiles, bool) {
	recent := make([][]request, len(processes))
	for i, requests := range processes {
		recent[i] = between(requests, at-seconds, at)
	}
	return exact(recent...)
}
