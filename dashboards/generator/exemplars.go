package main

import "github.com/grafana/grafana-foundation-sdk/go/prometheus"

// exemplars is a query that adds the exemplars of a metric's sum to a graph, and no line.
//
// The graph's own queries cannot do that, because they select gauges. Grafana sends
// a query's expression to query_exemplars too, where Prometheus reads only its
// selectors. Grafana does not run a hidden query, so this one is visible and has no
// result: a counter's rate is never negative.
//
// Grafana keeps the highest exemplar of each step, and others only if they are much
// lower. One that is off the scale sits on the graph's edge and does not stretch the
// axis. Hiding a line by clicking its legend may hide the exemplars too.
func exemplars(sum selector) *prometheus.DataqueryBuilder {
	return line{"exemplars", rate(sum) + " < 0", serviceName}.query().Range().Exemplar(true)
}
