package cost

import (
	"errors"
	"io"
	"time"

	"github.com/VictoriaMetrics/metrics"
	"github.com/prometheus/client_golang/prometheus"
	dto "github.com/prometheus/client_model/go"

	"github.com/qewa-go/qewa/bench/internal/peer"
	"github.com/qewa-go/qewa/bench/internal/report"
	"github.com/qewa-go/qewa/core"
	"github.com/qewa-go/qewa/internal/stream"
	"github.com/qewa-go/qewa/internal/work"
)

const (
	classicObserve = "classic Observe"
	trackerObserve = "core.Tracker: Observe"
	trackerRead    = "core.Tracker: Observe, then Quantile"
	classicRead    = "classic histogram: Write, buckets only"
	sketchRead     = "DDSketch: one quantile"
)

func (m *measurement) read() {
	quiet := []*quietReader{newQuietReader("quiet series", 0), newQuietReader("quiet series with a quiet window", quietWindows*shortWindow)}
	jobs := readJobs()
	for _, r := range quiet {
		jobs = append(jobs, r.jobs()...)
	}
	results := m.race("read", jobs)
	quantile := results.of(trackerRead).less(results.of(trackerObserve))
	m.timeTarget("`Quantile` on a busy series", quantile, results.of(classicObserve), 12)
	table := report.NewTable("`Quantile(0.99)` on a", "ns", "multiple of a classic histogram's `Observe`")
	addRow := func(name string, t timing) {
		ratio, _ := t.over(results.of(classicObserve))
		table.Add(name, report.Number(t.nanoseconds), report.Number(ratio))
	}
	addRow("busy series", quantile)
	for _, r := range quiet {
		observing := results.of(r.name + observeOnly)
		reading := results.of(r.name + observeAndRead).less(observing)
		addRow(r.name, reading)
		m.timeTarget("`Quantile` on a "+r.name, reading, results.of(classicObserve), 15)
		m.err = errors.Join(m.err, checkQuiet(observing), r.check())
	}
	m.fields["reads"] = table.String()
	m.fields["classicRead"] = report.Number(results.of(classicRead).nanoseconds)
	m.fields["sketchRead"] = report.Number(results.of(sketchRead).nanoseconds)
}

func repeating(name string, operation func()) job {
	return job{name: name, run: func(n int) {
		for range n {
			operation()
		}
	}}
}

// readJobs read one series in the process, by the cheapest way that each offers.
func readJobs() []job {
	tracker, sketch, set := work.Must(core.NewTracker(core.Options{})), peer.Sketch(), metrics.NewSet()
	victoria := set.NewSummaryExt(peer.Name, time.Hour, stream.Quantiles[:])
	histogram, sparse := prometheus.NewHistogram(peer.Classic()), prometheus.NewHistogram(peer.Native())
	summary := prometheus.NewSummary(peer.Summary())
	for _, v := range latencies {
		for _, o := range []prometheus.Observer{tracker, histogram, sparse, summary, prometheus.ObserverFunc(victoria.Update)} {
			o.Observe(v)
		}
		work.Check(sketch.Add(v))
	}
	writing := func(m prometheus.Metric) func() {
		return func() { work.Check(m.Write(new(dto.Metric))) }
	}
	return []job{
		feeding(classicObserve, observeAll(histogram)),
		heated(trackerJob(trackerObserve, tracker)),
		// A read costs more the fuller the tracker's batch is, so writes go on between reads.
		feeding(trackerRead, func(values []float64) {
			for _, v := range values {
				tracker.Observe(v)
				if _, ok := tracker.Quantile(0.99); !ok {
					panic("the tracker went idle while its reads were timed")
				}
			}
		}),
		repeating("core.Tracker: Snapshot", func() { tracker.Snapshot() }),
		repeating(classicRead, writing(histogram)),
		repeating("native histogram: Write, buckets only", writing(sparse)),
		repeating("client_golang Summary: Write", writing(summary)),
		repeating("VictoriaMetrics summary: WritePrometheus", func() { set.WritePrometheus(io.Discard) }),
		repeating(sketchRead, func() { work.Must(sketch.GetValueAtQuantile(0.99)) }),
	}
}
