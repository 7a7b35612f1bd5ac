package promqewa_test

import (
	"bytes"
	"compress/gzip"
	"context"
	"io"
	"net/http"
	"net/http/httptest"
	"runtime"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/qewa-go/qewa/promqewa"
)

// These handlers write the protocols by hand, to reach cases that no library
// makes. e2e/frameworks_test has the real RPC servers and clients.

const (
	grpcType        = "application/grpc"
	grpcWebType     = "application/grpc-web+proto"
	grpcWebTextType = "application/grpc-web-text"
	connectType     = "application/connect+proto"
)

func header(key, value string) step {
	return func(w http.ResponseWriter) { w.Header()[key] = []string{value} }
}

func (s *server) post(ctx context.Context, contentType string, header ...string) result {
	request := s.request(ctx, "POST", "/shop.Cart/Add")
	request.Header.Set("Content-Type", contentType)
	for pair := range slices.Chunk(header, 2) {
		request.Header.Set(pair[0], pair[1])
	}
	return s.send(request)
}

func assertOneCall(t *testing.T, reg prometheus.Gatherer, class string) {
	t.Helper()
	got := gather(t, reg)
	assert.Equal(t, samples{"POST||" + class: 1}, got[routeCount])
	assert.Equal(t, samples{"": 0}, got[inFlight])
}

func gzipped(payload string) string {
	var buffer bytes.Buffer
	w := gzip.NewWriter(&buffer)
	_, _ = io.WriteString(w, payload) // A buffer cannot fail.
	_ = w.Close()
	return buffer.String()
}

func TestAnRPCCountsByTheStatusThatItsClientGets(t *testing.T) {
	message, declare := write(frame(0, "message")), header("Trailer", "grpc-message, grpc-status")
	notFound := frame(0, "message") + frame(0x80, "grpc-status: 5\r\n")
	for name, c := range map[string]struct {
		contentType string
		steps       []step
		want        string
	}{
		"status in the headers":     {grpcType, []step{header("Grpc-Status", "5")}, "4xx"},
		"the same in lower case":    {grpcType, []step{header("grpc-status", "5")}, "4xx"},
		"declared trailer":          {grpcType, []step{declare, message, header("Grpc-Status", "0")}, "2xx"},
		"prefixed trailer":          {grpcType, []step{message, header("Trailer:Grpc-Status", "0")}, "2xx"},
		"lower-case success":        {grpcType, []step{message, header("Trailer:grpc-status", "0")}, "2xx"},
		"lower-case failure":        {grpcType, []step{message, header("Trailer:grpc-status", "13")}, "5xx"},
		"lower-case refusal":        {grpcType, []step{message, header("Trailer:grpc-status", "5")}, "4xx"},
		"no status":                 {grpcType, []step{message}, "5xx"},
		"no answer":                 {grpcType, nil, "5xx"},
		"status that is never sent": {grpcType, []step{message, header("Grpc-Status", "0")}, "5xx"},
		"status that is no number":  {grpcType, []step{header("Grpc-Status", "OK")}, "5xx"},
		"HTTP status but 200":       {grpcType, []step{header("Grpc-Status", "0"), status(404)}, "4xx"},
		"plain answer":              {grpcType, []step{contentType("text/plain"), write("ok")}, "2xx"},
		"gRPC-Web":                  {grpcWebType, []step{write(notFound)}, "4xx"},
		"as a string":               {grpcWebType, []step{func(w http.ResponseWriter) { _, _ = io.WriteString(w, notFound) }}, "4xx"},
		"copied":                    {grpcWebType, []step{copyFrom(func() io.Reader { return strings.NewReader(notFound) })}, "4xx"},
		"without trailers":          {grpcWebType, []step{message}, "5xx"},
		"too long to read":          {grpcWebType, []step{write(frame(0x80, strings.Repeat("x", 70_000)))}, "2xx"},
		"in base64":                 {grpcWebTextType, []step{write("gAAAAA5ncnBjLXN0YXR1czogNQ==")}, "2xx"},
		"base64 is never scanned":   {grpcWebTextType, []step{write(notFound)}, "2xx"},
		"Connect":                   {connectType, []step{message, write(frame(0x02, "{}"))}, "2xx"},
		"with gzip":                 {connectType, []step{write(frame(0x03, gzipped(`{"error":{"code":"not_found"}}`)))}, "4xx"},
		"without an end":            {connectType, []step{message}, "5xx"},
		"a type that nobody asked":  {"text/plain", []step{contentType(grpcType), write("a stored file")}, "2xx"},
	} {
		t.Run(name, func(t *testing.T) {
			onBothProtocols(t, func(t *testing.T, p protocol) {
				s, reg := startMeasured(t, p, inSteps(append([]step{contentType(c.contentType)}, c.steps...)...))
				require.NoError(t, s.post(t.Context(), c.contentType).err)
				assertOneCall(t, reg, c.want)
			})
		})
	}
}

func TestAnRPCThatItsClientLeaves(t *testing.T) {
	grpcTimeout, connectTimeout := []string{"Grpc-Timeout", "10S"}, []string{"Connect-Timeout-Ms", "10000", "Connect-Protocol-Version", "1"}
	answer := func(mediaType string) []step { return []step{contentType(mediaType), write("AAAAAAA="), flush} }
	for name, c := range map[string]struct {
		contentType   string
		timeout       []string
		took          time.Duration
		before, after []step
		want          string
	}{
		"early":                    {grpcType, grpcTimeout, 8 * time.Second, nil, nil, "canceled"},
		"with no deadline":         {grpcType, nil, time.Hour, nil, nil, "canceled"},
		"just before its deadline": {grpcType, grpcTimeout, 9 * time.Second, nil, nil, "5xx"},
		"behind a proxy":           {grpcType, grpcTimeout, 10 * time.Second, nil, []step{status(502)}, "5xx"},
		"during the answer":        {grpcType, grpcTimeout, 10 * time.Second, answer(grpcType), nil, "5xx"},
		"before a late success":    {grpcType, grpcTimeout, 10 * time.Second, nil, []step{contentType(grpcType), header("Grpc-Status", "0")}, "5xx"},
		"Connect's stream":         {connectType, connectTimeout, 10 * time.Second, answer(connectType), nil, "5xx"},
		"Connect's unary call":     {"application/proto", connectTimeout, 10 * time.Second, nil, []step{status(499)}, "5xx"},
		"refused as no RPC":        {grpcType, grpcTimeout, 10 * time.Second, nil, []step{status(404)}, "canceled"},
		"not claimed as one":       {"text/plain", grpcTimeout, 10 * time.Second, nil, nil, "canceled"},
		"nor as Connect's":         {"text/plain", connectTimeout[:2], 10 * time.Second, nil, nil, "canceled"},
		"with no time to hang":     {grpcType, []string{"Grpc-Timeout", "1n"}, time.Millisecond, nil, nil, "canceled"},
		"gRPC-Web, early":          {grpcWebType, nil, 0, answer(grpcWebType), nil, "canceled"},
		"base64, before it":        {grpcWebTextType, nil, 0, nil, answer(grpcWebTextType), "canceled"},
		// A status in base64 is not read, so the client may have received it
		// before it left.
		"base64, after the answer": {grpcWebTextType, nil, 0, answer(grpcWebTextType), nil, "2xx"},
	} {
		t.Run(name, func(t *testing.T) {
			onBothProtocols(t, func(t *testing.T, p protocol) {
				var now clock
				ctx, leave := context.WithCancel(t.Context())
				defer leave()
				s, reg := startMeasured(t, p, http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
					inSteps(c.before...)(w, r)
					now.advance(c.took)
					leave()
					<-r.Context().Done()
					inSteps(c.after...)(w, r)
				}), promqewa.WithNow(now.now))
				s.post(ctx, c.contentType, c.timeout...)
				assertOneCall(t, reg, c.want)
			})
		})
	}
}

func TestATimeoutHeaderCountsOnlyIfTheAnswerIsAnRPCs(t *testing.T) {
	for answerType, want := range map[string]string{grpcType: "5xx", "text/plain": "2xx"} {
		var now clock
		s, reg := startMeasured(t, http2, inSteps(now.passing(time.Second), contentType(answerType), header("Grpc-Status", "0")),
			promqewa.WithNow(now.now))
		require.NoError(t, s.post(t.Context(), grpcType, "Grpc-Timeout", "1n").err)
		assertOneCall(t, reg, want)
	}
}

func TestTheResponseDecidesWhetherAnRPCIsInFlight(t *testing.T) {
	for answerType, want := range map[string]float64{"text/plain": 1, connectType: 0} {
		var before, after samples
		reg := prometheus.NewPedanticRegistry()
		s := startServer(t, http1, promqewa.Middleware(reg)(inSteps(
			func(http.ResponseWriter) { before = gather(t, reg)[inFlight] },
			contentType(answerType), write(frame(0x02, "{}")),
			func(http.ResponseWriter) { after = gather(t, reg)[inFlight] })))
		require.NoError(t, s.post(t.Context(), "application/connect+x").err)
		assert.Equal(t, samples{"": 1}, before, answerType)
		assert.Equal(t, samples{"": want}, after, answerType)
		assertOneCall(t, reg, "2xx")
	}
}

func TestReadingAGzippedStatusAllocatesLittle(t *testing.T) {
	end := []byte(frame(0x03, gzipped("{}")))
	reg := prometheus.NewPedanticRegistry()
	handler := promqewa.Middleware(reg)(inSteps(func(w http.ResponseWriter) { _, _ = w.Write(end) }))
	w, r := &nullWriter{http.Header{"Content-Type": {connectType}}}, httptest.NewRequest(http.MethodPost, "/shop.Cart/Watch", nil)
	r.Header.Set("Content-Type", connectType)
	const calls = 100
	allocated := bytesPerRun(t, func() {
		runtime.GC() // A service collects now and then.
		for range calls {
			handler.ServeHTTP(w, r)
		}
	}) / calls
	t.Logf("%.0f bytes a call", allocated)
	assert.Less(t, allocated, 4096.0)
}
