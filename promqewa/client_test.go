package promqewa_test

import (
	"context"
	"net/http"
	"testing"

	"github.com/prometheus/client_golang/prometheus/promhttp"
	"github.com/stretchr/testify/require"
)

// The series of the transport.
const (
	clientQuantile = "http_client_request_duration_qewa_seconds"
	clientPeak     = "http_client_request_duration_qewa_peak_seconds"
	clientMax      = "http_client_request_duration_qewa_max_seconds"
	clientCount    = "http_client_request_duration_qewa_observations_total"
	clientSum      = "http_client_request_duration_qewa_observed_seconds_total"
	clientSlow     = "http_client_request_duration_qewa_slow_total"
	clientOverflow = "http_client_request_duration_qewa_overflow_total"
)

// backendURL is only ever given to transports that use no network.
const (
	backendURL = "https://backend.example/"
	backend    = "GET|backend.example|443|"
)

type roundTripFunc = promhttp.RoundTripperFunc

// answering returns a transport that gives one response to everything, with no network.
func answering(status int) roundTripFunc {
	response := &http.Response{StatusCode: status, Body: http.NoBody}
	return func(*http.Request) (*http.Response, error) { return response, nil }
}

func getRequest(ctx context.Context, t testing.TB, url string) *http.Request {
	r, err := http.NewRequestWithContext(ctx, http.MethodGet, url, nil)
	require.NoError(t, err)
	return r
}

// errorOf closes the response's body, if there is one.
func errorOf(send roundTripFunc, r *http.Request) error {
	response, err := send(r)
	if response != nil && response.Body != nil {
		_ = response.Body.Close()
	}
	return err
}

func mustGet(t testing.TB, transport http.RoundTripper, url string) {
	t.Helper()
	require.NoError(t, errorOf(transport.RoundTrip, getRequest(t.Context(), t, url)))
}
