package main

import (
	"flag"
	"fmt"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/qewa-go/qewa/dashboards/internal/fleetsim"
)

var quietSweep = flag.Bool("quiet", false, "score quiet fleets of up to 50 instances, which takes some minutes")

// quietErrors returns the mean error of the rules' p99 and of the merged window's,
// in percent, over fleets of each kind in which so many instances have a quiet window.
func quietErrors(t *testing.T, instances int, rate float64, remembering, seeds int) (rules, window float64) {
	t.Helper()
	var runs []fleetsim.Run
	for seed := range uint64(seeds) {
		for _, s := range fleetsim.Sweep([]int{instances}, []float64{rate}, false, 1+7*seed) {
			run := s.RunQuiet(remembering)
			// Without a quiet window, a fleet has a line only while it has recent requests.
			run.Checks = slices.DeleteFunc(run.Checks, func(c fleetsim.Check) bool { return !hasRecentRequest(run, c.Scrape) })
			runs = append(runs, run)
		}
	}
	for batch := range slices.Chunk(runs, max(1, 200/instances)) {
		for _, s := range scoreRules(t, fleetsim.QuietCheckInterval, batch) {
			rules, window = rules+100*s.rules[2]/float64(len(runs)), window+100*s.window[2]/float64(len(runs))
		}
	}
	return rules, window
}

// hasRecentRequest reports whether some process has had a request in the last minute.
func hasRecentRequest(run fleetsim.Run, scrape int) bool {
	return slices.ContainsFunc(run.Processes, func(p fleetsim.Process) bool {
		before, now := p[scrape-4], p[scrape]
		return before != nil && now != nil && now.Count > before.Count
	})
}

func TestAQuietWindowHelpsAQuietFleet(t *testing.T) {
	t.Parallel()
	with, window := quietErrors(t, 3, 0.05, 3, 1)
	without, _ := quietErrors(t, 3, 0.05, 0, 1)
	t.Logf("error of p99: %.0f%% with, %.0f%% without, %.0f%% for the merged window", with, without, window)
	assert.Less(t, with, min(without, window))
}

// These fleets are held to the oracle, and only scored.
func TestErrorOnQuietFleets(t *testing.T) {
	if !*quietSweep {
		t.Skip("pass -quiet")
	}
	for _, size := range []struct {
		instances, seeds int
		rate             float64
	}{{1, 3, 0.1}, {3, 3, 0.05}, {10, 3, 0.003}, {10, 3, 0.02}, {10, 3, 0.2}, {50, 1, 0.1}} {
		t.Run(fmt.Sprint(size.instances, "x", size.rate), func(t *testing.T) {
			t.Parallel()
			for _, remembering := range slices.Compact([]int{0, size.instances / 2, size.instances}) {
				rules, window := quietErrors(t, size.instances, size.rate, remembering, size.seeds)
				t.Logf("%d with a quiet window: error of p99 %.0f%%, merged five-minute window %.0f%%", remembering, rules, window)
			}
		})
	}
}
