package prometheus_test

import (
	"maps"
	"slices"

	"github.com/prometheus/common/model"
)

// This file says what each query of the dashboards should show.

// fleetOrHighest is the fleet's estimate where the rules have one. They have
// none while only some instances are chosen, and may have none for a few events,
// since they look back less far than a reading does.
func fleetOrHighest(q float64, chosen choices) measure {
	return func(h history) span {
		switch {
		case chosen["instance"][0] != allValues || !h.events[0].inFleet:
			return highest(q)(h)
		case len(h.events) < 30:
			return eitherOf(merged(q), highest(q))(h)
		}
		return merged(q)(h)
	}
}

// ifOneJob keeps shown only if all has a single job, as the band does.
func ifOneJob(shown, all history) history {
	jobs := all.groupBy(func(labels model.LabelSet) string { return string(labels["job"]) })
	return shown.where(func(event) bool { return len(jobs) == 1 })
}

func withPeak(h history, q float64) history {
	return h.where(func(event) bool { return q > 0.9 })
}

// expectations gives what each query should show, by "title/refId". q is the
// quantile of the panel in hand.
type expectations func(all history, chosen choices, q float64) map[string]expectation

func budgeted(e event) bool { return e.hasThreshold() && !e.fastFailure() }

func httpExpectations(all history, chosen choices, q float64) map[string]expectation {
	byRoute := []string{"http_request_method", "http_route"}
	service := all.of(serviceMetric)
	timed := service.with("status_class", chosen["status_class"]...)
	routes := all.of(routeMetric).with("http_route", chosen["route"]...)
	timedRoutes := routes.with("status_class", append(slices.Clone(chosen["status_class"]), overflow)...)
	middleware := service.where(func(e event) bool { return !e.fromOpenTelemetry })
	ofFleet := func(q float64) measure { return fleetOrHighest(q, chosen) }
	ofRoute := func(q float64) measure { return eitherOf(merged(q), highest(q)) }

	want := map[string]expectation{
		"Services/up":         expect(service, instances),
		"Services/down":       expect(service, zero),
		"Instances/in flight": expect(middleware, inFlight, "instance"),

		"Error share/errors":                 expect(service, shareOf(event.failed)),
		"Slow share/budget":                  expect(service.where(budgeted), shareOf(event.slow)),
		"Instances up/up":                    expect(service, instances),
		"p$percentile by route/routes":       expect(timedRoutes, ofRoute(q), "http_request_method", "http_route", "status_class").top(),
		"p$percentile by instance/instances": expect(timed, highest(q), "instance", "status_class").top(),
		"Requests by status/requests":        expect(service, rate, "status_class"),

		"Error share by route/errors":        expect(routes, shareOf(event.failed), byRoute...).unlessZero(),
		"Error share by instance/errors":     expect(service, shareOf(event.failed), "instance").unlessZero(),
		"Requests by route/requests":         expect(routes, rate, byRoute...).top(),
		"Slow share by route/slow":           expect(routes.where(budgeted), shareOf(event.slow), byRoute...).unlessZero(),
		"Slow share of $status_class/chosen": expect(timed.where(event.hasThreshold), shareOf(event.slow)),
		"Requests in overflow/overflow":      expect(all.of(routeMetric), rateOf(event.overflowed)),
		"Requests in flight/instances":       expect(middleware, inFlight, "instance"),

		"p$percentile peak by route/routes":       expect(withPeak(timedRoutes, q), peak(q), byRoute...).top(),
		"p$percentile peak by instance/instances": expect(withPeak(timed, q), peak(q), "instance"),
		"Recent maximum/max":                      expect(timed, recentMax),
		"p$percentile by status/classes":          expect(service, highest(q), "status_class"),
	}
	maps.Copy(want, tableExpectations("Services", service, timed, ofFleet))
	maps.Copy(want, tableExpectations("Routes", routes, timedRoutes, ofRoute, byRoute...))
	maps.Copy(want, tableExpectations("Instances", service, timed, highest, "instance"))
	maps.Copy(want, dependencyExpectations(all.of(clientMetric), q, ofRoute))
	for _, title := range []string{"p$percentile of $status_class", boundsPanel} {
		maps.Copy(want, bandExpectations(title, timed, service, q, ofFleet(q)))
	}
	return want
}

// The chosen routes and status classes do not apply to calls.
func dependencyExpectations(calls history, q float64, latency func(q float64) measure) map[string]expectation {
	byHost := []string{"server_address", "server_port"}
	want := map[string]expectation{
		"Dependencies/2xx p99":       expect(calls.with("status_class", "2xx"), latency(0.99), byHost...),
		"Dependencies/canceled":      expect(calls, shareOf(event.canceled), byHost...),
		"p$percentile by host/hosts": expect(calls, latency(q), "server_address", "server_port", "status_class"),
		"Error share by host/errors": expect(calls, shareOf(event.failed), byHost...),
		"Calls by host/calls":        expect(calls, rate, byHost...),
	}
	maps.Copy(want, tableExpectations("Dependencies", calls, calls, latency, byHost...))
	return want
}

func tableExpectations(title string, all, timed history, latency func(q float64) measure, by ...string) map[string]expectation {
	return map[string]expectation{
		title + "/state":  expect(all, calmState, by...),
		title + "/rate":   expect(all, rate, by...),
		title + "/errors": expect(all, shareOf(event.failed), by...),
		title + "/slow":   expect(all.where(budgeted), shareOf(event.slow), by...),
		title + "/p50":    expect(timed, ofBusiestClass(latency(0.5)), by...),
		title + "/p99":    expect(timed, latency(0.99), by...),
		title + "/peak":   expect(timed, peak(0.99), by...),
	}
}

func bandExpectations(title string, shown, all history, q float64, fleet measure) map[string]expectation {
	band := ifOneJob(shown, all)
	return map[string]expectation{
		title + "/fleet":   expect(shown, fleet, "status_class"),
		title + "/highest": expect(band, highest(q)),
		title + "/lowest":  expect(band, lowest(q)),
		title + "/peak":    expect(withPeak(band, q), peak(q)),
	}
}

func metricExpectations(all history, chosen choices, q float64) map[string]expectation {
	label := chosen["label"][0]
	whole := all.of(chosen["metric"][0])
	shown := whole.where(event.timed).with(label, chosen["value"]...)
	compared := shown.where(func(e event) bool { return e.inHistogram })
	const (
		bucketWidth = 2.5 // the widest ratio of two default buckets
		comparison  = "p$percentile and histogram_quantile, on the instances that export both"
	)

	want := map[string]expectation{
		"Services/state": expect(whole, orAlert(stateActive)),
		"Services/up":    expect(whole, instances),
		"Services/down":  expect(whole, zero),
		"Services/rate":  expect(shown, rate),
		"Services/slow":  expect(shown.where(event.hasThreshold), shareOf(event.slow)),

		"p$percentile by $label/values":       expect(shown, highest(q), label, "status_class").top(),
		"Recent maximum/max":                  expect(shown, recentMax),
		"Mean/mean":                           expect(shown, mean),
		"Observations by $label/observations": expect(shown, rate, label).top(),
		"Share above the threshold/slow":      expect(shown.where(event.hasThreshold), shareOf(event.slow)),
		"Overflow and dropped/overflow":       expect(whole, rateOf(event.overflowed)),
		"Overflow and dropped/dropped":        expect(whole, rateOf(event.dropped)),

		comparison + "/highest":   expect(compared, highest(q), "status_class"),
		comparison + "/lowest":    expect(compared, lowest(q), "status_class"),
		comparison + "/histogram": expect(compared, quantile(q, bucketWidth)),
	}
	fleet := fleetOrHighest(q, chosen)
	if chosen["metric"][0] == routeMetric { // which has several label sets in a status class
		fleet = highest(q)
	}
	for _, title := range []string{"p$percentile", "p$each_percentile"} {
		maps.Copy(want, bandExpectations(title, shown, whole, q, fleet))
	}
	return want
}
