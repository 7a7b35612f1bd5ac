package promqewa_test

import (
	"bufio"
	"fmt"
	"io"
	"maps"
	"net"
	"net/http"
	"runtime"
	"strconv"
	"strings"
	"sync"
	"testing"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/qewa-go/qewa/promqewa"
)

// headerLimit is just under what a server accepts by default.
const headerLimit = http.DefaultMaxHeaderBytes - 1000

func rawRequest(method, target, header, body string) string {
	if !strings.Contains(header, "Host: ") {
		header += "Host: service\r\n"
	}
	return fmt.Sprintf("%s %s HTTP/1.1\r\n%sContent-Length: %d\r\n\r\n%s", method, target, header, len(body), body)
}

const typedGRPC = "Content-Type: application/grpc\r\n"

// growingRequests each make one part of a request about n bytes long.
var growingRequests = map[string]func(n int) string{
	"dots in the path":  func(n int) string { return rawRequest("POST", "/x/"+strings.Repeat(".", n), typedGRPC, "") },
	"dots in a service": func(n int) string { return rawRequest("POST", "/"+strings.Repeat(".", n)+"/x", typedGRPC, "") },
	"path segments":     func(n int) string { return rawRequest("POST", strings.Repeat("/x", n/2), typedGRPC, "") },
	"redirected path":   func(n int) string { return rawRequest("CONNECT", "/folders/"+strings.Repeat("x", n), "", "") },
	"query":             func(n int) string { return rawRequest("GET", "/?"+strings.Repeat("x", n), "", "") },
	"method":            func(n int) string { return rawRequest(strings.Repeat("X", n), "/", "", "") },
	"host":              func(n int) string { return rawRequest("GET", "/", "Host: "+strings.Repeat("x", n)+"\r\n", "") },
	"content type": func(n int) string {
		return rawRequest("POST", "/", "Content-Type: application/grpc+"+strings.Repeat("x", n)+"\r\n", "")
	},
	"timeout": func(n int) string {
		return rawRequest("POST", "/", typedGRPC+"Grpc-Timeout: "+strings.Repeat("1", n)+"S\r\n", "")
	},
	"echoed status": func(n int) string {
		return rawRequest("POST", "/", typedGRPC+"Grpc-Status: "+strings.Repeat("1", n)+"\r\n", "")
	},
	"headers": func(n int) string {
		var header strings.Builder
		for i := 0; header.Len() < n; i++ {
			fmt.Fprintf(&header, "X-%09d: %s\r\n", i, strings.Repeat("x", 200))
		}
		return rawRequest("POST", "/", typedGRPC+header.String(), "")
	},
	"empty messages": func(n int) string { return rawRequest("POST", "/", typedGRPC, strings.Repeat(frame(0, ""), n/5)) },
	"echoed error": func(n int) string {
		return rawRequest("POST", "/", "Content-Type: "+connectType+"\r\n", frame(0x02, `{"error":{"message":"`+strings.Repeat("x", n)+`"}}`))
	},
	"echoed bomb": func(n int) string {
		return rawRequest("POST", "/", "Content-Type: "+connectType+"\r\n", frame(0x03, gzipped(strings.Repeat("[", 50*n))))
	},
}

// echo answers with the request's own headers and body, so that a client controls
// the response too.
func echo(w http.ResponseWriter, r *http.Request) {
	maps.Copy(w.Header(), r.Header)
	_, _ = io.Copy(struct{ io.Writer }{w}, r.Body)
}

// servingRaw returns a function that serves one request, with no server.
func servingRaw(tb testing.TB, raw string, measure layer, handler http.HandlerFunc) func() {
	parsed, err := http.ReadRequest(bufio.NewReader(strings.NewReader(raw)))
	require.NoError(tb, err)
	_, body, _ := strings.Cut(raw, "\r\n\r\n")
	served := measure(muxWith(handler, "/", "/folders/{id}/"))
	w := &nullWriter{http.Header{}}
	return func() {
		r := *parsed
		r.Body = io.NopCloser(struct{ io.Reader }{strings.NewReader(body)}) // A server's has no WriteTo.
		clear(w.header)
		served.ServeHTTP(w, &r)
	}
}

func unmeasured(next http.Handler) http.Handler { return next }

func bytesPerRun(t *testing.T, run func()) float64 {
	if underRaceDetector {
		t.Skip("the race detector empties pools at random")
	}
	// The least of several runs, since a collection empties the pools.
	least := ^uint64(0)
	for range 5 {
		var before, after runtime.MemStats
		runtime.ReadMemStats(&before)
		run()
		runtime.ReadMemStats(&after)
		least = min(least, after.TotalAlloc-before.TotalAlloc)
	}
	return float64(least)
}

func TestAllocationsDoNotGrowWithARequest(t *testing.T) {
	for name, request := range growingRequests {
		t.Run(name, func(t *testing.T) {
			for _, size := range []int{1000, 60_000, headerLimit} {
				raw := request(size)
				added := func(handler http.HandlerFunc) float64 {
					return bytesPerRun(t, servingRaw(t, raw, promqewa.Middleware(nil), handler)) - bytesPerRun(t, servingRaw(t, raw, unmeasured, handler))
				}
				assert.LessOrEqual(t, added(respondOK), 1024.0, "%d bytes, on a server with no RPC", size)
				limit := 2048.0
				if strings.Contains(raw[:100], connectType) {
					limit = 512 << 10 // Up to 64 KiB of the last frame are inflated and parsed.
				}
				assert.LessOrEqual(t, added(echo), limit, "%d bytes, echoed", size)
			}
		})
	}
}

func TestNothingOfALargeRequestIsKept(t *testing.T) {
	reg := prometheus.NewPedanticRegistry()
	// Each request makes a series whose labels are slices of its first line.
	var requests int
	slice := promqewa.WithRoute(func(r *http.Request) string { return r.RequestURI[:min(len(r.RequestURI), 8)] + r.Header.Get("N") })
	s := startServer(t, http1, promqewa.Middleware(reg, slice)(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		promqewa.SetRoute(r.Context(), r.URL.Path[:min(len(r.URL.Path), requests%2*requests)])
		_ = http.NewResponseController(w).EnableFullDuplex()
		echo(w, r)
	})))
	before := liveHeap()
	for name, request := range growingRequests {
		for range 3 {
			requests++
			conn, err := net.Dial("tcp", s.Listener.Addr().String())
			require.NoError(t, err)
			raw := strings.Replace(request(headerLimit), "\r\n", "\r\nConnection: close\r\nN: "+strconv.Itoa(requests)+"\r\n", 1)
			var sending sync.WaitGroup
			sending.Go(func() { _, _ = io.WriteString(conn, raw) })
			_, _ = io.Copy(io.Discard, conn)
			require.NoError(t, conn.Close())
			sending.Wait() // or its copy of the request could still be in the heap
			require.Nil(t, <-s.finished, name)
		}
	}
	s.Close()
	kept := liveHeap() - before
	t.Logf("%d bytes are kept after %d requests of 1 MiB", kept, requests)
	assert.Less(t, kept, int64(256<<10))
	assert.EqualValues(t, requests, gather(t, reg)[routeCount].total())
}

// BenchmarkLargeRequest shows the time at one and ten times the size. What the
// middleware adds to "bare" may grow tenfold at most.
func BenchmarkLargeRequest(b *testing.B) {
	for name, request := range growingRequests {
		for _, size := range []int{100_000, 1_000_000} {
			for _, c := range instrumentations()[:2] {
				b.Run(fmt.Sprintf("%s/%d/%s", name, size, c.name), func(b *testing.B) {
					serve := servingRaw(b, request(size), c.wrap, echo)
					b.ReportAllocs()
					for b.Loop() {
						serve()
					}
				})
			}
		}
	}
}
