package cost

import (
	"context"
	"fmt"

	"github.com/prometheus/client_golang/prometheus"
	"go.opentelemetry.io/otel/attribute"
	otelprom "go.opentelemetry.io/otel/exporters/prometheus"
	"go.opentelemetry.io/otel/metric"
	sdkmetric "go.opentelemetry.io/otel/sdk/metric"

	"github.com/qewa-go/qewa/bench/internal/peer"
	"github.com/qewa-go/qewa/bench/internal/report"
	"github.com/qewa-go/qewa/internal/work"
	"github.com/qewa-go/qewa/otelqewa"
)

const (
	otelReplacing   = "otelqewa, replacing"
	otelInstruments = "otelqewa, replacing, without Producer"
	otelAlongside   = "otelqewa, alongside"
	otelOption      = "otelqewa, alongside, with Option instead of Wrap"
)

// newProvider returns the SDK with its Prometheus exporter, set to export only
// what the other contestants do. producer may be nil.
func newProvider(format string, producer sdkmetric.Producer, options ...sdkmetric.Option) (metric.MeterProvider, exposition) {
	registry := prometheus.NewRegistry()
	exporterOptions := []otelprom.Option{otelprom.WithRegisterer(registry), otelprom.WithoutScopeInfo(), otelprom.WithoutTargetInfo()}
	if producer != nil {
		exporterOptions = append(exporterOptions, otelprom.WithProducer(producer))
	}
	options = append(options, sdkmetric.WithReader(work.Must(otelprom.New(exporterOptions...))), sdkmetric.WithCardinalityLimit(0))
	return sdkmetric.NewMeterProvider(options...), exposeRegistry(registry, format)
}

func (s labelSet) attributes() metric.MeasurementOption {
	return metric.WithAttributeSet(attribute.NewSet(
		attribute.String("method", s.method), attribute.String("route", s.route), attribute.String("status", s.status)))
}

// otelFamily's series are always looked up, as an instrument has no handles.
func otelFamily(provider metric.MeterProvider, e exposition) family {
	ctx, histogram := context.Background(), peer.OTelHistogram(provider)
	return family{func(s labelSet) series {
		options := []metric.RecordOption{s.attributes()}
		return series{func(values []float64) {
			for _, v := range values {
				histogram.Record(ctx, v, options...)
			}
		}, func(v float64) { histogram.Record(ctx, v, options...) }}
	}, e}
}

func newOTelExplicit(limits) family { return otelFamily(newProvider(textFormat, nil)) }

func newOTelExponential(limits) family {
	return otelFamily(newProvider(protobufFormat, nil, peer.OTelExponential()))
}

func newOTelReplacing(l limits) family { return otelFamily(producing(l, true)) }

func newGauges(l limits, replace bool) *otelqewa.Gauges {
	return work.Must(otelqewa.New(otelqewa.WithReplace(replace),
		otelqewa.WithCardinalityLimit(0), otelqewa.WithMaxSeries(l.maxSeries), otelqewa.WithWindow(l.window)))
}

// producing is the set-up that the manual recommends.
func producing(l limits, replace bool) (metric.MeterProvider, exposition) {
	gauges := newGauges(l, replace)
	provider, e := newProvider(textFormat, gauges.Producer())
	return gauges.Wrap(provider), e
}

// otelSetup is a way to build a provider.
type otelSetup struct {
	name  string
	build func(limits) (metric.MeterProvider, exposition)
}

var otelSetups = []otelSetup{
	{otelExplicit, func(limits) (metric.MeterProvider, exposition) { return newProvider(textFormat, nil) }},
	{otelReplacing, func(l limits) (metric.MeterProvider, exposition) { return producing(l, true) }},
	{otelInstruments, func(l limits) (metric.MeterProvider, exposition) {
		provider, e := newProvider(textFormat, nil)
		return newGauges(l, true).Wrap(provider), e
	}},
	{otelAlongside, func(l limits) (metric.MeterProvider, exposition) { return producing(l, false) }},
	{otelOption, func(l limits) (metric.MeterProvider, exposition) {
		gauges := newGauges(l, false)
		return newProvider(textFormat, gauges.Producer(), gauges.Option())
	}},
}

func (s otelSetup) family(l limits) family { return otelFamily(s.build(l)) }

func (s otelSetup) hotRecord() job {
	return heated(feeding(s.name, s.family(limits{}).series(labelSets(1)[0]).observeAll))
}

func (s otelSetup) quietRecord() job {
	f := s.family(quietLimits)
	var all [quietSets]series
	for i, set := range labelSets(quietSets) {
		all[i] = f.series(set)
	}
	return feeding(s.name, func(values []float64) {
		for i, v := range values {
			all[i%quietSets].lookUp(v)
		}
	})
}

// freshRecord makes the attribute set and its option anew for each value, as
// otelhttp and otelgrpc do.
func (s otelSetup) freshRecord() job {
	provider, _ := s.build(quietLimits)
	ctx, histogram, sets := context.Background(), peer.OTelHistogram(provider), labelSets(quietSets)
	return feeding(s.name, func(values []float64) {
		for i, v := range values {
			histogram.Record(ctx, v, sets[i%quietSets].attributes())
		}
	})
}

func (s otelSetup) counterAdd() job {
	provider, _ := s.build(limits{})
	ctx, options := context.Background(), []metric.AddOption{labelSets(1)[0].attributes()}
	counter := work.Must(provider.Meter("bench").Int64Counter("requests"))
	return repeating(s.name, func() { counter.Add(ctx, 1, options...) })
}

func (s otelSetup) gather(sets int) job {
	f := s.family(roomFor(sets))
	f.fill(labelSets(sets), scrapeObservations)
	return repeating(s.name, func() { f.exported() })
}

func (m *measurement) raceSetups(title string, newJob func(otelSetup) job, more ...job) timings {
	var jobs []job
	for _, s := range otelSetups {
		jobs = append(jobs, newJob(s))
	}
	return m.race("OpenTelemetry, "+title, append(jobs, more...))
}

func (m *measurement) openTelemetry() {
	hot := m.raceSetups("hot Record", otelSetup.hotRecord)
	quiet := m.raceSetups("quiet Record", otelSetup.quietRecord)
	fresh := m.raceSetups("quiet Record with a fresh option", otelSetup.freshRecord)
	adds := m.raceSetups("counter Add", otelSetup.counterAdd)
	m.timeTarget("hot Record, replacing", hot.of(otelReplacing), hot.of(otelExplicit), 0.4)
	m.timeTarget("hot Record, alongside", hot.of(otelAlongside), hot.of(otelExplicit), 1.35)
	m.timeTarget("quiet Record, fresh option", fresh.of(otelReplacing), fresh.of(otelExplicit), 1)
	allocations := max(hot.of(otelReplacing).allocations, hot.of(otelAlongside).allocations)
	m.target("allocations in Record", "none", allocations, 0)
	m.fields["otelAllocations"] = fmt.Sprintf("%.0f", allocations)

	sets := m.run.Size(1000, 100)
	heap := map[string]float64{}
	for _, s := range otelSetups {
		heap[s.name] = contestant{build: s.family}.footprint(labelSets(sets), scrapeObservations).manyBytes
		m.detail(fmt.Sprintf("%s: %.0f bytes for each label set", s.name, heap[s.name]))
	}
	m.target("heap, replacing", otelExplicit, heap[otelReplacing]/heap[otelExplicit], 0.5)
	gathers := m.otelGathers(sets)

	table := report.NewTable("set-up", "`Record`, hot", "`Record`, quiet", "`Record`, new attributes", "`Add` on a counter", "collection", "heap")
	for _, s := range otelSetups[1:] {
		row := []string{s.name}
		for _, results := range []timings{hot, quiet, fresh, adds, gathers} {
			ratio, _ := results.of(s.name).over(results.of(otelExplicit))
			row = append(row, report.Number(ratio))
		}
		table.Add(append(row, report.Number(heap[s.name]/heap[otelExplicit]))...)
	}
	m.fields["otel"], m.fields["otelSets"] = table.String(), report.Count(sets)
	m.detail(table.String())
	m.err = checkQuiet(quiet.of(otelReplacing))
}

// otelGathers times a registry's Gather with so many label sets, and with ten
// times as many in the same race.
func (m *measurement) otelGathers(sets int) timings {
	defer func(rounds int) { m.rounds = rounds }(m.rounds)
	m.rounds = m.run.Size(21, 3) // a Gather is far longer than a turn

	explicit, replacing := otelSetups[0].gather(10*sets), otelSetups[1].gather(10*sets)
	explicit.name, replacing.name = explicit.name+", tenfold", replacing.name+", tenfold"
	results := m.raceSetups("Gather", func(s otelSetup) job { return s.gather(sets) }, explicit, replacing)
	few, many := results.of(otelReplacing), results.of(replacing.name)
	m.timeTarget("Gather, replacing", few, results.of(otelExplicit), 1.5)
	m.timeTarget("Gather of "+report.Count(10*sets)+" label sets", many, results.of(explicit.name), 1.5)
	m.fields["gatherFew"], m.fields["gatherMany"] = few.compared(results.of(otelExplicit)), many.compared(results.of(explicit.name))
	m.fields["otelManySets"] = report.Count(10 * sets)
	few.name = "that of " + report.Count(sets)
	m.timeTarget("growth of that Gather", many, few, 10*linearLimit)
	return results
}
