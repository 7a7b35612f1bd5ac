// Probe feeds both exporters a little of everything, and prints the series and
// label values that come out. It compiles against the first release's API, so
// that it runs in a checkout of any release.
package main

import (
	"fmt"
	"log"
	"slices"
	"strings"

	"github.com/prometheus/client_golang/prometheus"
	dto "github.com/prometheus/client_model/go"
)

func main() {
	probePrometheus()
	probeOpenTelemetry()
}

func check(err error) {
	if err != nil {
		log.Fatal(err)
	}
}

// printSeries prints a series with its label names. Label values are printed
// for gauges only, since a counter may exist before anything has reached it.
func printSeries(exporter, kind, name string, labels map[string]string) {
	var keys []string
	for key, value := range labels {
		keys = append(keys, key)
		if kind == "gauge" {
			fmt.Printf("label %s %s=%q\n", exporter, key, value)
		}
	}
	slices.Sort(keys)
	fmt.Printf("series %s %s{%s} %s\n", exporter, name, strings.Join(keys, ","), kind)
}

func printRegistry(exporter string, registry prometheus.Gatherer) {
	families, err := registry.Gather()
	check(err)
	for _, family := range families {
		if family.GetType() == dto.MetricType_HISTOGRAM {
			continue // the SDK's own
		}
		for _, m := range family.GetMetric() {
			labels := map[string]string{}
			for _, label := range m.GetLabel() {
				labels[label.GetName()] = label.GetValue()
			}
			printSeries(exporter, strings.ToLower(family.GetType().String()), family.GetName(), labels)
		}
	}
}
