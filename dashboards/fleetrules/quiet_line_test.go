package main

import (
	"fmt"
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
)

// linesOf returns the fleet's p99 by job, at each tick up to length.
func linesOf(t *testing.T, length time.Duration, targets []target) map[string]map[time.Duration]float64 {
	t.Helper()
	var queries []query
	for at := tick; at <= length; at += tick {
		queries = append(queries, query{overallRecord + `{percentile="99"}`, at})
	}
	lines := map[string]map[time.Duration]float64{}
	for q, samples := range newHistory(t, parseRules(t, shippedRules(t, "fleet.yml"))[:1], length, targets).ask(t, queries...) {
		for _, s := range samples {
			if lines[s.labels["job"]] == nil {
				lines[s.labels["job"]] = map[time.Duration]float64{}
			}
			lines[s.labels["job"]][q.At] = s.value
		}
	}
	return lines
}

func TestAQuietLineLastsAsLongAsALiveInstanceExportsIt(t *testing.T) {
	t.Parallel()
	const gone, length = 6 * time.Minute, 9 * time.Minute
	// The maximum leaves so long after the last request, and the other gauges at the given time.
	quiet := func(maxStays, forgets time.Duration) story {
		return func(at time.Duration) exposition {
			e := serving(0.1, 0.4, 0)(min(at, lastRequest))
			if at > lastRequest+maxStays {
				e.latency[3] = 0
			}
			if at > forgets {
				e.latency = [4]float64{}
			}
			return e
		}
	}
	lives, forgets := quiet(90*time.Second, length), quiet(90*time.Second, gone)
	crashes := func(scrape int) bool { return time.Duration(scrape)*tick > gone }
	cases := map[string]struct {
		target
		until time.Duration
	}{
		"its maximum leaves early": {target{shows: quiet(time.Minute, length)}, length},
		"a Collector repeats it":   {target{shows: quiet(3*time.Minute, length), hasNoUp: true}, length},
		"missing scrapes":          {target{shows: lives, fails: paths["missing scrapes"].fails}, length},
		"scraped every minute":     {target{shows: lives, every: 4 * tick}, length},
		"pushed every minute":      {target{shows: lives, every: 4 * tick, isPushed: true}, length},

		"forgets":         {target{shows: forgets}, gone},
		"forgets, pushed": {target{shows: forgets, isPushed: true}, gone},
		"crashes":         {target{shows: lives, fails: crashes}, gone + 50*time.Second},
		"is removed":      {target{shows: lives, removed: gone + tick}, gone},
		"crashes, pushed": {target{shows: lives, fails: crashes, isPushed: true}, gone + 75*time.Second},

		"has no quiet window, pushed":          {target{shows: quiet(time.Minute, lastRequest+time.Minute), isPushed: true}, lastRequest + time.Minute},
		"dead, and a Collector repeats it all": {target{shows: quiet(length, length), hasNoUp: true}, lastRequest + 195*time.Second},
	}
	var targets []target
	for job, c := range cases {
		targets = append(targets, fleetOf(job, c.target, c.shows)...)
	}
	lines := linesOf(t, length, targets)
	for job, c := range cases {
		for at := lastRequest; at <= length; at += tick {
			// Prometheus 3 leaves a sample at the very start of a range out, and 2 does not.
			if at < c.until {
				assert.Equal(t, 0.4, lines[job][at], "%s at %v", job, at)
			} else if at > c.until {
				assert.NotContains(t, lines[job], at, job)
			}
		}
	}
}

func TestRememberedInstancesCountOnlyInAQuietFleet(t *testing.T) {
	t.Parallel()
	const length = 4 * time.Minute
	drained, idle := stopping(serving(20, 30, 0)), stopping(serving(0.1, 0.05, 0))
	targets := slices.Concat(
		fleetOf("busy", target{}, append(times(20, drained), serving(0.5, 0.05, 0))...),
		fleetOf("quiet", target{}, append(times(20, idle), func(at time.Duration) exposition {
			e := serving(0.02, 0.5, 0)(at)
			e.latency[3] = 0.05
			return e
		})...),
		fleetOf("silent", target{}, idle, stopping(serving(0.1, 0.5, 0))))
	result := func(job string) query { return query{fmt.Sprintf("%s{job=%q}", overallRecord, job), length} }
	h := newHistory(t, parseRules(t, shippedRules(t, "fleet.yml"))[:1], length, targets)
	h.evaluateEvery = time.Minute
	answers := h.ask(t, result("busy"), result("quiet"), result("silent"))

	fast, slow := instance{rememberedWeight, [3]float64{0.0125, 0.025, 0.05}, 0}, instance{rememberedWeight, [3]float64{0.125, 0.25, 0.5}, 0}
	for job, m := range map[string]mixture{
		"busy":   {fast},
		"quiet":  append(slices.Repeat(mixture{fast}, 20), instance{1.5, slow.gauges, 0.05}),
		"silent": {fast, slow},
	} {
		want, got := m.quantiles(), byPercentile(answers[result(job)])
		assert.InEpsilonSlice(t, want[:], got[:], 0.05, job)
	}
}
