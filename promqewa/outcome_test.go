package promqewa_test

import (
	"context"
	"errors"
	"fmt"
	"io"
	"log"
	"net"
	"net/http"
	"net/http/httptest"
	"net/http/httputil"
	"net/url"
	"runtime"
	"runtime/debug"
	"slices"
	"strconv"
	"strings"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/qewa-go/qewa/promqewa"
)

func proxyTo(t *testing.T, upstream http.HandlerFunc) http.Handler {
	s := httptest.NewServer(upstream)
	t.Cleanup(s.Close)
	target, err := url.Parse(s.URL)
	require.NoError(t, err)
	proxy := httputil.NewSingleHostReverseProxy(target)
	proxy.Transport, proxy.ErrorLog = s.Client().Transport, log.New(io.Discard, "", 0)
	return proxy
}

// leaveAfterOneByte returns what the handler panicked with.
func (s *server) leaveAfterOneByte() any {
	ctx, leave := context.WithCancel(s.t.Context())
	defer leave()
	response, err := s.Client().Do(s.request(ctx, "GET", "/"))
	require.NoError(s.t, err)
	_, err = io.ReadFull(response.Body, make([]byte, 1))
	require.NoError(s.t, err)
	leave()
	_ = response.Body.Close()
	return <-s.finished
}

type zeros struct{}

func (zeros) Read(p []byte) (int, error) { clear(p); return len(p), nil }

func endlessDownload(w http.ResponseWriter) {
	w.Header().Set("Content-Length", "1000000000000")
	_, _ = io.Copy(w, zeros{})
}

func abort(http.ResponseWriter) { panic(http.ErrAbortHandler) }

func TestAClientThatLeavesAProxyIsNoFailure(t *testing.T) {
	for name, upstream := range map[string]http.HandlerFunc{
		"event stream": func(w http.ResponseWriter, r *http.Request) {
			inSteps(contentType("text/event-stream"), write("data: x\n\n"), flush)(w, r)
			<-r.Context().Done()
		},
		"download": inSteps(endlessDownload),
	} {
		t.Run(name, func(t *testing.T) {
			onBothProtocols(t, func(t *testing.T, p protocol) {
				s, reg := startMeasured(t, p, proxyTo(t, upstream))
				assert.Equal(t, http.ErrAbortHandler, s.leaveAfterOneByte())
				assertOnly(t, reg, "2xx")
			})
		})
	}
}

func TestAClientThatLeavesACopyIsNoFailure(t *testing.T) {
	onBothProtocols(t, func(t *testing.T, p protocol) {
		s, reg := startMeasured(t, p, inSteps(endlessDownload, abort))
		assert.Equal(t, http.ErrAbortHandler, s.leaveAfterOneByte())
		assertOnly(t, reg, "2xx")
	})
}

func TestAnUpstreamThatBreaksOffIsAFailure(t *testing.T) {
	onBothProtocols(t, func(t *testing.T, p protocol) {
		s, reg := startMeasured(t, p, proxyTo(t, inSteps(contentType("text/event-stream"), write("data: x\n\n"), flush, abort)))
		got := s.call("GET", "/")
		assert.Error(t, got.err)
		assert.Equal(t, http.ErrAbortHandler, got.panicked)
		assertOnly(t, reg, "5xx")
	})
}

func crashWithBoom(http.ResponseWriter) { panic("boom") }

func TestOnlyAnAbortIsExcusedOnceTheClientHasLeft(t *testing.T) {
	for name, c := range map[string]struct {
		end   step
		value any
		want  string
	}{
		"abort":  {abort, http.ErrAbortHandler, "canceled"},
		"panic":  {crashWithBoom, "boom", "5xx"},
		"Goexit": {func(http.ResponseWriter) { runtime.Goexit() }, nil, "5xx"},
	} {
		t.Run(name, func(t *testing.T) {
			ctx, leave := context.WithCancel(t.Context())
			defer leave()
			reg := prometheus.NewPedanticRegistry()
			measured := promqewa.Middleware(reg)(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
				leave()
				<-r.Context().Done()
				c.end(w)
			}))
			var stack []byte
			s := startServer(t, http1, http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
				defer func() { stack = debug.Stack() }()
				measured.ServeHTTP(w, r)
				t.Error("the middleware returned")
			}))
			assert.Equal(t, c.value, s.send(s.request(ctx, "GET", "/")).panicked)
			assertOnly(t, reg, c.want)
			if c.value == "boom" {
				assert.Contains(t, string(stack), "crashWithBoom")
			}
		})
	}
}

const writeTimeout = 50 * time.Millisecond

func withWriteTimeout(p protocol) func(*http.Server) {
	return func(server *http.Server) {
		set := sync.OnceFunc(func() { server.WriteTimeout = writeTimeout })
		if p == http1 {
			set()
		}
		// The timeout would also cut the TLS handshake short on a loaded machine.
		server.ConnState = func(_ net.Conn, state http.ConnState) {
			if state == http.StateActive {
				set()
			}
		}
	}
}

// overrun serves steps once the server's write deadline has passed.
func overrun(steps ...step) http.HandlerFunc {
	return func(w http.ResponseWriter, r *http.Request) {
		if r.ProtoMajor < 2 {
			time.Sleep(writeTimeout + time.Millisecond)
			// The socket's timer can be late. This stands in for it, unseen by the middleware.
			_ = r.Context().Value(connKey{}).(net.Conn).SetWriteDeadline(time.Now().Add(-time.Second))
		} else {
			<-r.Context().Done()
		}
		inSteps(steps...)(w, r)
	}
}

func deadlineIn(d time.Duration) step {
	return func(w http.ResponseWriter) { _ = http.NewResponseController(w).SetWriteDeadline(time.Now().Add(d)) }
}

func TestAResponseLostToWriteTimeoutIsAFailure(t *testing.T) {
	large := strings.Repeat("x", 1<<20)
	for name, steps := range map[string][]step{
		"large write":     {write(large)},
		"large string":    {func(w http.ResponseWriter) { _, _ = io.WriteString(w, large) }},
		"copy":            {endlessDownload},
		"copy, and abort": {endlessDownload, abort},
		"flush":           {write("x"), flush},
		"small write":     {write("x")},
		"status alone":    {status(404)},
		"nothing":         nil,
	} {
		t.Run(name, func(t *testing.T) {
			onBothProtocols(t, func(t *testing.T, p protocol) {
				reg := prometheus.NewPedanticRegistry()
				// On a loaded machine the handler may start long after the server's timer.
				var c clock
				s := startServer(t, p, promqewa.Middleware(reg, promqewa.WithNow(c.now))(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
					c.advance(writeTimeout + time.Millisecond)
					overrun(steps...)(w, r)
				})), withWriteTimeout(p))
				require.Error(t, s.call("GET", "/").err)
				assertOnly(t, reg, "5xx")
			})
		})
	}
}

func TestAResponseLostToTheHandlersOwnDeadlineIsAFailure(t *testing.T) {
	onBothProtocols(t, func(t *testing.T, p protocol) {
		s, reg := startMeasured(t, p, http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
			deadlineIn(writeTimeout)(w)
			overrun(write("x"))(w, r)
		}))
		require.Error(t, s.call("GET", "/").err)
		assertOnly(t, reg, "5xx")
	})
}

func TestAnAnswerAfterAnExtendedDeadline(t *testing.T) {
	extend, large := deadlineIn(time.Hour), strings.Repeat("x", 100_000)
	for name, c := range map[string]struct {
		outside, inside, late []step
		length                int64
		want                  string
	}{
		"extended by the handler": {nil, []step{extend}, []step{write("ok")}, 2, "2xx"},
		"flushed":                 {[]step{extend}, nil, []step{write("ok"), flush}, -1, "2xx"},
		"flushed, with a tail":    {[]step{extend}, nil, []step{flush, write("ok")}, -1, "2xx"},
		"large":                   {[]step{extend}, nil, []step{write(large), write("ok")}, -1, "2xx"},
		// Nothing shows that the deadline was extended. The comment of
		// ServerMetrics lists this case.
		"small": {[]step{extend}, nil, []step{write("ok")}, 2, "5xx"},
	} {
		t.Run(name, func(t *testing.T) {
			var now clock
			reg := prometheus.NewPedanticRegistry()
			measured := promqewa.Middleware(reg, promqewa.WithNow(now.now))(
				inSteps(slices.Concat(c.inside, []step{now.passing(2 * time.Minute)}, c.late)...))
			s := startServer(t, http1, http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
				inSteps(c.outside...)(w, r)
				measured.ServeHTTP(w, r)
			}), func(server *http.Server) { server.WriteTimeout = time.Minute })
			response, err := s.Client().Get(s.URL)
			require.NoError(t, err)
			_, err = io.Copy(io.Discard, response.Body)
			require.NoError(t, errors.Join(err, response.Body.Close()))
			<-s.finished
			assert.Equal(t, c.length, response.ContentLength, "the framing")
			assertOnly(t, reg, c.want)
		})
	}
}

func (c *clock) passing(d time.Duration) step { return func(http.ResponseWriter) { c.advance(d) } }

func TestOnlyWhatWasNotSentInTimeIsLost(t *testing.T) {
	large := strings.Repeat("x", 64<<10)
	length := func(body string) step { return header("Content-Length", strconv.Itoa(len(body))) }
	for name, c := range map[string]struct {
		method       string
		inTime, late []step
	}{
		"flushed":            {"GET", []step{length("x"), write("x"), flush}, nil},
		"large":              {"GET", []step{length(large), write(large)}, nil},
		"copied":             {"GET", []step{length(large), copyFrom(func() io.Reader { return strings.NewReader(large) })}, nil},
		"without a body":     {"GET", []step{status(204), flush}, nil},
		"with a late tail":   {"GET", []step{length("xx"), write("x"), flush}, []step{write("x")}},
		"chunked":            {"GET", []step{write("x"), flush}, nil},
		"discarded, to HEAD": {"HEAD", nil, []step{write(large)}},
	} {
		t.Run(name, func(t *testing.T) {
			var now clock
			reg := prometheus.NewPedanticRegistry()
			// The server's deadline passes when the handler says so, unseen by the middleware.
			var expire func()
			measured := promqewa.Middleware(reg, promqewa.WithNow(now.now))(
				inSteps(slices.Concat(c.inTime, []step{now.passing(2 * time.Minute), func(http.ResponseWriter) { expire() }}, c.late)...))
			s := startServer(t, http1, http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
				expire = func() { deadlineIn(-time.Second)(w) }
				measured.ServeHTTP(w, r)
			}), func(server *http.Server) { server.WriteTimeout = time.Minute })
			want := map[bool]string{true: "2xx", false: "5xx"}[s.call(c.method, "/").err == nil]
			assert.Equal(t, samples{c.method + "||" + want: 1}, gather(t, reg)[routeCount])
		})
	}
}

// The bubble's clock stands still unless every goroutine waits, so any wait shows.
func TestAShutdownNeitherDelaysNorResetsAnAnswer(t *testing.T) {
	for _, work := range []time.Duration{600 * time.Millisecond, 850 * time.Millisecond, 999 * time.Millisecond} {
		synctest.Test(t, func(t *testing.T) {
			shutdown, cancel := context.WithCancel(t.Context())
			defer cancel()
			reg := prometheus.NewPedanticRegistry()
			client := serveOverPipe(t, &http.Server{
				WriteTimeout: time.Second,
				BaseContext:  func(net.Listener) context.Context { return shutdown },
				Handler:      promqewa.Middleware(reg)(inSteps(func(http.ResponseWriter) { cancel(); time.Sleep(work) }, write("ok"))),
			})
			start := time.Now()
			response, err := client.Get("http://service/")
			require.NoError(t, err)
			body, err := io.ReadAll(response.Body)
			require.NoError(t, errors.Join(err, response.Body.Close()))
			assert.Equal(t, "HTTP/2.0 200 ok", fmt.Sprint(response.Proto, " ", response.StatusCode, " ", string(body)))
			assert.Equal(t, work, time.Since(start))
			if work < 900*time.Millisecond {
				assertOnly(t, reg, "canceled")
			}
		})
	}
}

// pipeListener has one connection, in memory.
type pipeListener chan net.Conn

func (l pipeListener) Accept() (net.Conn, error) {
	if conn, ok := <-l; ok {
		return conn, nil
	}
	return nil, net.ErrClosed
}

func (l pipeListener) Close() error   { close(l); return nil }
func (l pipeListener) Addr() net.Addr { return &net.UnixAddr{} }

// serveOverPipe returns an HTTP/2 client of server that can run in a bubble.
func serveOverPipe(t *testing.T, server *http.Server) *http.Client {
	near, far := net.Pipe()
	listener := make(pipeListener, 1)
	listener <- far
	server.Protocols = new(http.Protocols)
	server.Protocols.SetUnencryptedHTTP2(true)
	go func() { _ = server.Serve(listener) }()
	t.Cleanup(func() { _ = errors.Join(server.Close(), near.Close()) })
	dial := func(context.Context, string, string) (net.Conn, error) { return near, nil }
	return &http.Client{Transport: &http.Transport{Protocols: server.Protocols, DialContext: dial}}
}

func TestAnOuterLayerCanStillAnswerACanceledRequest(t *testing.T) {
	var c clock
	reg := prometheus.NewPedanticRegistry()
	measured := promqewa.Middleware(reg, promqewa.WithNow(c.now))(inSteps(c.passing(50 * time.Minute)))
	s := startServer(t, http2, http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		ctx, cancel := context.WithCancel(r.Context())
		cancel()
		measured.ServeHTTP(w, r.WithContext(ctx))
		w.WriteHeader(http.StatusServiceUnavailable)
	}), func(server *http.Server) { server.WriteTimeout = time.Hour })
	assert.Equal(t, 503, s.call("GET", "/").status)
	assertOnly(t, reg, "canceled")
}

func TestAClientThatLeftBeforeTheTimeoutIsCanceled(t *testing.T) {
	onBothProtocols(t, func(t *testing.T, p protocol) {
		ctx, leave := context.WithCancel(t.Context())
		defer leave()
		var c clock
		reg := prometheus.NewPedanticRegistry()
		s := startServer(t, p, promqewa.Middleware(reg, promqewa.WithNow(c.now))(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
			leave()
			<-r.Context().Done()
			c.advance(2 * time.Hour)
			deadlineIn(-time.Second)(w)
			endlessDownload(w)
		})), func(server *http.Server) { server.WriteTimeout = time.Hour })
		require.ErrorIs(t, s.send(s.request(ctx, "GET", "/")).err, context.Canceled)
		assertOnly(t, reg, "canceled")
	})
}
