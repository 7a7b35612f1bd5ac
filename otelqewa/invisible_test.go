package otelqewa_test

import (
	"context"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.opentelemetry.io/contrib/instrumentation/net/http/otelhttp"
	"go.opentelemetry.io/otel/metric"
	sdkmetric "go.opentelemetry.io/otel/sdk/metric"

	"github.com/qewa-go/qewa/otelqewa"
)

// sightsOfARequest returns what a handler, the layer around otelhttp and a client
// see. Printing a context lists its parents, so an added value would show.
func sightsOfARequest(t *testing.T, p metric.MeterProvider) []string {
	seen := make(chan string, 2)
	look := func(w http.ResponseWriter, r *http.Request) {
		layers := strings.Count(fmt.Sprint(r.Context()), ".With")
		seen <- fmt.Sprintf("%T %v %v %v %v %v", w, r.URL, r.Header, r.Trailer, layers, r.Context().Err())
	}
	work := histogram(t, p, "work", "s")
	handler := otelhttp.NewHandler(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		body, err := io.ReadAll(r.Body)
		assert.NoError(t, err)
		work.Record(r.Context(), 1)
		look(w, r)
		w.Header().Set("Trailer", "Checksum")
		w.WriteHeader(http.StatusCreated)
		_, _ = w.Write(body)
		w.Header().Set("Checksum", "1")
	}), "", otelhttp.WithMeterProvider(p))
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		handler.ServeHTTP(w, r)
		look(w, r)
	}))
	defer server.Close()

	r, err := http.NewRequestWithContext(background, http.MethodPost, server.URL+"/a?b", strings.NewReader("body"))
	require.NoError(t, err)
	response, err := otelhttp.NewTransport(server.Client().Transport, otelhttp.WithMeterProvider(p)).RoundTrip(r)
	require.NoError(t, err)
	body, err := io.ReadAll(response.Body)
	require.NoError(t, err)
	require.NoError(t, response.Body.Close())
	response.Header.Del("Date")
	return []string{<-seen, <-seen, fmt.Sprint(
		response.Status, response.Header, response.TransferEncoding, string(body), response.Trailer,
		strings.Count(fmt.Sprint(response.Request.Context()), ".With"))}
}

func TestHandlerAndClientSeeTheSameWithTheGauges(t *testing.T) {
	want := sightsOfARequest(t, setUps[0].provider(t))
	for _, c := range setUps[1:] {
		assert.Equal(t, want, sightsOfARequest(t, c.provider(t)), c.name)
	}
	g := newGauges(t)
	inner, _ := viaOption.manual(t, g)
	assert.Equal(t, want, sightsOfARequest(t, g.Wrap(inner)), "with two entrances, which marks contexts")
}

func TestMarkedContextKeepsItsValuesAndItsEnd(t *testing.T) {
	type key struct{}
	var seen []any
	g := newGauges(t, otelqewa.WithExemplarFilter(func(ctx context.Context) bool {
		seen = append(seen, ctx.Value(key{}), ctx.Err())
		return false
	}))
	inner := viaOption.provider(t, g, sdkmetric.WithReader(sdkmetric.NewManualReader()))
	ctx, cancel := context.WithCancel(context.WithValue(background, key{}, "value"))
	cancel()
	histogram(t, g.Wrap(inner), "work", "s").Record(ctx, 1)
	assert.Equal(t, []any{"value", context.Canceled}, seen)
}
