package demo

import (
	"encoding/json"
	"io"
	"math"
	"net/http"
	"slices"
	"testing"

	"github.com/stretchr/testify/require"
)

// Live is the body of /live.json, which covers the last 150 seconds. Times are
// Unix seconds.
type Live struct {
	Library  string // "promqewa" or "otelqewa"
	Now      float64
	Incident string
	Requests Requests
	Readings []Reading
}

// Request is one request that the service answered.
type Request struct {
	Time    float64 // when it ended
	Route   string  // as in the http_route label
	Status  int
	Seconds float64
}

// Reading is what the live page shows of the successful requests at one moment.
type Reading struct {
	Time                   float64
	QEWA, Histogram, Exact *struct{ P50, P90, P99 float64 }
}

// Requests is a list of requests, oldest first.
type Requests []Request

// Where returns the requests that keep accepts.
func (rs Requests) Where(keep func(Request) bool) Requests {
	return slices.DeleteFunc(slices.Clone(rs), func(r Request) bool { return !keep(r) })
}

// Quantile returns the exact (nearest-rank) latency in seconds, or NaN if there
// are no requests.
func (rs Requests) Quantile(q float64) float64 {
	if len(rs) == 0 {
		return math.NaN()
	}
	seconds := make([]float64, len(rs))
	for i, r := range rs {
		seconds[i] = r.Seconds
	}
	slices.Sort(seconds)
	return seconds[max(0, int(math.Ceil(q*float64(len(rs))))-1)]
}

// Live fetches the latencies served and the page's readings.
func (p *Process) Live(t testing.TB) Live {
	t.Helper()
	var live Live
	require.NoError(t, json.Unmarshal(p.call(t, http.MethodGet, "/live.json", http.StatusOK), &live))
	return live
}

// Metrics fetches /metrics in the text format.
func (p *Process) Metrics(t testing.TB) string {
	t.Helper()
	return string(p.call(t, http.MethodGet, "/metrics", http.StatusOK))
}

// SetIncident starts the incident "slow", "tail", "timeouts" or "stalls", or
// ends it with "none".
func (p *Process) SetIncident(t testing.TB, name string) {
	t.Helper()
	p.call(t, http.MethodPost, "/incident/"+name, http.StatusNoContent)
}

// Succeed requests an /api path until it gets a 200, since the demo fails 1% of
// its requests on purpose.
func (p *Process) Succeed(t testing.TB, path string) {
	t.Helper()
	for range 10 {
		if status, _ := p.send(t, http.MethodGet, path); status == http.StatusOK {
			return
		}
	}
	t.Fatalf("GET %s keeps failing", path)
}

func (p *Process) call(t testing.TB, method, path string, wantStatus int) []byte {
	t.Helper()
	status, body := p.send(t, method, path)
	require.Equal(t, wantStatus, status, "%s %s: %s", method, path, body)
	return body
}

func (p *Process) send(t testing.TB, method, path string) (status int, body []byte) {
	t.Helper()
	req, err := http.NewRequestWithContext(t.Context(), method, p.URL+path, nil)
	require.NoError(t, err)
	resp, err := (&http.Client{Timeout: patience}).Do(req)
	require.NoError(t, err)
	defer func() { _ = resp.Body.Close() }()
	body, err = io.ReadAll(resp.Body)
	require.NoError(t, err)
	return resp.StatusCode, body
}
