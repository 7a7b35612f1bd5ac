package naming

import (
	"math"
	"math/big"
	"strconv"
	"testing"

	"github.com/prometheus/otlptranslator"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"

	"github.com/qewa-go/qewa/internal/proptest"
)

func TestMain(m *testing.M) { proptest.Main(m) }

func TestNames(t *testing.T) {
	for kind, want := range map[Kind][3]string{
		Quantile:     {"x.qewa", "x_qewa_seconds", "x_qewa"},
		Peak:         {"x.qewa.peak", "x_qewa_peak_seconds", "x_qewa_peak"},
		Max:          {"x.qewa.max", "x_qewa_max_seconds", "x_qewa_max"},
		Observations: {"x.qewa.observations", "x_qewa_observations_total", "x_qewa_observations_total"},
		Observed:     {"x.qewa.observed", "x_qewa_observed_seconds_total", "x_qewa_observed_total"},
		Slow:         {"x.qewa.slow", "x_qewa_slow_total", "x_qewa_slow_total"},
		Dropped:      {"x.qewa.dropped", "x_qewa_dropped_total", "x_qewa_dropped_total"},
		Overflow:     {"x.qewa.overflow", "x_qewa_overflow_total", "x_qewa_overflow_total"},
	} {
		assert.Equal(t, want, [3]string{kind.Instrument("x"), kind.Prometheus("x_seconds"), kind.Prometheus("x")})
	}
}

func TestOnlyAWholeLastWordIsAUnit(t *testing.T) {
	for name, want := range map[string]string{
		"x_milliseconds":     "x_qewa_milliseconds",
		"x_bytes_seconds":    "x_bytes_qewa_seconds",
		"x_bytes_per_second": "x_qewa_bytes_per_second",
		"seconds":            "seconds_qewa",
		"_seconds":           "_seconds_qewa",
		"x_seconds_left":     "x_seconds_left_qewa",
	} {
		assert.Equal(t, want, Quantile.Prometheus(name))
	}
}

// The translator is the one that OpenTelemetry's exporter and Prometheus' OTLP
// receiver use.
func TestBothRoutesGiveTheSameNameInPrometheus(t *testing.T) {
	namer := otlptranslator.NewMetricNamer("", otlptranslator.UnderscoreEscapingWithSuffixes)
	translate := func(name, unit string, kind otlptranslator.MetricType) string {
		translated, err := namer.Build(otlptranslator.Metric{Name: name, Unit: unit, Type: kind})
		require.NoError(t, err)
		return translated
	}
	for _, unit := range []string{
		"", "{row}", "s", "ms", "us", "ns", "min", "h", "d", "By", "KiBy", "MiBy", "GiBy", "TiBy", "KBy", "MBy", "GBy", "TBy",
		"m", "V", "A", "J", "W", "g", "Cel", "Hz", "%", "By/s", "m/h", "{row}/s",
	} {
		histogram := translate("db.query", unit, otlptranslator.MetricTypeHistogram)
		for _, kind := range []Kind{Quantile, Peak, Max, Observations, Observed, Slow, Dropped, Overflow} {
			var metricType otlptranslator.MetricType = otlptranslator.MetricTypeGauge
			if kind.IsCounter {
				metricType = otlptranslator.MetricTypeMonotonicCounter
			}
			ownUnit := ""
			if kind.HasUnit {
				ownUnit = unit
			}
			assert.Equal(t, translate(kind.Instrument("db.query"), ownUnit, metricType), kind.Prometheus(histogram), unit)
		}
	}
}

func TestHelpAddsOneSentence(t *testing.T) {
	for _, help := range []string{"Time taken", "Time taken.", " Time taken.\n"} {
		assert.Equal(t, "Time taken. Sum of observations.", Observed.Help(help))
	}
	assert.Equal(t, "Sum of observations.", Observed.Help(" "))
}

func TestPercentileHasNoFloatNoise(t *testing.T) {
	for q, want := range map[float64]string{
		0.5: "50", 0.57: "57", 0.07: "7", 0.1: "10", 0.999: "99.9", 0.9999: "99.99", 0.001: "0.1", 0.00005: "0.005", 0.105: "10.5",
	} {
		assert.Equal(t, want, Percentile(q))
	}
	for percent := 1; percent < 100; percent++ {
		assert.Equal(t, strconv.Itoa(percent), Percentile(float64(percent)/100))
	}
}

// Two quantiles with one label would fail the scrape.
func TestPercentileIdentifiesItsQuantile(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		q := rapid.Float64Range(math.SmallestNonzeroFloat64, math.Nextafter(1, 0)).Draw(t, "q")
		percent, ok := new(big.Rat).SetString(Percentile(q))
		require.True(t, ok)
		back, _ := percent.Quo(percent, big.NewRat(100, 1)).Float64()
		assert.Equal(t, q, back)
	})
}
