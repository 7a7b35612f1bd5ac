package promqewa_test

import (
	"context"
	"errors"
	"io"
	"net"
	"net/http"
	"net/http/httptest"
	"runtime"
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

// byClass adds up a client's samples by their last label.
func byClass(all samples) samples {
	sums := samples{}
	for labels, v := range all {
		sums[labels[strings.LastIndex(labels, "|")+1:]] += v
	}
	return sums
}

// untouchable is an error that fails if anything formats or inspects it.
type untouchable struct{}

func (*untouchable) Error() string { panic("formatted") }
func (*untouchable) Unwrap() error { panic("unwrapped") }

func TestTransportPassesOnWhateverItGets(t *testing.T) {
	failure := new(untouchable)
	for name, test := range map[string]struct {
		response *http.Response
		err      error
		class    string
		// ifCanceled is the class if the context was canceled meanwhile.
		ifCanceled string
	}{
		"a response":      {&http.Response{StatusCode: http.StatusOK, Body: http.NoBody}, nil, "2xx", "2xx"},
		"no body":         {&http.Response{StatusCode: http.StatusFound}, nil, "3xx", "3xx"},
		"too high a code": {&http.Response{StatusCode: 999}, nil, "5xx", "5xx"},
		"no code":         {&http.Response{}, nil, "error", "canceled"},
		"an error":        {nil, failure, "error", "canceled"},
		"both":            {&http.Response{StatusCode: http.StatusOK}, failure, "error", "canceled"},
		"neither":         {nil, nil, "error", "canceled"},
	} {
		t.Run(name, func(t *testing.T) {
			ctx, cancel := context.WithCancel(t.Context())
			defer cancel()
			for _, class := range []string{test.class, test.ifCanceled} {
				reg := prometheus.NewPedanticRegistry()
				sent := getRequest(ctx, t, backendURL)
				before, responseBefore := sent.Clone(ctx), test.response
				if test.response != nil {
					copied := *test.response
					responseBefore = &copied
				}
				response, err := promqewa.Transport(reg)(roundTripFunc(func(r *http.Request) (*http.Response, error) {
					assert.Same(t, sent, r)
					return test.response, test.err
				})).RoundTrip(sent) //nolint:bodyclose // None needs it.
				assert.Same(t, test.response, response)
				assert.True(t, err == test.err) //nolint:errorlint // It must be the very same.
				assert.Equal(t, before, sent)
				assert.Equal(t, responseBefore, response)
				assert.Equal(t, samples{backend + class: 1}, gather(t, reg)[clientCount])
				cancel()
			}
		})
	}
}

func TestTransportSurvivesAnEmptyOrChangedRequest(t *testing.T) {
	reg := prometheus.NewPedanticRegistry()
	transport := promqewa.Transport(reg)(roundTripFunc(func(r *http.Request) (*http.Response, error) {
		*r = http.Request{Method: http.MethodPut}
		return nil, io.EOF
	}))
	assert.Equal(t, io.EOF, errorOf(transport.RoundTrip, &http.Request{}))
	assert.Equal(t, io.EOF, errorOf(transport.RoundTrip, getRequest(t.Context(), t, backendURL)))
	assert.Equal(t, samples{"GET|||error": 1, backend + "error": 1}, gather(t, reg)[clientCount])
}

func TestTransportCountsAPanicAndLetsItGoOn(t *testing.T) {
	var c clock
	reg := prometheus.NewPedanticRegistry()
	ctx, cancel := context.WithCancel(t.Context())
	cancel() // A crash is an error all the same.
	r := getRequest(ctx, t, backendURL)
	send := func(crash func()) {
		_ = errorOf(promqewa.Transport(reg, promqewa.WithNow(c.now))(roundTripFunc(func(*http.Request) (*http.Response, error) {
			c.advance(time.Second)
			crash()
			return nil, io.EOF
		})).RoundTrip, r)
		t.Error("the call returned")
	}
	assert.PanicsWithValue(t, io.ErrNoProgress, func() { send(func() { panic(io.ErrNoProgress) }) })
	var exited sync.WaitGroup
	exited.Go(func() { send(runtime.Goexit) })
	exited.Wait()
	assert.Equal(t, samples{backend + "error": 2}, gather(t, reg)[clientSum])
}

func TestTransportIsDoneAtTheHeaders(t *testing.T) {
	onBothProtocols(t, func(t *testing.T, p protocol) {
		var c clock
		release := make(chan struct{})
		s := startServer(t, p, http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
			c.advance(time.Second)
			assert.NoError(t, http.NewResponseController(w).Flush())
			<-release
			c.advance(time.Second)
			panic(http.ErrAbortHandler)
		}))
		reg := prometheus.NewPedanticRegistry()
		response, err := promqewa.Transport(reg, promqewa.WithNow(c.now))(s.Client().Transport).RoundTrip(s.request(t.Context(), http.MethodGet, "/"))
		atTheHeaders := gather(t, reg)
		close(release)
		require.NoError(t, err)
		assert.Equal(t, samples{"2xx": 1}, byClass(atTheHeaders[clientSum]))

		_, err = io.ReadAll(response.Body)
		assert.Error(t, err)
		assert.NoError(t, response.Body.Close())
		assert.Equal(t, atTheHeaders, gather(t, reg))
	})
}

// http.Client stops a wrapped transport in three ways at once, and any may come first.
func TestClientTimeoutIsAnErrorAndStillATimeout(t *testing.T) {
	onBothProtocols(t, func(t *testing.T, p protocol) {
		const calls, timeout = 30, 3 * time.Millisecond
		s := startServer(t, p, http.HandlerFunc(func(_ http.ResponseWriter, r *http.Request) {
			if r.URL.Path == "/hang" {
				<-r.Context().Done()
			}
		}))
		require.NoError(t, s.call(http.MethodGet, "/").err, "so that HTTP/2 has its connection")
		reg := prometheus.NewPedanticRegistry()
		client := &http.Client{Transport: promqewa.Transport(reg)(s.Client().Transport), Timeout: timeout}
		for range calls {
			err := errorOf(client.Do, s.request(t.Context(), http.MethodGet, "/hang"))
			var netError net.Error
			require.ErrorAs(t, err, &netError)
			assert.True(t, netError.Timeout(), err)
			assert.ErrorIs(t, err, context.DeadlineExceeded)
		}
		assert.Equal(t, samples{"error": calls}, byClass(gather(t, reg)[clientCount]))
	})
}

// oldTransport ignores contexts. Only CancelRequest ends its request.
type oldTransport chan *http.Request

func (o oldTransport) CancelRequest(r *http.Request) { o <- r }

func (o oldTransport) RoundTrip(r *http.Request) (*http.Response, error) {
	if <-o != r {
		panic("another request was canceled")
	}
	return nil, errors.New("canceled")
}

func TestClientTimeoutReachesEveryKindOfTransport(t *testing.T) {
	for name, newTransport := range map[string]func() http.RoundTripper{
		"CancelRequest": func() http.RoundTripper { return make(oldTransport) },
		"Request.Cancel": func() http.RoundTripper {
			return roundTripFunc(func(r *http.Request) (*http.Response, error) {
				<-r.Cancel //nolint:staticcheck // http.Client still uses it.
				return nil, context.Canceled
			})
		},
		"context": func() http.RoundTripper {
			return roundTripFunc(func(r *http.Request) (*http.Response, error) {
				<-r.Context().Done()
				return nil, r.Context().Err()
			})
		},
	} {
		t.Run(name, func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) {
				reg := prometheus.NewPedanticRegistry()
				client := &http.Client{Transport: promqewa.Transport(reg)(newTransport()), Timeout: 5 * time.Second}
				assert.ErrorIs(t, errorOf(client.Do, getRequest(t.Context(), t, backendURL)), context.DeadlineExceeded)
				assert.Equal(t, samples{backend + "error": 5}, gather(t, reg)[clientSum])
			})
		})
	}
}

func TestCloseIdleConnectionsReachesTheWrappedTransport(t *testing.T) {
	s := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) { _, _ = io.WriteString(w, r.RemoteAddr) }))
	defer s.Close()
	client := &http.Client{Transport: promqewa.Transport(nil)(s.Client().Transport)}
	connection := func() string {
		response, err := client.Get(s.URL)
		require.NoError(t, err)
		address, err := io.ReadAll(response.Body)
		require.NoError(t, errors.Join(err, response.Body.Close()))
		return string(address)
	}
	// On a busy machine, net/http now and then drops a connection that it could keep.
	var kept string
	for reuses, calls := 0, 0; reuses < 3; calls++ {
		require.Less(t, calls, 100, "connections are not reused")
		if used := connection(); used == kept {
			reuses++
		} else {
			kept, reuses = used, 0
		}
	}
	client.CloseIdleConnections()
	assert.NotEqual(t, kept, connection())

	client.Transport = promqewa.Transport(nil)(answering(http.StatusOK))
	assert.NotPanics(t, client.CloseIdleConnections, "a transport without the method")
}
