package otelqewa_test

import (
	"strconv"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.opentelemetry.io/otel/attribute"
	"go.opentelemetry.io/otel/metric"
	sdkmetric "go.opentelemetry.io/otel/sdk/metric"

	"github.com/qewa-go/qewa/core"
	"github.com/qewa-go/qewa/otelqewa"
)

func newQuietGauges(t *testing.T, c *clock, options ...otelqewa.Option) *otelqewa.Gauges {
	return newGauges(t, append(options, otelqewa.WithNow(c.now), otelqewa.WithQuietWindow(time.Hour))...)
}

func TestARememberedSeriesExportsAllButItsMax(t *testing.T) {
	onEveryWay(t, func(t *testing.T, via way) {
		for _, replace := range []bool{false, true} {
			var c clock
			p, reader := via.manual(t, newQuietGauges(t, &c, otelqewa.WithQuantiles(0.99), otelqewa.WithMaxSeries(1), otelqewa.WithReplace(replace)))
			h := histogram(t, p, "work", "s")
			h.Record(background, 0.25, with("kind", "a"))
			h.Record(background, 2, with("kind", "beyond the cap"))

			const overflow = "otel.metric.overflow=true"
			quantiles := samples{"kind=a,percentile=99": 0.25, overflow + ",percentile=99": 2}
			for _, step := range []struct {
				at             time.Duration
				quantiles, max samples
			}{
				{59 * time.Second, quantiles, samples{"kind=a": 0.25, overflow: 2}},
				{91 * time.Second, quantiles, samples{}},
				{time.Hour - time.Second, quantiles, samples{}},
				{time.Hour + 31*time.Second, samples{}, samples{}},
			} {
				c.elapsed.Store(int64(step.at))
				got := collect(t, reader)
				assert.Equal(t, step.quantiles, got.of("work.qewa"), "after %v", step.at)
				assert.Equal(t, step.quantiles, got.of("work.qewa.peak"), "after %v", step.at)
				assert.Equal(t, step.max, got.of("work.qewa.max"), "after %v", step.at)
				assert.Equal(t, samples{"kind=a": 1, overflow: 1}, got.of("work.qewa.observations"))
			}
		}
	})
}

func TestAQuietSeriesReadsBackAConstantAndMayLieAboveItsMax(t *testing.T) {
	const v = 0.123
	onEveryWay(t, func(t *testing.T, via way) {
		var c clock
		p, reader := via.manual(t, newQuietGauges(t, &c))
		h := histogram(t, p, "work", "s")
		for i := range 100 {
			h.Record(background, v)
			c.advance(time.Duration(i%10) * 25 * time.Second)
			require.InDeltaMapValues(t, samples{"percentile=50": v, "percentile=90": v, "percentile=99": v}, collect(t, reader).of("work.qewa"), v/1000)
		}
		h.Record(background, v/2)
		got := collect(t, reader)
		assert.Equal(t, samples{"": v / 2}, got.of("work.qewa.max"))
		assert.InEpsilon(t, v, got.of("work.qewa")["percentile=99"], 0.25)
		assert.GreaterOrEqual(t, got.of("work.qewa.peak")["percentile=99"], got.of("work.qewa")["percentile=99"])
	})
}

func TestTheWholeServiceFollowsItsHistogramsQuietWindow(t *testing.T) {
	onEveryWay(t, func(t *testing.T, via way) {
		var c clock
		p, registry := via.exported(t, newGauges(t, otelqewa.WithNow(c.now), otelqewa.WithQuantiles(0.5),
			otelqewa.WithInstrument(serverDuration, otelqewa.WithQuietWindow(time.Hour), otelqewa.WithIdleExpiry(10*time.Minute))))
		histogram(t, p, serverDuration, "s").Record(background, 0.5, metric.WithAttributes(serverAttributes("/a", 200)...))
		histogram(t, p, "work", "s").Record(background, 1)
		assert.Contains(t, scrape(t, registry).names(), "work_qewa_seconds")

		const route, overall = "http_server_request_duration_qewa_", "http_server_request_duration_overall_qewa_"
		c.advance(2 * time.Minute)
		got := scrape(t, registry)
		assert.Equal(t, samples{"http_request_method=GET,http_route=/a,percentile=50,status_class=2xx": 0.5}, got.of(route+"seconds"))
		assert.NotContains(t, got.names(), route+"max_seconds")
		assert.NotContains(t, got.names(), overall+"max_seconds")
		assert.NotContains(t, got.names(), "work_qewa_seconds", "another histogram has no quiet window")

		c.advance(10 * time.Minute)
		got = scrape(t, registry)
		assert.Empty(t, got.of(route+"seconds"))
		assert.Equal(t, samples{"percentile=50,status_class=2xx": 0.5}, got.of(overall+"seconds"), "the whole service never expires")
	})
}

func TestTheShorterOfExpiryAndQuietWindowEndsTheQuantiles(t *testing.T) {
	onEveryWay(t, func(t *testing.T, via way) {
		for _, expiry := range []time.Duration{10 * time.Minute, 2 * time.Hour} {
			var c clock
			p, reader := via.manual(t, newQuietGauges(t, &c, otelqewa.WithQuantiles(0.5), otelqewa.WithIdleExpiry(expiry)))
			h := histogram(t, p, "work", "s")
			for _, v := range []float64{8, 0.25} { // the second round must not draw on the first
				h.Record(background, v)
				collect(t, reader)
				c.advance(min(expiry, time.Hour) - time.Minute)
				assert.Equal(t, samples{"percentile=50": v}, collect(t, reader).of("work.qewa"))
				c.advance(2 * time.Minute)
				got := collect(t, reader)
				assert.Empty(t, got.of("work.qewa"))
				assert.Equal(t, expiry > time.Hour, len(got.of("work.qewa.observations")) > 0, "the counters go by the expiry")
			}
		}
	})
}

// With a quiet window, every series up to the cap can have quantiles at once.
func TestRememberedSeriesKeepUnderTheSDKsLimit(t *testing.T) {
	const limit, fit = 31, 9
	onBothWays(t, func(t *testing.T, via way) {
		var c clock
		reader := newDeltaReader()
		g := newQuietGauges(t, &c, otelqewa.WithCardinalityLimit(limit))
		h := histogram(t, via.provider(t, g, sdkmetric.WithReader(reader), sdkmetric.WithCardinalityLimit(limit)), "work", "s")
		for i := range 2 * fit {
			h.Record(background, 1, with("k", strconv.Itoa(i)))
			c.advance(2 * time.Minute)
			collect(t, reader)
		}
		got := collect(t, reader)
		assert.Len(t, got.of("work.qewa"), 3*(fit+1))
		for labels := range got.of("work.qewa") {
			assert.Contains(t, labels, "percentile=")
		}
		assert.Empty(t, got.of("work.qewa.max"))
		assert.Zero(t, got.of("work.qewa.observations").sum(), "nothing is new")
	})
}

func TestAWatchOnAReaderCountsAcrossPauses(t *testing.T) {
	var c clock
	g := newQuietGauges(t, &c)
	r := g.Reader("work", attribute.String("kind", "a"))
	watch, err := core.NewWatch(r, core.WatchOptions{Quantile: 0.5, Limit: 1})
	require.NoError(t, err)
	p, _ := viaWrap.manual(t, g)
	h := histogram(t, p, "work", "s")
	for i := 1; i <= 25; i++ {
		h.Record(background, 2, with("kind", "a"))
		c.advance(2 * time.Minute)
		_, crossed := watch.Check()
		assert.Equal(t, i == 20, crossed, "the median is judged from the 20th value on")
	}
	median, ok := r.Quantile(0.5)
	assert.True(t, ok)
	assert.InEpsilon(t, 2, median, 0.001)
	assert.True(t, r.Snapshot().Remembered)
}

func TestAQuietWindowUnderTheWindowIsRefused(t *testing.T) {
	const tooShort = "QuietWindow is 1h0m0s, want at least Window (2h0m0s)"
	window, quiet := otelqewa.WithWindow(2*time.Hour), otelqewa.WithQuietWindow(time.Hour)
	for _, c := range []struct {
		options []otelqewa.Option
		want    string
	}{
		{[]otelqewa.Option{window, quiet}, tooShort},
		{[]otelqewa.Option{quiet, window}, tooShort},
		{[]otelqewa.Option{otelqewa.WithInstrument("x", quiet), window}, `"x": ` + tooShort},
		{[]otelqewa.Option{otelqewa.WithInstrument("x", window), quiet}, `"x": ` + tooShort},
		{[]otelqewa.Option{otelqewa.WithQuietWindow(-time.Hour)}, "QuietWindow is -1h0m0s"},
	} {
		_, err := otelqewa.New(c.options...)
		assert.ErrorContains(t, err, c.want)
	}
	_, err := otelqewa.New(quiet, otelqewa.WithInstrument("x", window, otelqewa.WithQuietWindow(0)))
	assert.NoError(t, err, "a histogram may go without")
}
