package replay

import (
	"context"
	"fmt"
	"math"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	sdkmetric "go.opentelemetry.io/otel/sdk/metric"
	"go.opentelemetry.io/otel/sdk/metric/metricdata"

	"github.com/qewa-go/qewa/bench/internal/peer"
	"github.com/qewa-go/qewa/bench/internal/stream"
	"github.com/qewa-go/qewa/bench/internal/work"
	"github.com/qewa-go/qewa/otelqewa"
	"github.com/qewa-go/qewa/promqewa"
)

// Dashboard returns what a user's panel shows when Prometheus scrapes every so
// many seconds: promqewa and otelqewa, the same with a quiet window, and then
// a native and a classic histogram, each over a short range and over five minutes.
// The streams must have a checkpoint at every second.
func Dashboard(interval float64) []Method {
	// The range is one minute, or two if one would hold fewer than four scrapes.
	// Its samples span an interval less.
	span := stream.LongWindow - interval
	if 4*interval > stream.LongWindow {
		span += stream.LongWindow
	}
	ranged := func(name string, build func() histogram, span float64) Method {
		return scrapedEvery(interval, fmt.Sprintf("%s histogram, %v min", name, (span+interval)/60), func() instance { return scraping(build)(span) })
	}
	const promGauge, otelGauge = "request_duration_qewa_seconds", "request.duration.qewa"
	return []Method{
		scrapedEvery(interval, "promqewa", func() instance { return newPromExporter(promGauge, 0) }),
		scrapedEvery(interval, "otelqewa", func() instance { return newOTelExporter(otelGauge, 0) }),
		scrapedEvery(interval, "promqewa, quiet window", func() instance { return newPromExporter(promGauge, quietWindow) }),
		scrapedEvery(interval, "otelqewa, quiet window", func() instance { return newOTelExporter(otelGauge, quietWindow) }),
		ranged("native", newNative, span), ranged("native", newNative, stream.UsualWindow-interval),
		ranged("classic", newClassic, span), ranged("classic", newClassic, stream.UsualWindow-interval),
	}
}

// Peaks returns both exporters' peaks, in the same way. Only p99 has one.
func Peaks(interval float64) []Method {
	return []Method{
		scrapedEvery(interval, "promqewa's peak", func() instance { return newPromExporter("request_duration_qewa_peak_seconds", 0) }),
		scrapedEvery(interval, "otelqewa's peak", func() instance { return newOTelExporter("request.duration.qewa.peak", 0) }),
	}
}

func scrapedEvery(interval float64, name string, build Setting) Method {
	return fixed(name, func() instance { return &periodic{build(), interval} })
}

// periodic has a new reading only at a scrape, so the last one stands between them.
type periodic struct {
	instance
	interval float64
}

// scrapeOffset keeps scrapes off the round seconds at which scenarios change.
const scrapeOffset = 7

func (p *periodic) read(at float64) (stream.Reading, bool) {
	if math.Mod(at, p.interval) != scrapeOffset {
		return stream.Reading{}, false
	}
	return p.instance.read(at)
}

// exporter is one of qewa's, with default options apart from its clock and quiet window.
type exporter struct {
	clock
	record func(latency float64)
	// collect returns one gauge's values by their percentile label.
	collect func() map[string]float64
}

func (e *exporter) observe(r stream.Request) {
	e.at = r.At
	e.record(r.Latency)
}

func (e *exporter) read(at float64) (stream.Reading, bool) {
	e.at = at
	values := e.collect()
	var reading stream.Reading
	for i, q := range stream.Quantiles {
		reading[i] = values[fmt.Sprintf("%.4g", 100*q)]
	}
	return reading, len(values) > 0
}

func newPromExporter(gauge string, quiet time.Duration) instance {
	e, registry := &exporter{}, prometheus.NewRegistry()
	tracker := promqewa.New(promqewa.Opts{Name: peer.Name, Help: peer.Help, QuietWindow: quiet, Now: e.now})
	registry.MustRegister(tracker)
	e.record, e.collect = tracker.Observe, func() map[string]float64 {
		values := map[string]float64{}
		for _, family := range work.Must(registry.Gather()) {
			if family.GetName() != gauge {
				continue
			}
			for _, m := range family.GetMetric() {
				values[m.GetLabel()[0].GetValue()] = m.GetGauge().GetValue()
			}
		}
		return values
	}
	return e
}

func newOTelExporter(gauge string, quiet time.Duration) instance {
	e, ctx, reader := &exporter{}, context.Background(), sdkmetric.NewManualReader()
	gauges := work.Must(otelqewa.New(otelqewa.WithReplace(true), otelqewa.WithQuietWindow(quiet), otelqewa.WithNow(e.now)))
	h := peer.OTelHistogram(gauges.Wrap(sdkmetric.NewMeterProvider(sdkmetric.WithReader(reader))))
	e.record = func(latency float64) { h.Record(ctx, latency) }
	e.collect = func() map[string]float64 {
		var collected metricdata.ResourceMetrics
		work.Check(reader.Collect(ctx, &collected))
		values := map[string]float64{}
		for _, scope := range collected.ScopeMetrics {
			for _, m := range scope.Metrics {
				if m.Name != gauge {
					continue
				}
				for _, point := range m.Data.(metricdata.Gauge[float64]).DataPoints {
					percentile, _ := point.Attributes.Value("percentile")
					values[percentile.AsString()] = point.Value
				}
			}
		}
		return values
	}
	return e
}
