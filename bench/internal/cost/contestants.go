package cost

import (
	"fmt"
	"time"

	"github.com/VictoriaMetrics/metrics"
	"github.com/prometheus/client_golang/prometheus"

	"github.com/qewa-go/qewa/bench/internal/peer"
	"github.com/qewa-go/qewa/internal/stream"
	"github.com/qewa-go/qewa/promqewa"
)

// The names of the contestants that targets refer to.
const (
	coreTracker  = "core.Tracker"
	promGauges   = "promqewa"
	classic      = "classic histogram"
	native       = "native histogram"
	otelExplicit = "OpenTelemetry explicit"
)

var labelNames = []string{"method", "route", "status"}

type labelSet struct{ method, route, status string }

func labelSets(n int) []labelSet {
	sets := make([]labelSet, n)
	for i := range sets {
		sets[i] = labelSet{"GET", fmt.Sprintf("/api/v1/resource%d", i), "2xx"}
	}
	return sets
}

// series is one label set of a contestant's metric.
type series struct {
	// observeAll holds the loop itself, so that no call of ours is timed with
	// each value.
	observeAll func(values []float64)
	// lookUp finds the series by its labels, and then observes.
	lookUp func(v float64)
}

// family is a contestant's labelled metric.
type family struct {
	series func(labelSet) series
	exposition
}

// limits lifts qewa's defaults for runs that would reach them. The zero value
// keeps them.
type limits struct {
	maxSeries           int
	window, quietWindow time.Duration
}

// roomFor keeps so many series from overflowing, or going idle and so being
// cheap to scrape, however long the run takes.
func roomFor(sets int) limits { return limits{maxSeries: sets, window: time.Hour} }

type contestant struct {
	name  string
	build func(limits) family
	ours  bool
	// summary ones keep no buckets, so targets against histograms pass them over.
	summary bool
	// bulky ones need too much memory to stand beside the others in the scrapes.
	bulky bool
}

func contestants() []contestant {
	return []contestant{
		{name: promGauges, ours: true, build: newPromQEWA},
		{name: otelReplacing, ours: true, build: newOTelReplacing},
		{name: classic, build: func(limits) family { return newHistogramVec(peer.Classic(), textFormat) }},
		{name: native, build: func(limits) family { return newHistogramVec(peer.Native(), protobufFormat) }},
		{name: "client_golang Summary", summary: true, bulky: true, build: newSummaryVec},
		{name: otelExplicit, build: newOTelExplicit},
		{name: "OpenTelemetry exponential", build: newOTelExponential},
		{name: "VictoriaMetrics histogram", build: newVictoriaHistogram},
		{name: "VictoriaMetrics summary", summary: true, build: newVictoriaSummary},
	}
}

func newPromQEWA(l limits) family {
	vec := promqewa.NewVec(promqewa.Opts{Name: peer.Name, Help: peer.Help, MaxSeries: l.maxSeries, Window: l.window, QuietWindow: l.quietWindow}, labelNames)
	return family{func(s labelSet) series {
		held := vec.WithLabelValues(s.method, s.route, s.status)
		return series{func(values []float64) {
			for _, v := range values {
				held.Observe(v)
			}
		}, func(v float64) { vec.WithLabelValues(s.method, s.route, s.status).Observe(v) }}
	}, exposeCollector(vec, textFormat)}
}

// The two client_golang vecs are not called through their common interface,
// which would make the label values escape to the heap at each lookup.

func newHistogramVec(opts prometheus.HistogramOpts, format string) family {
	vec := prometheus.NewHistogramVec(opts, labelNames)
	return family{func(s labelSet) series {
		return series{
			observeAll(vec.WithLabelValues(s.method, s.route, s.status)),
			func(v float64) { vec.WithLabelValues(s.method, s.route, s.status).Observe(v) },
		}
	}, exposeCollector(vec, format)}
}

func newSummaryVec(limits) family {
	vec := prometheus.NewSummaryVec(peer.Summary(), labelNames)
	return family{func(s labelSet) series {
		return series{
			observeAll(vec.WithLabelValues(s.method, s.route, s.status)),
			func(v float64) { vec.WithLabelValues(s.method, s.route, s.status).Observe(v) },
		}
	}, exposeCollector(vec, textFormat)}
}

func observeAll(o prometheus.Observer) func([]float64) {
	return func(values []float64) {
		for _, v := range values {
			o.Observe(v)
		}
	}
}

func (s labelSet) victoriaName() string {
	return fmt.Sprintf("%s{method=%q,route=%q,status=%q}", peer.Name, s.method, s.route, s.status)
}

func newVictoriaHistogram(limits) family {
	set := metrics.NewSet()
	return family{func(s labelSet) series {
		name := s.victoriaName()
		held := set.GetOrCreateHistogram(name)
		return series{func(values []float64) {
			for _, v := range values {
				held.Update(v)
			}
		}, func(v float64) { set.GetOrCreateHistogram(name).Update(v) }}
	}, exposeSet(set)}
}

func newVictoriaSummary(limits) family {
	const defaultWindow = 5 * time.Minute
	set, quantiles := metrics.NewSet(), stream.Quantiles[:]
	return family{func(s labelSet) series {
		name := s.victoriaName()
		held := set.GetOrCreateSummaryExt(name, defaultWindow, quantiles)
		return series{func(values []float64) {
			for _, v := range values {
				held.Update(v)
			}
		}, func(v float64) { set.GetOrCreateSummaryExt(name, defaultWindow, quantiles).Update(v) }}
	}, exposeSet(set)}
}
