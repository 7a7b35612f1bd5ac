package cost

import (
	"context"
	"math"
	"net/http"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/promhttp"

	"github.com/qewa-go/qewa/bench/internal/peer"
	"github.com/qewa-go/qewa/internal/work"
	"github.com/qewa-go/qewa/promqewa"
)

const bareTransport = "no wrapper"

func (m *measurement) transport() {
	results := m.race("transport", transportJobs())
	m.fields["transport"] = results.table("wrapper", peerDuration)
	added := func(name string) timing { return results.of(name).less(results.of(bareTransport)) }
	ours, peer := added(oursQuiet), added(peerDuration)
	m.timeTarget("quiet transport, time added", ours, peer, 1)
	m.target("the transport's allocations", peerDuration, math.Round(max(ours.allocations, 0))/math.Round(peer.allocations), 1)
	m.err = checkQuiet(results.of(oursQuiet))
}

func transportJobs() []job {
	response := &http.Response{StatusCode: http.StatusOK, Body: http.NoBody}
	answer := promhttp.RoundTripperFunc(func(*http.Request) (*http.Response, error) { return response, nil })
	hot := promqewa.Transport(nil)
	return []job{
		calling(bareTransport, func() http.RoundTripper { return answer }),
		calling(oursQuiet, func() http.RoundTripper { return promqewa.Transport(nil, promqewa.WithWindow(shortWindow))(answer) }),
		heated(calling(oursHot, func() http.RoundTripper { return hot(answer) })),
		calling(peerDuration, func() http.RoundTripper {
			return promhttp.InstrumentRoundTripperDuration(prometheus.NewHistogramVec(peer.Classic(), []string{"method", "code"}), answer)
		}),
	}
}

// calling goes round many transports, so that each one's series is quiet.
func calling(name string, newTransport func() http.RoundTripper) job {
	var transports [quietSets]http.RoundTripper
	for i := range transports {
		transports[i] = newTransport()
	}
	request := work.Must(http.NewRequestWithContext(context.Background(), http.MethodGet, "https://payments.example/invoices/42", nil))
	return job{name: name, run: func(n int) {
		for i := range n {
			_, _ = transports[i%quietSets].RoundTrip(request) //nolint:bodyclose // There is no body, and no error.
		}
	}}
}
