package promqewa_test

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net/http"
	"runtime"
	"strings"
	"testing"
	"testing/iotest"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/qewa-go/qewa/promqewa"
)

// step is one thing that a handler does.
type step func(http.ResponseWriter)

func inSteps(steps ...step) http.HandlerFunc {
	return func(w http.ResponseWriter, _ *http.Request) {
		for _, do := range steps {
			do(w)
		}
	}
}

func status(code int) step { return func(w http.ResponseWriter) { w.WriteHeader(code) } }

func write(s string) step { return func(w http.ResponseWriter) { _, _ = w.Write([]byte(s)) } }

func contentType(value string) step {
	return func(w http.ResponseWriter) { w.Header().Set("Content-Type", value) }
}

// copyFrom hides any WriteTo, so that io.Copy uses the writer's ReadFrom.
func copyFrom(open func() io.Reader) step {
	return func(w http.ResponseWriter) { _, _ = io.Copy(w, struct{ io.Reader }{open()}) }
}

func flush(w http.ResponseWriter)           { w.(http.Flusher).Flush() }
func controllerFlush(w http.ResponseWriter) { _ = http.NewResponseController(w).Flush() }
func writeString(w http.ResponseWriter)     { _, _ = io.WriteString(w, "x") }
func badStatus(w http.ResponseWriter)       { panicText(func() { w.WriteHeader(1000) }) }

// assertOnly checks that there was one request, with no route, of this class.
func assertOnly(t *testing.T, reg prometheus.Gatherer, class string) {
	t.Helper()
	got := gather(t, reg)
	assert.Equal(t, samples{"GET||" + class: 1}, got[routeCount])
	assert.Equal(t, orZero(samples{class: 1}), got[overallCount])
	assert.Equal(t, samples{"": 0}, got[inFlight])
}

func TestRecordedStatusIsWhatTheClientSaw(t *testing.T) {
	someBytes := func() io.Reader { return strings.NewReader("x") }
	noBytes := func() io.Reader { return iotest.ErrReader(errors.New("unreadable")) }
	for name, c := range map[string]struct {
		want  int
		steps []step
	}{
		"nothing written":           {200, nil},
		"redirect":                  {302, []step{status(302)}},
		"100 then 404":              {404, []step{status(100), status(404)}},
		"103 twice then 500":        {500, []step{status(103), status(103), status(500)}},
		"103 then a body":           {200, []step{status(103), write("x")}},
		"103 alone":                 {200, []step{status(103)}},
		"404 then 500":              {404, []step{status(404), status(500)}},
		"Write then 500":            {200, []step{write("x"), status(500)}},
		"empty Write then 500":      {200, []step{write(""), status(500)}},
		"WriteString then 500":      {200, []step{writeString, status(500)}},
		"Flush then 500":            {200, []step{flush, status(500)}},
		"controller Flush then 500": {200, []step{controllerFlush, status(500)}},
		"404 then Flush":            {404, []step{status(404), flush}},
		"ReadFrom then 500":         {200, []step{copyFrom(someBytes), status(500)}},
		"failed ReadFrom then 500":  {500, []step{copyFrom(noBytes), status(500)}},
		"refused status then 400":   {400, []step{badStatus, status(400)}},
		"status beyond the classes": {799, []step{status(799)}},
	} {
		t.Run(name, func(t *testing.T) {
			onBothProtocols(t, func(t *testing.T, p protocol) {
				s, reg := startMeasured(t, p, inSteps(c.steps...))
				require.Equal(t, c.want, s.call("GET", "/").status)
				assertOnly(t, reg, fmt.Sprintf("%dxx", min(c.want/100, 5)))
			})
		})
	}
}

func TestStatus101IsFinalOnlyOnHTTP1(t *testing.T) {
	onBothProtocols(t, func(t *testing.T, p protocol) {
		s, reg := startMeasured(t, p, inSteps(status(101), status(404)))
		want := map[protocol]int{http1: 101, http2: 404}[p]
		require.Equal(t, want, s.call("GET", "/").status)
		assertOnly(t, reg, fmt.Sprintf("%dxx", want/100))
	})
}

func TestPanicsCountOnceAs5xxAndPropagate(t *testing.T) {
	boom := errors.New("boom")
	for name, c := range map[string]struct {
		value any
		steps []step
	}{
		"panic":              {boom, []step{func(http.ResponseWriter) { panic(boom) }}},
		"abort after a body": {http.ErrAbortHandler, []step{write("x"), flush, func(http.ResponseWriter) { panic(http.ErrAbortHandler) }}},
		"Goexit":             {nil, []step{func(http.ResponseWriter) { runtime.Goexit() }}},
	} {
		t.Run(name, func(t *testing.T) {
			onBothProtocols(t, func(t *testing.T, p protocol) {
				s, reg := startMeasured(t, p, inSteps(c.steps...))
				got := s.call("GET", "/")
				assert.Error(t, got.err)
				assert.True(t, got.panicked == c.value, "panicked with %v", got.panicked)
				assertOnly(t, reg, "5xx")
			})
		})
	}
}

func TestClientThatLeaves(t *testing.T) {
	for name, c := range map[string]struct {
		before, after []step
		want          string
	}{
		"and nothing is written":   {nil, nil, "canceled"},
		"before an error is sent":  {nil, []step{status(500), write("x")}, "canceled"},
		"before a flush":           {nil, []step{flush}, "canceled"},
		"after an interim status":  {[]step{status(103)}, nil, "canceled"},
		"after the status is sent": {[]step{flush}, []step{write("x")}, "2xx"},
	} {
		t.Run(name, func(t *testing.T) {
			onBothProtocols(t, func(t *testing.T, p protocol) {
				ctx, leave := context.WithCancel(t.Context())
				defer leave()
				s, reg := startMeasured(t, p, http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
					inSteps(c.before...)(w, r)
					leave()
					<-r.Context().Done()
					inSteps(c.after...)(w, r)
				}))
				assert.ErrorIs(t, s.send(s.request(ctx, "GET", "/")).err, context.Canceled)
				assertOnly(t, reg, c.want)
			})
		})
	}
}

func TestADeadlineIsNotACancellation(t *testing.T) {
	reg := prometheus.NewPedanticRegistry()
	measured := promqewa.Middleware(reg)(inSteps(status(504)))
	s := startServer(t, http1, http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		ctx, cancel := context.WithTimeout(r.Context(), 0)
		defer cancel()
		measured.ServeHTTP(w, r.WithContext(ctx))
	}))
	require.Equal(t, 504, s.call("GET", "/").status)
	assertOnly(t, reg, "5xx")
}

func assertNoLatency(t *testing.T, reg prometheus.Gatherer) {
	t.Helper()
	got := gather(t, reg)
	assert.NotContains(t, got, routeQuantile)
	assert.NotContains(t, got, overallQuantile)
	assert.Zero(t, got[routeSum].total())
	assert.Zero(t, got[routeSlow].total())
}

func TestEventStreamsAreCountedButNotTimed(t *testing.T) {
	stream := contentType("text/event-stream")
	lateError := func(w http.ResponseWriter) { http.Error(w, "no", http.StatusUnauthorized) }
	for name, c := range map[string]struct {
		outside, steps []step
	}{
		"flushed":              {nil, []step{stream, flush}},
		"with parameters":      {nil, []step{contentType("Text/Event-Stream ; charset=utf-8"), write("data: x\n\n")}},
		"ended by http.Error":  {nil, []step{stream, write("data: x\n\n"), lateError}},
		"declared further out": {[]step{stream}, []step{write("data: x\n\n"), controllerFlush}},
	} {
		t.Run(name, func(t *testing.T) {
			onBothProtocols(t, func(t *testing.T, p protocol) {
				var now clock
				reg := prometheus.NewPedanticRegistry()
				measured := promqewa.Middleware(reg, promqewa.WithNow(now.now), promqewa.WithSlowThreshold(time.Second))(
					inSteps(append(c.steps, func(http.ResponseWriter) { now.advance(time.Hour) })...))
				s := startServer(t, p, http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
					inSteps(c.outside...)(w, r)
					measured.ServeHTTP(w, r)
				}))
				require.Equal(t, 200, s.call("GET", "/").status)
				assertOnly(t, reg, "2xx")
				assertNoLatency(t, reg)
			})
		})
	}

	s, reg := startMeasured(t, http1, inSteps(stream, lateError))
	require.Equal(t, 401, s.call("GET", "/").status)
	assert.Contains(t, gather(t, reg), routeQuantile, "a stream that is refused is an ordinary response")
}

// onlyUnwraps is another middleware's writer, with no optional interface.
type onlyUnwraps struct{ http.ResponseWriter }

func (w onlyUnwraps) Unwrap() http.ResponseWriter { return w.ResponseWriter }

func behind(wrap func(http.ResponseWriter) http.ResponseWriter, next http.Handler) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) { next.ServeHTTP(wrap(w), r) })
}

var outerWriters = map[string]func(http.ResponseWriter) http.ResponseWriter{
	"net/http's": func(w http.ResponseWriter) http.ResponseWriter { return w },
	"unwrapping": func(w http.ResponseWriter) http.ResponseWriter { return onlyUnwraps{onlyUnwraps{w}} },
	"opaque":     func(w http.ResponseWriter) http.ResponseWriter { return struct{ http.ResponseWriter }{w} },
}

func TestHijackedRequestsAreCountedButNotTimed(t *testing.T) {
	hijack := func(raw string) step {
		return func(w http.ResponseWriter) {
			if conn, _, err := http.NewResponseController(w).Hijack(); assert.NoError(t, err) {
				_, _ = io.WriteString(conn, raw)
				_ = conn.Close()
			}
		}
	}
	for name, c := range map[string]struct {
		method string
		steps  []step
		want   int
	}{
		"raw upgrade":   {"GET", []step{hijack("HTTP/1.1 101 Switching Protocols\r\n\r\n"), status(500)}, 101},
		"101 then raw":  {"GET", []step{status(101), hijack("")}, 101},
		"200 then raw":  {"GET", []step{status(200), hijack("0\r\n\r\n")}, 200},
		"raw tunnel OK": {"CONNECT", []step{hijack("HTTP/1.1 200 OK\r\n\r\n")}, 200},
	} {
		for _, writer := range []string{"net/http's", "unwrapping"} {
			t.Run(name+" on "+writer, func(t *testing.T) {
				reg := prometheus.NewPedanticRegistry()
				s := startServer(t, http1, behind(outerWriters[writer], promqewa.Middleware(reg)(inSteps(c.steps...))))
				require.Equal(t, c.want, s.call(c.method, "/").status)
				assert.Equal(t, samples{fmt.Sprintf("%s||%dxx", c.method, c.want/100): 1}, gather(t, reg)[routeCount])
				assertNoLatency(t, reg)
			})
		}
	}
}

func TestStreamsLeaveTheGaugeWhileTheyLast(t *testing.T) {
	for name, c := range map[string]struct {
		steps []step
		want  float64
	}{
		"download":     {[]step{write("x"), flush}, 1},
		"event stream": {[]step{contentType("text/event-stream"), flush, flush}, 0},
		"hijacked": {[]step{func(w http.ResponseWriter) {
			if conn, _, err := http.NewResponseController(w).Hijack(); assert.NoError(t, err) {
				_ = conn.Close()
			}
		}}, 0},
	} {
		reg := prometheus.NewPedanticRegistry()
		var during samples
		look := func(http.ResponseWriter) { during = gather(t, reg)[inFlight] }
		startServer(t, http1, promqewa.Middleware(reg)(inSteps(append(c.steps, look)...))).call("GET", "/")
		assert.Equal(t, samples{"": c.want}, during, name)
		assert.Equal(t, samples{"": 0}, gather(t, reg)[inFlight], name)
	}
}

func TestAnEventStreamThatIsCopiedLeavesTheGauge(t *testing.T) {
	onBothProtocols(t, func(t *testing.T, p protocol) {
		events, source := io.Pipe()
		s, reg := startMeasured(t, p, inSteps(contentType("text/event-stream"), copyFrom(func() io.Reader { return events })))
		during := make(chan samples, 1)
		go func() {
			for range 2 { // The second write returns once the first event has been passed on.
				_, _ = io.WriteString(source, "data: x\n\n")
			}
			during <- gather(t, reg)[inFlight]
			_ = source.Close()
		}()
		require.Equal(t, 200, s.call("GET", "/").status)
		assert.Equal(t, samples{"": 0}, <-during)
		assertOnly(t, reg, "2xx")
		assertNoLatency(t, reg)
	})
}

func TestRefusedFlushAndHijackChangeNothing(t *testing.T) {
	reg := prometheus.NewPedanticRegistry()
	hijack := func(w http.ResponseWriter) { _, _, _ = http.NewResponseController(w).Hijack() }
	s := startServer(t, http1, behind(outerWriters["opaque"], promqewa.Middleware(reg)(inSteps(controllerFlush, hijack, status(500)))))
	require.Equal(t, 500, s.call("GET", "/").status)
	assertOnly(t, reg, "5xx")
	assert.Contains(t, gather(t, reg), routeQuantile)
}

// abilities tries all that a handler can ask of its writer, hijacking last.
func abilities(w http.ResponseWriter) map[string]string {
	_, flusher := w.(http.Flusher)
	_, hijacker := w.(http.Hijacker)
	_, readerFrom := w.(io.ReaderFrom)
	found := map[string]string{"interfaces": fmt.Sprint(flusher, hijacker, readerFrom)}
	if pusher, ok := w.(http.Pusher); ok {
		found["Push"] = fmt.Sprint(pusher.Push("no-slash", nil))
	}
	if notifier, ok := w.(interface{ CloseNotify() <-chan bool }); ok {
		found["CloseNotify"] = fmt.Sprint(notifier.CloseNotify() != nil)
	}
	controller := http.NewResponseController(w)
	found["SetReadDeadline"] = fmt.Sprint(controller.SetReadDeadline(time.Time{}))
	found["SetWriteDeadline"] = fmt.Sprint(controller.SetWriteDeadline(time.Time{}))
	found["EnableFullDuplex"] = fmt.Sprint(controller.EnableFullDuplex())
	found["Flush"] = fmt.Sprint(controller.Flush())
	conn, _, err := controller.Hijack()
	if found["Hijack"] = fmt.Sprint(err); err == nil {
		_ = conn.Close()
	}
	return found
}

func TestWriterCanDoExactlyWhatItCouldUnwrapped(t *testing.T) {
	for name, wrap := range outerWriters {
		t.Run(name, func(t *testing.T) {
			onBothProtocols(t, func(t *testing.T, p protocol) {
				var found map[string]string
				probe := inSteps(func(w http.ResponseWriter) { found = abilities(w) })
				startServer(t, p, behind(wrap, probe)).call("GET", "/")
				want := found
				require.NotEmpty(t, want)

				found = nil
				startServer(t, p, behind(wrap, promqewa.Middleware(nil)(probe))).call("GET", "/")
				assert.Equal(t, want, found)
			})
		})
	}
}

func TestFlushAndReadFromReachTheClient(t *testing.T) {
	body := strings.Repeat("0123456789", 20_000)
	onBothProtocols(t, func(t *testing.T, p protocol) {
		headersArrived := make(chan struct{})
		s, _ := startMeasured(t, p, inSteps(flush, func(http.ResponseWriter) { <-headersArrived },
			copyFrom(func() io.Reader { return strings.NewReader(body) })))
		s.Client().Timeout = time.Minute
		response, err := s.Client().Get(s.URL)
		close(headersArrived)
		require.NoError(t, err)
		got, err := io.ReadAll(response.Body)
		require.NoError(t, errors.Join(err, response.Body.Close()))
		assert.Equal(t, body, string(got))
	})
}
