package promqewa_test

import (
	"context"
	"net/http"
	"net/http/httptest"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/promhttp"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/qewa-go/qewa/promqewa"
)

// exemplarLines scrapes in OpenMetrics, and returns the lines that have an exemplar.
func exemplarLines(t *testing.T, reg *prometheus.Registry) (lines []string) {
	t.Helper()
	request, response := httptest.NewRequest(http.MethodGet, "/", nil), httptest.NewRecorder()
	request.Header.Set("Accept", "application/openmetrics-text;version=1.0.0")
	promhttp.HandlerFor(reg, promhttp.HandlerOpts{EnableOpenMetrics: true}).ServeHTTP(response, request)
	require.Equal(t, http.StatusOK, response.Code)
	require.True(t, strings.HasSuffix(response.Body.String(), "# EOF\n"), response.Body.String())
	for line := range strings.Lines(response.Body.String()) {
		if strings.Contains(line, " # {") {
			lines = append(lines, strings.TrimSpace(line))
		}
	}
	return lines
}

func TestTheSumCarriesTheSlowestLabelledObservation(t *testing.T) {
	var c clock
	tracker := promqewa.New(jobOpts(promqewa.Opts{Now: c.now}))
	reg := registryWith(tracker)
	tracker.ObserveWithExemplar(1, prometheus.Labels{"id": "first"})
	c.advance(2 * time.Second)
	labels := prometheus.Labels{"trace_id": "slow", "note": "a \"b\"\nc"}
	tracker.ObserveWithExemplar(3, labels)
	labels["trace_id"] = "changed later"
	tracker.ObserveWithExemplar(2, prometheus.Labels{"id": "last"})
	tracker.ObserveWithExemplar(4, nil)
	tracker.Observe(5)
	assert.Equal(t, []string{jobSum + ` 15.0 # {note="a \"b\"\nc",trace_id="slow"} 3.0 1.700000002e+09`}, exemplarLines(t, reg))

	c.advance(88 * time.Second)
	assert.Empty(t, exemplarLines(t, reg))
}

func TestBadExemplarLabelsLoseOnlyTheExemplar(t *testing.T) {
	many := prometheus.Labels{}
	for i := range 10_000 {
		many["n"+strconv.Itoa(i)] = ""
	}
	for name, labels := range map[string]prometheus.Labels{
		"empty":             {},
		"no value":          {"id": ""},
		"no name":           {"": "a"},
		"a reserved name":   {"__id": "a"},
		"a digit first":     {"1d": "a"},
		"a dot":             {"trace.id": "a"},
		"invalid UTF-8":     {"id": "\xff"},
		"a NUL":             {"id": "a\x00"},
		"one too long":      {"id": strings.Repeat("é", 127)},
		"too long together": {"a": strings.Repeat("x", 63), "b": strings.Repeat("x", 64)},
		"huge":              {"id": strings.Repeat("x", 1<<20)},
		"too many":          many,
	} {
		t.Run(name, func(t *testing.T) {
			vec, reg := newJobVec(promqewa.Opts{})
			longest := strings.Repeat("é", 126)
			vec.WithLabelValues().ObserveWithExemplar(1, prometheus.Labels{"id": longest})
			vec.WithLabelValues().ObserveWithExemplar(2, labels)
			assert.Equal(t, []string{jobSum + ` 3.0 # {id="` + longest + `"} 1.0 1.7e+09`}, exemplarLines(t, reg))
		})
	}
}

func TestBadTimeInAnExemplarFailsNoScrape(t *testing.T) {
	vec, reg := newJobVec(promqewa.Opts{Now: func() time.Time { return time.Time{}.Add(-time.Hour) }})
	vec.WithLabelValues().ObserveWithExemplar(1, prometheus.Labels{"id": "a"})
	assert.Equal(t, []string{jobSum + ` 1.0 # {id="a"} 1.0`}, exemplarLines(t, reg))
}

func TestAnExemplarKeepsNothingOfTheCallersStrings(t *testing.T) {
	vec, reg := newJobVec(promqewa.Opts{}, "kind")
	before := liveHeap()
	for i := range 20 {
		request := strings.Repeat("x", 1<<20)
		vec.WithLabelValues(strconv.Itoa(i)).ObserveWithExemplar(1, prometheus.Labels{request[:2]: request[:32]})
	}
	assert.Less(t, liveHeap()-before, int64(1<<20))
	assert.Len(t, exemplarLines(t, reg), 20)
}

func TestAnExemplarThatIsNotKeptAllocatesNothing(t *testing.T) {
	vec, _ := newJobVec(promqewa.Opts{})
	s := vec.WithLabelValues()
	s.ObserveWithExemplar(2, prometheus.Labels{"id": "a"})
	assert.Zero(t, testing.AllocsPerRun(100, func() { s.ObserveWithExemplar(1, prometheus.Labels{"id": "b"}) }))
}

func TestSummaryFormAsksForNoExemplar(t *testing.T) {
	vec, reg := newJobVec(promqewa.Opts{Summary: true})
	vec.WithLabelValues().ObserveWithExemplarFunc(1, func() prometheus.Labels {
		t.Error("the labels were asked for")
		return nil
	})
	assert.Empty(t, exemplarLines(t, reg))
	assert.EqualValues(t, 1, vec.Reader().Snapshot().Count)
}

type requestID struct{}

func idOf(ctx context.Context) prometheus.Labels {
	if id, ok := ctx.Value(requestID{}).(string); ok {
		return prometheus.Labels{"id": id}
	}
	return nil
}

func serveWithID(h http.Handler, path, id string) {
	request := httptest.NewRequest(http.MethodGet, path, nil)
	if id != "" {
		request = request.WithContext(context.WithValue(request.Context(), requestID{}, id))
	}
	h.ServeHTTP(httptest.NewRecorder(), request)
}

func TestPromhttpWrappersPassExemplarsThroughTheView(t *testing.T) {
	vec, reg := newJobVec(promqewa.Opts{}, "code")
	serveWithID(promhttp.InstrumentHandlerDuration(vec.ObserverVec(), inSteps(status(http.StatusOK)), promhttp.WithExemplarFromContext(idOf)), "/", "7")
	lines := exemplarLines(t, reg)
	require.Len(t, lines, 1)
	assert.Contains(t, lines[0], ` # {id="7"} `)
}

func TestMiddlewareNamesTheSlowestRequestAndSeldomAsks(t *testing.T) {
	var c clock
	var asked []string
	mux := taking(&c, "a", "b")
	mux.HandleFunc("/events", func(w http.ResponseWriter, _ *http.Request) {
		w.Header().Set("Content-Type", "text/event-stream")
		w.WriteHeader(http.StatusOK)
		c.advance(5 * time.Second)
	})
	reg := prometheus.NewPedanticRegistry()
	handler := promqewa.Middleware(reg, promqewa.WithNow(c.now), promqewa.WithExemplarFromContext(func(ctx context.Context) prometheus.Labels {
		asked = append(asked, idOf(ctx)["id"])
		return idOf(ctx)
	}))(mux)

	serveWithID(handler, "/a/200/2", "first")
	serveWithID(handler, "/a/200/1000", "slow")
	for range 1000 {
		serveWithID(handler, "/a/200/1", "quick")
	}
	serveWithID(handler, "/a/200/2000", "")
	serveWithID(handler, "/events", "stream")
	serveWithID(handler, "/b/200/500", "other")

	assert.Equal(t, []string{"first", "slow", "", "other"}, asked)
	var got []string
	for _, line := range exemplarLines(t, reg) {
		series, rest, _ := strings.Cut(line, " ")
		got = append(got, series+" "+strings.Join(strings.Fields(rest)[2:4], " "))
	}
	const route = `http_server_request_duration_qewa_observed_seconds_total{http_request_method="GET",http_route=`
	assert.Equal(t, []string{
		`http_server_request_duration_overall_qewa_observed_seconds_total{status_class="2xx"} {id="slow"} 1.0`,
		route + `"/a/{status}/{ms}",status_class="2xx"} {id="slow"} 1.0`,
		route + `"/b/{status}/{ms}",status_class="2xx"} {id="other"} 0.5`,
	}, got)
}
