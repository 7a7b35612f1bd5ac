package main

import (
	"context"
	"log"
	"math"
	"slices"
	"time"

	dto "github.com/prometheus/client_model/go"
)

const (
	readingInterval = 250 * time.Millisecond
	// Short enough to mean "now", yet ten requests lie above the p99.
	exactSpan    = 5 * time.Second
	overallGauge = "http_server_request_duration_overall_qewa_seconds"
	overallPeak  = "http_server_request_duration_overall_qewa_peak_seconds"
	overallMax   = "http_server_request_duration_overall_qewa_max_seconds"
	routeGauge   = "http_server_request_duration_qewa_seconds"
	routeMax     = "http_server_request_duration_qewa_max_seconds"
)

// percentiles are latencies in seconds.
type percentiles struct {
	P50 float64 `json:"p50"`
	P90 float64 `json:"p90"`
	P99 float64 `json:"p99"`
}

func percentilesOf(quantile func(q float64) float64) *percentiles {
	return &percentiles{quantile(0.5), quantile(0.9), quantile(0.99)}
}

// gauges are one series' percentiles and its recent maximum. Without a maximum,
// the percentiles are remembered from before a pause.
type gauges struct {
	percentiles
	Max *float64 `json:"max"`
}

// A peak is in seconds too. Only a percentile above 90 has one.
type peak struct {
	P99 float64 `json:"p99"`
}

// A reading is what each method says of the successful requests at one moment,
// or nil where it has no data.
type reading struct {
	stamp
	Incident  incident     `json:"incident"`
	QEWA      *gauges      `json:"qewa"`
	Peak      *peak        `json:"peak"`
	Histogram *percentiles `json:"histogram"`
	Exact     *percentiles `json:"exact"`
	// Rare is qewa's reading of the rare route alone.
	Rare *gauges `json:"rare"`
}

func (d *demo) takeReadings(ctx context.Context) {
	for sleep(ctx, readingInterval) {
		// Going through the registry shows the page just what a scrape would get.
		families, err := d.registry.Gather()
		if err != nil {
			log.Printf("gathering metrics: %v", err)
		}
		r := reading{Histogram: d.classic.read(), Exact: exactPercentiles(d.journal.requestsOfLast(exactSpan))}
		r.QEWA = gaugesOf(families, overallGauge, overallMax, "")
		r.Rare = gaugesOf(families, routeGauge, routeMax, rareRoute)
		if p99, ok := ofSuccesses(families, overallPeak, "")["99"]; ok {
			r.Peak = &peak{p99}
		}
		d.journal.addReading(r)
	}
}

// gaugesOf returns nil if the series exports no percentiles.
func gaugesOf(families []*dto.MetricFamily, name, maxName, route string) *gauges {
	values := ofSuccesses(families, name, route)
	if len(values) == 0 {
		return nil
	}
	g := &gauges{percentiles: percentiles{values["50"], values["90"], values["99"]}}
	if highest, ok := ofSuccesses(families, maxName, route)[""]; ok {
		g.Max = &highest
	}
	return g
}

// ofSuccesses returns the named gauge's values for a route's 2xx, by percentile.
// The whole service has no route.
func ofSuccesses(families []*dto.MetricFamily, name, route string) map[string]float64 {
	byPercentile := map[string]float64{}
	for _, family := range families {
		if family.GetName() != name {
			continue
		}
		for _, m := range family.GetMetric() {
			if label(m, "status_class") == "2xx" && label(m, "http_route") == route {
				byPercentile[label(m, "percentile")] = m.GetGauge().GetValue()
			}
		}
	}
	return byPercentile
}

func label(m *dto.Metric, name string) string {
	for _, pair := range m.GetLabel() {
		if pair.GetName() == name {
			return pair.GetValue()
		}
	}
	return ""
}

// exactPercentiles returns the nearest-rank percentiles of the successful requests.
func exactPercentiles(requests []request) *percentiles {
	var seconds []float64
	for _, r := range requests {
		if r.succeeded() {
			seconds = append(seconds, r.Seconds)
		}
	}
	if len(seconds) == 0 {
		return nil
	}
	slices.Sort(seconds)
	return percentilesOf(func(q float64) float64 {
		return seconds[int(math.Ceil(q*float64(len(seconds))))-1]
	})
}
