package promqewa_test

import (
	"context"
	"flag"
	"fmt"
	"io"
	"log"
	"maps"
	"math/rand/v2"
	"net"
	"net/http"
	"net/http/httptest"
	"net/http/httptrace"
	"net/textproto"
	"strings"
	"testing"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/qewa-go/qewa/promqewa"
)

var scenarioCount = flag.Int("scenarios", 600, "how many generated handlers to serve over each protocol")

// Each generated scenario is served with and without the middleware. Neither the
// client, the handler nor an outer layer may be able to tell which it was.
func TestNobodyCanTellThatTheMiddlewareIsThere(t *testing.T) {
	// The transport logs what a hijacker sends after a whole response.
	defer log.SetOutput(log.Writer())
	log.SetOutput(io.Discard)
	onBothProtocols(t, func(t *testing.T, p protocol) {
		var now clock
		reg := prometheus.NewPedanticRegistry()
		bare := newStage(t, p, &now, unmeasured)
		measured := newStage(t, p, &now, promqewa.Middleware(reg, promqewa.WithNow(now.now)))
		for seed := range uint64(*scenarioCount) {
			s := newScenario(rand.New(rand.NewPCG(seed, 0)))
			if p == http2 && s.method == http.MethodHead {
				// The stream would end with the headers, and later writes would race with that.
				s.method = http.MethodGet
			}
			require.Equal(t, bare.play(s), measured.play(s), "seed %d: %v", seed, s.actions)
		}
		got := gather(t, reg)
		assert.EqualValues(t, *scenarioCount, got[overallCount].total())
		assert.Equal(t, samples{"": 0}, got[inFlight])
	})
}

// guardedWriter drops what a handler writes after its timeout, as hand-written
// timeout layers do. Over HTTP/2, its Header then panics.
type guardedWriter struct{ http.ResponseWriter }

func (guardedWriter) WriteHeader(int)           {}
func (guardedWriter) Write([]byte) (int, error) { return 0, http.ErrHandlerTimeout }
func (guardedWriter) Flush()                    {}

func TestAWriterThatWasTakenBackIsLeftAlone(t *testing.T) {
	for _, late := range [][]step{nil, {status(200), write("x"), flush}} {
		reg, timedOut, ended := prometheus.NewPedanticRegistry(), make(chan struct{}), make(chan string)
		measured := promqewa.Middleware(reg)(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
			<-timedOut
			<-r.Context().Done()
			inSteps(late...)(w, r)
		}))
		s := startServer(t, http2, http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
			go func() { ended <- panicText(func() { measured.ServeHTTP(guardedWriter{w}, r) }) }()
			http.Error(w, "too slow", http.StatusGatewayTimeout)
		}))
		require.Equal(t, 504, s.post(t.Context(), grpcType).status)
		close(timedOut)
		assert.Empty(t, <-ended)
		assertOneCall(t, reg, "canceled")
	}
}

func TestAnOverwrittenRequestCanBeServedAgain(t *testing.T) {
	reg := prometheus.NewPedanticRegistry()
	measure := promqewa.Middleware(reg)
	first := measure(http.HandlerFunc(func(_ http.ResponseWriter, r *http.Request) {
		*r = *r.WithContext(context.WithValue(r.Context(), tenantKey{}, "a"))
	}))
	fallback := measure(inSteps(status(500)))
	startServer(t, http1, http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		first.ServeHTTP(w, r)
		fallback.ServeHTTP(w, r)
	})).call("GET", "/")
	assert.Equal(t, samples{"GET||2xx": 1, "GET||5xx": 1}, gather(t, reg)[routeCount])
}

func TestAHandlerThatRenamesHEADSendsNoStrayBytes(t *testing.T) {
	s, _ := startMeasured(t, http1, http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		r.Method = http.MethodGet
		inSteps(flush, write("body"))(w, r)
	}))
	conn, err := net.Dial("tcp", s.Listener.Addr().String())
	require.NoError(t, err)
	defer func() { _ = conn.Close() }()
	_, err = io.WriteString(conn, rawRequest("HEAD", "/", "Connection: close\r\n", ""))
	require.NoError(t, err)
	response, err := io.ReadAll(conn)
	require.NoError(t, err)
	assert.NotContains(t, string(response), "body")
}

// The comment of ServerMetrics.Wrap lists these two differences. If one goes
// away, remove it there too.
func TestTheDifferencesThatRemain(t *testing.T) {
	for want, measure := range map[string]layer{`true "7"`: unmeasured, `false ""`: promqewa.Middleware(nil)} {
		var id string
		measured := measure(muxWith(func(w http.ResponseWriter, r *http.Request) {
			_, _ = io.ReadAll(http.MaxBytesReader(w, r.Body, 1))
		}, "/{id}"))
		s := startServer(t, http1, http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
			measured.ServeHTTP(w, r)
			id = r.PathValue("id")
		}))
		response, err := s.Client().Post(s.URL+"/7", "text/plain", strings.NewReader("too long"))
		require.NoError(t, err)
		require.NoError(t, response.Body.Close())
		<-s.finished
		assert.Equal(t, want, fmt.Sprintf("%t %q", response.Close, id), "the connection is closed, and the outer layer's path value")
	}
}

// views is all that each party saw of one request.
type views struct{ client, handler, outer journal }

type journal []string

func (j *journal) notef(format string, args ...any) { *j = append(*j, fmt.Sprintf(format, args...)) }

// stage is a server that plays one scenario at a time.
type stage struct {
	t         *testing.T
	url       string
	protocols *http.Protocols
	scenarios chan scenario
	served    chan views
}

func newStage(t *testing.T, p protocol, now *clock, measure layer) *stage {
	st := &stage{t: t, protocols: new(http.Protocols), scenarios: make(chan scenario, 1), served: make(chan views, 1)}
	st.protocols.SetHTTP1(p == http1)
	st.protocols.SetUnencryptedHTTP2(p == http2)
	server := httptest.NewUnstartedServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		assert.EqualValues(t, p, r.Proto)
		var v views
		defer func() { st.served <- v }()
		(<-st.scenarios).serve(&v, now, measure, w, r)
	}))
	server.Config.Protocols, server.Config.WriteTimeout = st.protocols, time.Hour
	server.Config.ErrorLog = log.New(io.Discard, "", 0)
	server.Start()
	t.Cleanup(server.Close)
	st.url = server.URL
	return st
}

func (st *stage) play(s scenario) views {
	// A transport repeats a request that fails on a connection it has used before.
	transport := &http.Transport{Protocols: st.protocols}
	defer transport.CloseIdleConnections()
	var client journal
	interim := make(chan int, len(s.actions))
	ctx := httptrace.WithClientTrace(st.t.Context(), &httptrace.ClientTrace{
		Got1xxResponse: func(code int, _ textproto.MIMEHeader) error { interim <- code; return nil },
		// The handler waits for this, since an early error makes a client stop sending.
		WroteRequest: func(httptrace.WroteRequestInfo) { st.scenarios <- s },
	})
	response, err := transport.RoundTrip(s.request(ctx, st.t, st.url))
	// The response fits in the buffers. To read it sooner could end the stream while
	// the handler is still at work.
	v := <-st.served
	var body []byte
	if err == nil {
		body, err = io.ReadAll(response.Body)
		_ = response.Body.Close()
	}
	if err != nil {
		client.notef("failed") // How much arrives of a broken response is a matter of timing.
	} else {
		for len(interim) > 0 {
			client.notef("interim %d", <-interim)
		}
		response.Header.Del("Date")
		client.notef("%s %v, length %d %v, close %t", response.Status, response.Header, response.ContentLength, response.TransferEncoding, response.Close)
		client.notef("body %q, trailers %v", body, response.Trailer)
	}
	v.client = client
	return v
}

// scenario is a request, what an outer layer does, and what the handler does.
type scenario struct {
	method, contentType, body string
	trailer                   trailerKind
	// These are what the outer layer does before it calls the middleware.
	cancels, extendsDeadline, wrapsWriter bool
	// outerAnswers has it write after the handler, as error pages do.
	outerAnswers bool
	actions      []action
}

type trailerKind int

const (
	noTrailer trailerKind = iota
	declaredTrailer
	undeclaredTrailer
)

func pick[T any](random *rand.Rand, choices ...T) T { return choices[random.IntN(len(choices))] }

const multipartBody = "--b\r\nContent-Disposition: form-data; name=\"name\"\r\n\r\npart\r\n--b--\r\n"

func newScenario(random *rand.Rand) scenario {
	s := scenario{
		method:  pick(random, "GET", "HEAD", "POST", "POST", "POST", "PUT"),
		cancels: random.IntN(5) == 0, extendsDeadline: random.IntN(4) == 0, wrapsWriter: random.IntN(3) == 0, outerAnswers: random.IntN(4) == 0,
	}
	if s.method[0] == 'P' {
		s.contentType = pick(random, "application/x-www-form-urlencoded", "multipart/form-data; boundary=b",
			"application/grpc", "application/grpc-web+proto", "application/connect+proto")
		s.body, s.trailer = frame(0, "first")+frame(0, "second"), pick(random, noTrailer, declaredTrailer, undeclaredTrailer)
		if strings.HasSuffix(s.contentType, "urlencoded") {
			s.body = "name=posted"
		} else if strings.HasPrefix(s.contentType, "multipart") {
			s.body = multipartBody
		}
	}
	if random.IntN(2) == 0 {
		s.actions = append(s.actions, settingHeader("Content-Type", pick(random, s.contentType, s.contentType, "text/event-stream")))
	}
	for range random.IntN(7) {
		s.actions = append(s.actions, newAction(random))
	}
	if random.IntN(4) == 0 {
		s.actions = append(s.actions, pick(random, lastActions...))
	}
	return s
}

func (s scenario) request(ctx context.Context, t *testing.T, url string) *http.Request {
	request, err := http.NewRequestWithContext(ctx, s.method, url+"/items/7?q=query", strings.NewReader(s.body))
	require.NoError(t, err)
	request.Host = "service"
	request.Header.Set("Content-Type", s.contentType)
	request.Header.Set("Grpc-Timeout", "1H")
	if s.trailer != noTrailer {
		request.ContentLength, request.Trailer = -1, http.Header{}
		if s.trailer == declaredTrailer {
			request.Trailer["Checksum"] = nil
		}
		request.Body = io.NopCloser(io.MultiReader(strings.NewReader(s.body), atEnd(func() { request.Trailer.Set("Checksum", "1") })))
	}
	return request
}

// atEnd is an empty reader with a side effect.
type atEnd func()

func (f atEnd) Read([]byte) (int, error) { f(); return 0, io.EOF }

// serve is the outer layer.
func (s scenario) serve(v *views, now *clock, measure layer, w http.ResponseWriter, r *http.Request) {
	r.RemoteAddr = "client"
	if s.cancels {
		ctx, cancel := context.WithCancel(r.Context())
		cancel()
		r = r.WithContext(ctx)
	}
	if s.extendsDeadline {
		deadlineIn(24 * time.Hour)(w)
	}
	if s.wrapsWriter {
		w = journalingWriter{w, &v.outer}
	}
	body := r.Body
	defer func() {
		value := recover()
		v.outer.notef("panic %v, header %v, same body %t", value, maps.Clone(w.Header()), r.Body == body)
		v.outer.notef("%s, name=%s", describe(r), r.FormValue("name"))
		if value != nil {
			panic(value)
		}
	}()
	// A watchdog may read the request while it is served. The race detector checks this.
	watched := make(chan string)
	go func(r *http.Request) { watched <- fmt.Sprint(r.Context().Err(), r.URL.Path, r.Proto) }(r)
	if s.has("overwrite the request") {
		<-watched
	} else {
		defer func() { <-watched }()
	}

	measure(muxWith(func(w http.ResponseWriter, r *http.Request) {
		v.handler.notef("%s, id=%s", describe(r), r.PathValue("id"))
		for _, a := range s.actions {
			v.handler.notef("%s: %s", a.name, a.do(&actor{w, r, now}))
		}
	}, "/items/{id}")).ServeHTTP(w, r)
	if s.outerAnswers && !s.has("hijack") && !s.has("miss the deadline") {
		http.Error(w, "from outside", http.StatusBadGateway)
	}
}

func (s scenario) has(name string) bool {
	return strings.Contains(fmt.Sprint(s.actions), name)
}

func describe(r *http.Request) string {
	return fmt.Sprintf("%s %s from %s to %s, pattern %q, header %v, length %d %v, forms %v %v %t, context %v %v",
		r.Method, r.URL, r.RemoteAddr, r.Host, r.Pattern, r.Header, r.ContentLength, r.TransferEncoding,
		r.Form, r.PostForm, r.MultipartForm != nil, r.Context().Value(tenantKey{}), r.Context().Value(http.ServerContextKey) != nil)
}

// journalingWriter is another middleware's writer. It notes every call that
// could change the response.
type journalingWriter struct {
	http.ResponseWriter
	calls *journal
}

func (w journalingWriter) WriteHeader(code int) {
	w.calls.notef("WriteHeader %d", code)
	w.ResponseWriter.WriteHeader(code)
}

func (w journalingWriter) Write(p []byte) (int, error) {
	w.calls.notef("Write %d", len(p))
	return w.ResponseWriter.Write(p)
}

func (w journalingWriter) FlushError() error {
	w.calls.notef("Flush")
	return http.NewResponseController(w.ResponseWriter).Flush()
}

func (w journalingWriter) Unwrap() http.ResponseWriter { return w.ResponseWriter }
