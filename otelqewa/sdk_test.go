package otelqewa

import (
	"os/exec"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.opentelemetry.io/otel/metric"
	"go.opentelemetry.io/otel/metric/noop"
	sdkmetric "go.opentelemetry.io/otel/sdk/metric"
)

func TestAnotherLayoutIsNoticed(t *testing.T) {
	type structOption struct{ sdkmetric.Option }
	plain := sdkmetric.WithView()
	for _, samples := range [][]sdkmetric.Option{{structOption{plain}, plain}, {plain, structOption{plain}}} {
		_, ok := joinOptions(samples, nil)
		assert.False(t, ok)
	}

	type otherProvider struct {
		noop.MeterProvider
		pipes []int
	}
	for _, p := range []metric.MeterProvider{otherProvider{pipes: []int{1}}, noop.NewMeterProvider(), sdkmetric.NewMeterProvider()} {
		filterReplaced, separateViews := findOverrides(p)
		assert.False(t, filterReplaced || separateViews)
		assert.Zero(t, cardinalityLimitOf(p))
	}
	assert.Zero(t, readerOf(noop.Observer{}))
}

func TestReadersAreToldApartWhateverTheFieldsAreCalled(t *testing.T) {
	type line struct{ source sdkmetric.Reader }
	type renamed struct {
		noop.Observer
		count *int
		from  *line
	}
	a, b := &line{sdkmetric.NewManualReader()}, &line{sdkmetric.NewManualReader()}
	assert.Equal(t, readerOf(renamed{from: a, count: new(int)}), readerOf(&renamed{from: a}))
	assert.NotEqual(t, readerOf(renamed{from: a}), readerOf(renamed{from: b}))
}

func TestFailureToJoinOptionsIsAnErrorFromRegister(t *testing.T) {
	g, err := New()
	require.NoError(t, err)
	g.optionFailed.Store(true)
	assert.ErrorContains(t, g.Register(sdkmetric.NewMeterProvider()), "use Gauges.Options")
}

func TestNoPrometheusIsCompiledIn(t *testing.T) {
	output, err := exec.CommandContext(t.Context(), "go", "list", "-deps", ".").Output()
	require.NoError(t, err)
	assert.Contains(t, string(output), "go.opentelemetry.io/otel/metric")
	assert.NotContains(t, string(output), "prometheus")
}
