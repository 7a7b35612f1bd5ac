package main

import (
	"fmt"
	"maps"
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
)

// These tests give every latency alert the series of instances with a quiet window.

type story = func(at time.Duration) exposition

// remembering returns a process whose p99 and peak are 30 s, from the past, beside
// this recent maximum. Its p50 and p90 have recovered.
func remembering(rate, recentMax float64) story {
	return func(at time.Duration) exposition {
		e := serving(rate, 0.05, 0)(at)
		e.latency[2], e.peak, e.latency[3] = 30, 30, recentMax
		return e
	}
}

// lastRequest is when the requests stop, in the stories in which they do.
const lastRequest = time.Minute

// stopping ends a process's requests. Its maximum goes 75 s later, and the other gauges stay.
func stopping(shows story) story {
	return func(at time.Duration) exposition {
		e := shows(min(at, lastRequest))
		if at >= lastRequest+75*time.Second {
			e.latency[3] = 0
		}
		return e
	}
}

func withoutMax(shows story) story {
	return func(at time.Duration) exposition {
		e := shows(at)
		e.latency[3] = 0
		return e
	}
}

// paths are ways for a target's samples to reach Prometheus.
var paths = map[string]target{
	"scraped":             {},
	"missing scrapes":     {fails: func(scrape int) bool { return scrape >= 3 && scrape%8 < 2 }},
	"pushed every minute": {isPushed: true, every: 4 * tick},
}

func fleetOf(job string, via target, instances ...story) (targets []target) {
	for i, shows := range instances {
		via.labels, via.shows = fmt.Sprintf(`job=%q, instance="%d"`, job, i), shows
		targets = append(targets, via)
	}
	return targets
}

func times(n int, shows story) []story { return slices.Repeat([]story{shows}, n) }

// active returns the names of the alerts in a state, by job, during the last part of a history.
func active(t *testing.T, length, last time.Duration, state string, targets []target) map[string][]string {
	t.Helper()
	groups := slices.DeleteFunc(alertingGroups(t), func(g ruleGroup) bool {
		return slices.Contains([]string{"qewa-in-flight", "qewa-slow-budget", "qewa-overflow"}, g.Name)
	})
	h := newHistory(t, groups, length, targets)
	h.evaluateEvery = 2 * tick
	q := query{fmt.Sprintf(`group by (job, alertname) (count_over_time(ALERTS{alertstate=%q}[%ds]))`, state, last/time.Second), length}
	alerts := map[string][]string{}
	for _, s := range h.ask(t, q)[q] {
		alerts[s.labels["job"]] = append(alerts[s.labels["job"]], s.labels["alertname"])
	}
	return alerts
}

func TestARememberedValueKeepsNoAlertPending(t *testing.T) {
	t.Parallel()
	onlyStreams := func(at time.Duration) exposition {
		e := stopping(overloaded)(at)
		e.requests, e.sum = overloaded(at).requests, overloaded(min(at, lastRequest)).requests
		return e
	}
	var targets []target
	for name, via := range paths {
		for trouble, instances := range map[string][]story{
			"an outage is over":          {remembering(2, 0.06), healthy},
			"traffic stops":              {stopping(overloaded), healthy},
			"traffic stops, alone":       {stopping(overloaded)},
			"only streams are left":      {onlyStreams, healthy},
			"the middle one has stopped": {serving(20, 0.5, 0), stopping(healthy)},
		} {
			targets = append(targets, fleetOf(trouble+", "+name, via, instances...)...)
		}
	}
	// Three minutes in, a rate over minutes is still above one, and an ended maximum is still held.
	targets = slices.Concat(targets,
		fleetOf("traffic stops, with the maximum dropped", target{}, withoutMax(stopping(overloaded)), healthy),
		fleetOf("a busy control", target{}, overloaded))
	got := active(t, 5*time.Minute, 2*time.Minute, "pending", targets)
	assert.Equal(t, []string{"a busy control"}, slices.Collect(maps.Keys(got)))
}

func TestAFleetThatRemembersAnOutageStartsNoAlert(t *testing.T) {
	t.Parallel()
	recovered, timedOutOnce := remembering(0.2, 0.06), remembering(0.2, 5)
	got := active(t, 2*time.Minute, 2*time.Minute, "pending", slices.Concat(
		fleetOf("quiet", target{}, times(100, remembering(0.02, 0.06))...),
		// One request in 300 has timed out, on an instance with 5% of the traffic.
		fleetOf("a timeout", target{}, append(times(19, recovered), timedOutOnce)...),
		fleetOf("five timeouts", target{}, append(times(15, recovered), times(5, timedOutOnce)...)...),
		fleetOf("mixed", target{}, append(times(10, recovered), serving(2, 0.05, 0))...)))
	assert.Equal(t, []string{"five timeouts"}, slices.Collect(maps.Keys(got)))
}

func TestPresentSlownessStillAlerts(t *testing.T) {
	t.Parallel()
	const peers = "QewaInstanceSlowerThanPeers"
	recovered := remembering(2, 0.06)
	// Its p99 still comes from a worse outage.
	lessSlow := func(at time.Duration) exposition {
		e := serving(2, 30, 0)(at)
		e.latency[0], e.latency[1], e.latency[3] = 2, 2, 3
		return e
	}
	cases := map[string]struct {
		instances []story
		want      []string
	}{
		"slow, but less than before":    {[]story{lessSlow}, latencyAlerts},
		"beside one that remembers":     {[]story{serving(20, 2, 0), recovered}, append([]string{peers}, latencyAlerts...)},
		"the middle instance remembers": {[]story{serving(20, 0.5, 0), recovered, recovered}, []string{peers}},
		"quiet instances that add up":   {append(times(3, serving(0.5, 5, 0)), remembering(0.5, 0.06)), latencyAlerts[1:]},
		"with the maximum dropped":      {[]story{withoutMax(overloaded)}, latencyAlerts},
	}
	var targets []target
	for name, via := range paths {
		for trouble, c := range cases {
			targets = append(targets, fleetOf(trouble+", "+name, via, c.instances...)...)
		}
	}
	got := active(t, 11*time.Minute, time.Minute, "firing", targets)
	for name := range paths {
		for trouble, c := range cases {
			assert.ElementsMatch(t, c.want, got[trouble+", "+name], "%s, %s", trouble, name)
		}
	}
}
