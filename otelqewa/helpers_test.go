package otelqewa_test

import (
	"context"
	"fmt"
	"maps"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/testutil/promlint"
	dto "github.com/prometheus/client_model/go"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.opentelemetry.io/otel"
	"go.opentelemetry.io/otel/attribute"
	otelprom "go.opentelemetry.io/otel/exporters/prometheus"
	"go.opentelemetry.io/otel/metric"
	sdkmetric "go.opentelemetry.io/otel/sdk/metric"
	"go.opentelemetry.io/otel/sdk/metric/metricdata"
	"go.uber.org/goleak"

	"github.com/qewa-go/qewa/otelqewa"
)

const ownScope = "github.com/qewa-go/qewa/otelqewa"

var background = context.Background()

// handled gathers what goes to otel.Handle. That is global, so no test here is parallel.
var handled errorLog

func TestMain(m *testing.M) {
	otel.SetErrorHandler(&handled)
	goleak.VerifyTestMain(m)
}

type errorLog struct {
	mu       sync.Mutex
	messages []string
}

func (l *errorLog) Handle(err error) {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.messages = append(l.messages, err.Error())
}

func (l *errorLog) take() []string {
	l.mu.Lock()
	defer l.mu.Unlock()
	messages := l.messages
	l.messages = nil
	return messages
}

func assertHandledOnce(t *testing.T, text string) {
	t.Helper()
	if messages := handled.take(); assert.Len(t, messages, 1) {
		assert.Contains(t, messages[0], text)
	}
}

// newGauges also fails the test if it ends with a report to otel.Handle that it has
// not taken.
func newGauges(t testing.TB, options ...otelqewa.Option) *otelqewa.Gauges {
	t.Helper()
	g, err := otelqewa.New(options...)
	require.NoError(t, err)
	t.Cleanup(func() { assert.Empty(t, handled.take()) })
	return g
}

// way is one of the ways to connect the gauges to a provider and its reader.
type way struct{ option, producer bool }

var viaWrap, viaOption, viaProducer = way{}, way{option: true}, way{producer: true}

// onBothWays runs a test once with Wrap and once with Option, both without the
// producer.
func onBothWays(t *testing.T, test func(*testing.T, way)) {
	t.Run("Wrap", func(t *testing.T) { test(t, viaWrap) })
	t.Run("Option", func(t *testing.T) { test(t, viaOption) })
}

func onEveryWay(t *testing.T, test func(*testing.T, way)) {
	onBothWays(t, test)
	t.Run("Producer", func(t *testing.T) { test(t, viaProducer) })
}

// provider returns one that feeds g.
func (w way) provider(t testing.TB, g *otelqewa.Gauges, options ...sdkmetric.Option) metric.MeterProvider {
	if !w.option {
		return g.Wrap(sdkmetric.NewMeterProvider(options...))
	}
	p := sdkmetric.NewMeterProvider(append(options, g.Option())...)
	require.NoError(t, g.Register(p))
	return p
}

// manual returns a provider that feeds g, and its cumulative reader.
func (w way) manual(t testing.TB, g *otelqewa.Gauges) (metric.MeterProvider, sdkmetric.Reader) {
	reader := sdkmetric.NewManualReader()
	if w.producer {
		reader = sdkmetric.NewManualReader(sdkmetric.WithProducer(g.Producer()))
	}
	return w.provider(t, g, sdkmetric.WithReader(reader)), reader
}

// exported returns a provider that feeds g, and its Prometheus exporter's registry.
func (w way) exported(t testing.TB, g *otelqewa.Gauges, options ...otelprom.Option) (metric.MeterProvider, *prometheus.Registry) {
	if w.producer {
		options = append(options, otelprom.WithProducer(g.Producer()))
	}
	registry := prometheus.NewPedanticRegistry()
	exporter, err := otelprom.New(append(options, otelprom.WithRegisterer(registry))...)
	require.NoError(t, err)
	return w.provider(t, g, sdkmetric.WithReader(exporter)), registry
}

func newDeltaReader() sdkmetric.Reader {
	return sdkmetric.NewManualReader(sdkmetric.WithTemporalitySelector(sdkmetric.DeltaTemporalitySelector))
}

func histogram(t testing.TB, p metric.MeterProvider, name, unit string) metric.Float64Histogram {
	t.Helper()
	h, err := p.Meter("app").Float64Histogram(name, metric.WithUnit(unit))
	require.NoError(t, err)
	return h
}

// with takes keys and values in turn.
func with(pairs ...string) metric.MeasurementOption {
	var attrs []attribute.KeyValue
	for pair := range slices.Chunk(pairs, 2) {
		attrs = append(attrs, attribute.String(pair[0], pair[1]))
	}
	return metric.WithAttributes(attrs...)
}

type clock struct{ elapsed atomic.Int64 }

func (c *clock) now() time.Time          { return time.Unix(1_700_000_000, c.elapsed.Load()) }
func (c *clock) advance(d time.Duration) { c.elapsed.Add(int64(d)) }

// samples maps "name{key=value,…}" to a value. A histogram's value is its count.
type samples map[string]float64

// of returns the samples of one metric, by their labels alone.
func (s samples) of(name string) samples {
	selected := samples{}
	for id, v := range s {
		if labels, ok := strings.CutPrefix(id, name+"{"); ok {
			selected[strings.TrimSuffix(labels, "}")] = v
		}
	}
	return selected
}

func (s samples) nonzero() samples {
	maps.DeleteFunc(s, func(_ string, v float64) bool { return v == 0 })
	return s
}

func (s samples) sum() (total float64) {
	for _, v := range s {
		total += v
	}
	return total
}

func (s samples) names() []string {
	var names []string
	for id := range s {
		name, _, _ := strings.Cut(id, "{")
		names = append(names, name)
	}
	slices.Sort(names)
	return slices.Compact(names)
}

func (s samples) add(name string, attrs attribute.Set, v float64) { s[sampleName(name, attrs)] += v }

func sampleName(name string, attrs attribute.Set) string {
	var labels []string
	for _, kv := range attrs.ToSlice() {
		labels = append(labels, string(kv.Key)+"="+kv.Value.String())
	}
	return name + "{" + strings.Join(labels, ",") + "}"
}

func collectMetrics(t testing.TB, reader sdkmetric.Reader) (all []metricdata.Metrics) {
	t.Helper()
	var collected metricdata.ResourceMetrics
	assert.NoError(t, reader.Collect(background, &collected))
	for _, scope := range collected.ScopeMetrics {
		for _, m := range scope.Metrics {
			assert.Equal(t, strings.Contains(m.Name, ".qewa"), scope.Scope.Name == ownScope, "scope of %s", m.Name)
		}
		all = append(all, scope.Metrics...)
	}
	return all
}

func collect(t testing.TB, reader sdkmetric.Reader) samples {
	t.Helper()
	s := samples{}
	for _, m := range collectMetrics(t, reader) {
		switch data := m.Data.(type) {
		case metricdata.Gauge[float64]:
			addPoints(s, m.Name, data.DataPoints)
		case metricdata.Sum[float64]:
			addPoints(s, m.Name, data.DataPoints)
		case metricdata.Sum[int64]:
			addPoints(s, m.Name, data.DataPoints)
		case metricdata.Histogram[float64]:
			addCounts(s, m.Name, data.DataPoints)
		case metricdata.Histogram[int64]:
			addCounts(s, m.Name, data.DataPoints)
		default:
			t.Errorf("%s is a %T", m.Name, data)
		}
	}
	return s
}

func addPoints[N int64 | float64](s samples, name string, points []metricdata.DataPoint[N]) {
	for _, p := range points {
		s.add(name, p.Attributes, float64(p.Value))
	}
}

func addCounts[N int64 | float64](s samples, name string, points []metricdata.HistogramDataPoint[N]) {
	for _, p := range points {
		s.add(name, p.Attributes, float64(p.Count))
	}
}

func dataOf[D metricdata.Aggregation](t *testing.T, reader sdkmetric.Reader, name string) D {
	t.Helper()
	all := collectMetrics(t, reader)
	i := slices.IndexFunc(all, func(m metricdata.Metrics) bool { return m.Name == name })
	require.GreaterOrEqual(t, i, 0, "no %s", name)
	return all[i].Data.(D)
}

// gather returns the families of the gauges.
func gather(t testing.TB, registry prometheus.Gatherer) []*dto.MetricFamily {
	t.Helper()
	families, err := registry.Gather()
	require.NoError(t, err)
	return slices.DeleteFunc(families, func(f *dto.MetricFamily) bool { return !strings.Contains(f.GetName(), "qewa") })
}

// scrape returns the gauges' samples without the exporter's scope labels, and
// fails on two that a Prometheus server would take for the same.
func scrape(t testing.TB, registry prometheus.Gatherer) samples {
	t.Helper()
	s, seen := samples{}, map[string]bool{}
	for _, family := range gather(t, registry) {
		for _, m := range family.GetMetric() {
			var labels []string
			identity := family.GetName()
			for _, l := range m.GetLabel() {
				if !strings.HasPrefix(l.GetName(), "otel_scope_") {
					labels = append(labels, l.GetName()+"="+l.GetValue())
				}
				if l.GetValue() != "" {
					identity += fmt.Sprintf(" %q=%q", l.GetName(), l.GetValue())
				}
			}
			assert.False(t, seen[identity], "twice: %s", identity)
			seen[identity] = true
			s[family.GetName()+"{"+strings.Join(labels, ",")+"}"] = m.GetGauge().GetValue() + m.GetCounter().GetValue()
		}
	}
	return s
}

func assertPassesLint(t *testing.T, registry prometheus.Gatherer) {
	t.Helper()
	families := gather(t, registry)
	require.NotEmpty(t, families)
	problems, err := promlint.NewWithMetricFamilies(families).Lint()
	require.NoError(t, err)
	assert.Empty(t, problems)
}
