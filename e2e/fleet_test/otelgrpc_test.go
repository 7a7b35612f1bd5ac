package fleet_test

import (
	"context"
	"net"
	"net/http/httptest"
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/promhttp"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.opentelemetry.io/contrib/instrumentation/google.golang.org/grpc/otelgrpc"
	otelprom "go.opentelemetry.io/otel/exporters/prometheus"
	sdkmetric "go.opentelemetry.io/otel/sdk/metric"
	"google.golang.org/grpc"
	"google.golang.org/grpc/credentials/insecure"
	testpb "google.golang.org/grpc/interop/grpc_testing"

	"github.com/qewa-go/qewa/e2e/internal/manual"
	"github.com/qewa-go/qewa/otelqewa"
)

const slowCall = 100 * time.Millisecond

type slowService struct {
	testpb.UnimplementedTestServiceServer
}

func (slowService) EmptyCall(context.Context, *testpb.Empty) (*testpb.Empty, error) {
	time.Sleep(slowCall)
	return &testpb.Empty{}, nil
}

// startOtelgrpcServer returns a client of a slowService that otelgrpc measures, and
// the address of that service's metrics.
func startOtelgrpcServer(t *testing.T) (client testpb.TestServiceClient, metricsAddr string) {
	t.Helper()
	gauges, err := otelqewa.New()
	require.NoError(t, err)
	registry := prometheus.NewRegistry()
	exporter, err := otelprom.New(otelprom.WithRegisterer(registry), otelprom.WithProducer(gauges.Producer()))
	require.NoError(t, err)
	provider := gauges.Wrap(sdkmetric.NewMeterProvider(sdkmetric.WithReader(exporter)))
	metrics := httptest.NewServer(promhttp.HandlerFor(registry, promhttp.HandlerOpts{}))
	t.Cleanup(metrics.Close)

	server := grpc.NewServer(grpc.StatsHandler(otelgrpc.NewServerHandler(otelgrpc.WithMeterProvider(provider))))
	testpb.RegisterTestServiceServer(server, slowService{})
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	require.NoError(t, err)
	go func() { _ = server.Serve(listener) }() // ended by Stop
	t.Cleanup(server.Stop)

	conn, err := grpc.NewClient("passthrough:///"+listener.Addr().String(),
		grpc.WithNoProxy(), grpc.WithTransportCredentials(insecure.NewCredentials()))
	require.NoError(t, err)
	t.Cleanup(func() { assert.NoError(t, conn.Close()) })
	return testpb.NewTestServiceClient(conn), metrics.Listener.Addr().String()
}

// The test runs the manual's command with a limit that the service exceeds, and cuts
// the alert's wait from five minutes to three seconds.
func TestTheManualsRulesForOtelgrpcAlertOnASlowServer(t *testing.T) {
	command := manual.Read(t, "docs/dashboards.md").Block(t, "sh", "-metric rpc_")
	flags := regexp.MustCompile(`^qewa rules (.*) > `).FindStringSubmatch(command)
	require.NotNil(t, flags, command)
	rules := qewaRules(t, append(strings.Fields(flags[1]), "-limit", (slowCall/2).String())...)
	client, metricsAddr := startOtelgrpcServer(t)
	prometheus := startPrometheus(t, time.Second, strings.ReplaceAll(rules, "for: 5m", "for: 3s"), metricsAddr)

	eventually(t, func(c *assert.CollectT) {
		start := time.Now()
		for range 10 { // well over the one call a second that the alert needs
			_, err := client.EmptyCall(t.Context(), &testpb.Empty{})
			require.NoError(c, err)
		}
		mean, now := time.Since(start)/10, time.Now()

		const succeeded = `rpc_status_code="OK"`
		p50 := prometheus.value(t, c, `job_rpc_status_code:rpc_server_call_duration_seconds:fleet{percentile="50",`+succeeded+`}`, now)
		assert.InEpsilon(c, mean.Seconds(), p50, 0.1)
		assert.Equal(c, 1.0, prometheus.value(t, c, `ALERTS{alertname="QewaMetricTailLatencyHigh",alertstate="firing",`+succeeded+`}`, now))
	})
}
