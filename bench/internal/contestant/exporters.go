package contestant

import (
	"context"
	"fmt"
	"math"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	sdkmetric "go.opentelemetry.io/otel/sdk/metric"
	"go.opentelemetry.io/otel/sdk/metric/metricdata"

	"github.com/qewa-go/qewa/bench/internal/peer"
	"github.com/qewa-go/qewa/internal/replay"
	"github.com/qewa-go/qewa/internal/stream"
	"github.com/qewa-go/qewa/internal/work"
	"github.com/qewa-go/qewa/otelqewa"
	"github.com/qewa-go/qewa/promqewa"
)

// Dashboard returns what a user's panel shows when Prometheus scrapes every so
// many seconds: promqewa and otelqewa, the same with a quiet window, and then
// a native and a classic histogram, each over a short range and over five minutes.
// The streams must have a checkpoint at every second.
func Dashboard(interval float64) []replay.Method {
	// The range is one minute, or two if one would hold fewer than four scrapes.
	// Its samples span an interval less.
	span := stream.LongWindow - interval
	if 4*interval > stream.LongWindow {
		span += stream.LongWindow
	}
	ranged := func(name string, build func() replay.Histogram, span float64) replay.Method {
		return scrapedEvery(interval, fmt.Sprintf("%s histogram, %v min", name, (span+interval)/60), func() replay.Instance { return replay.Scraping(build)(span) })
	}
	const promGauge, otelGauge = "request_duration_qewa_seconds", "request.duration.qewa"
	return []replay.Method{
		scrapedEvery(interval, "promqewa", func() replay.Instance { return newPromExporter(promGauge, 0) }),
		scrapedEvery(interval, "otelqewa", func() replay.Instance { return newOTelExporter(otelGauge, 0) }),
		scrapedEvery(interval, "promqewa, quiet window", func() replay.Instance { return newPromExporter(promGauge, replay.QuietWindow) }),
		scrapedEvery(interval, "otelqewa, quiet window", func() replay.Instance { return newOTelExporter(otelGauge, replay.QuietWindow) }),
		ranged("native", replay.NewNative, span), ranged("native", replay.NewNative, stream.UsualWindow-interval),
		ranged("classic", replay.NewClassic, span), ranged("classic", replay.NewClassic, stream.UsualWindow-interval),
	}
}

// Peaks returns both exporters' peaks, in the same way. Only p99 has one.
func Peaks(interval float64) []replay.Method {
	return []replay.Method{
		scrapedEvery(interval, "promqewa's peak", func() replay.Instance { return newPromExporter("request_duration_qewa_peak_seconds", 0) }),
		scrapedEvery(interval, "otelqewa's peak", func() replay.Instance { return newOTelExporter("request.duration.qewa.peak", 0) }),
	}
}

func scrapedEvery(interval float64, name string, build replay.Setting) replay.Method {
	return replay.Fixed(name, func() replay.Instance { return &periodic{build(), interval} })
}

// periodic has a new reading only at a scrape, so the last one stands between them.
type periodic struct {
	replay.Instance
	interval float64
}

// scrapeOffset keeps scrapes off the round seconds at which scenarios change.
const scrapeOffset = 7

func (p *periodic) Read(at float64) (stream.Reading, bool) {
	if math.Mod(at, p.interval) != scrapeOffset {
		return stream.Reading{}, false
	}
	return p.Instance.Read(at)
}

// exporter is one of qewa's, with default options apart from its clock and quiet window.
type exporter struct {
	replay.Clock
	record func(latency float64)
	// collect returns one gauge's values by their percentile label.
	collect func() map[string]float64
}

func (e *exporter) Observe(r stream.Request) {
	e.At = r.At
	e.record(r.Latency)
}

func (e *exporter) Read(at float64) (stream.Reading, bool) {
	e.At = at
	values := e.collect()
	var reading stream.Reading
	for i, q := range stream.Quantiles {
		reading[i] = values[fmt.Sprintf("%.4g", 100*q)]
	}
	return reading, len(values) > 0
}

func newPromExporter(gauge string, quiet time.Duration) replay.Instance {
	e, registry := &exporter{}, prometheus.NewRegistry()
	tracker := promqewa.New(promqewa.Opts{Name: peer.Name, Help: peer.Help, QuietWindow: quiet, Now: e.Now})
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

func newOTelExporter(gauge string, quiet time.Duration) replay.Instance {
	e, ctx, reader := &exporter{}, context.Background(), sdkmetric.NewManualReader()
	gauges := work.Must(otelqewa.New(otelqewa.WithReplace(true), otelqewa.WithQuietWindow(quiet), otelqewa.WithNow(e.Now)))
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
