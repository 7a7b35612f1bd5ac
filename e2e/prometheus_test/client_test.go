package prometheus_test

import (
	"context"
	"net/http"
	"net/http/httptest"
	"sync/atomic"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/promhttp"
	"github.com/prometheus/common/model"

	"github.com/qewa-go/qewa/promqewa"
)

const (
	clientMetric    = "http_client_request_duration"
	hostRecord      = "job_host:qewa_http_client_request_duration_seconds:fleet"
	clientThreshold = 50 * time.Millisecond
)

// edgeClient calls a made-up host through the transport. Of six calls, one
// times out and one is canceled.
type edgeClient struct {
	transport http.RoundTripper
	calls     atomic.Int64
	note      func(...event)
}

func newEdgeClient(registry prometheus.Registerer, note func(...event)) *edgeClient {
	c := &edgeClient{note: note}
	c.transport = promqewa.Transport(registry, promqewa.WithWindow(window), promqewa.WithSlowThreshold(clientThreshold))(promhttp.RoundTripperFunc(c.answer))
	return c
}

// cancelKey finds the function that cancels a call's context.
type cancelKey struct{}

func (c *edgeClient) call() {
	ctx, cancel := context.WithCancel(context.Background())
	defer cancel()
	request := httptest.NewRequestWithContext(context.WithValue(ctx, cancelKey{}, cancel), http.MethodGet, "http://stock.example/", nil)
	if response, err := c.transport.RoundTrip(request); err == nil {
		_ = response.Body.Close()
	}
}

func (c *edgeClient) answer(r *http.Request) (response *http.Response, err error) {
	start, takes, class := time.Now(), clientThreshold/2, model.LabelValue("2xx")
	switch c.calls.Add(1) % 6 {
	case 0:
		takes, class, err = 2*clientThreshold, "error", context.DeadlineExceeded
	case 3:
		r.Context().Value(cancelKey{}).(context.CancelFunc)()
		class, err = "canceled", context.Canceled
	default:
		response = &http.Response{StatusCode: http.StatusOK, Body: http.NoBody}
	}
	time.Sleep(takes)
	c.note(event{
		metric: clientMetric, value: time.Since(start).Seconds(), threshold: clientThreshold.Seconds(), inFleet: true,
		labels: model.LabelSet{"http_request_method": "GET", "server_address": "stock.example", "server_port": "80", "status_class": class},
	})
	return response, err
}
