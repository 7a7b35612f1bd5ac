package otelqewa_test

import (
	"context"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.opentelemetry.io/otel/attribute"
	"go.opentelemetry.io/otel/metric"
	sdkmetric "go.opentelemetry.io/otel/sdk/metric"

	"github.com/qewa-go/qewa/otelqewa"
)

func TestRPCStatusIsKeptUnderEveryKey(t *testing.T) {
	for key, statuses := range map[string][3]string{
		"rpc.status_code":            {"OK", "INTERNAL", "UNIMPLEMENTED"},
		"rpc.response.status_code":   {"OK", "INTERNAL", "UNIMPLEMENTED"},
		"rpc.grpc.status_code":       {"0", "13", "12"},
		"rpc.connect_rpc.error_code": {"", "internal", "unimplemented"},
		"rpc.jsonrpc.error_code":     {"", "-32603", "-32601"},
		"error.type":                 {"", "INTERNAL", "UNIMPLEMENTED"},
	} {
		labels := func(method, status string) string {
			set := attribute.NewSet(attribute.String("rpc.method", method), attribute.String(key, status))
			set, _ = set.Filter(func(kv attribute.KeyValue) bool { return kv.Value.AsString() != "" })
			return set.Encoded(attribute.DefaultEncoder())
		}
		for _, name := range []string{"rpc.server.call.duration", "rpc.server.duration", "rpc.client.call.duration", "rpc.client.duration"} {
			g := newGauges(t)
			p, reader := register(t, g, g.Option(keepView(name))) // no view may take the status away
			h := histogram(t, p, name, "s")
			for i, method := range []string{"Get", "Get", "MadeUp"} {
				h.Record(background, float64(1+i), with("rpc.method", method, key, statuses[i], "rpc.system.name", "x"))
			}
			unknown := map[string]string{"server": "_OTHER", "client": "MadeUp"}[name[4:10]]
			assert.Equal(t, samples{labels("Get", statuses[0]): 1, labels("Get", statuses[1]): 2, labels(unknown, statuses[2]): 3},
				collect(t, reader).of(name+".qewa.observed"), name)
		}
	}
}

func TestOwnKeysForRPCAreTheOnlyOnes(t *testing.T) {
	p, reader := viaProducer.manual(t, newGauges(t, otelqewa.WithAttributeKeys("error.type")))
	histogram(t, p, "rpc.server.call.duration", "s").Record(background, 1, with("rpc.status_code", "INTERNAL", "error.type", "oops"))
	assert.Equal(t, samples{"error.type=oops": 1}, collect(t, reader).of("rpc.server.call.duration.qewa.observations"))
}

func TestDatabaseAndMessagingKeepTheirStatus(t *testing.T) {
	p, reader := viaProducer.manual(t, newGauges(t))
	for name, key := range map[string]string{
		"db.client.operation.duration":        "db.response.status_code",
		"messaging.client.operation.duration": "error.type",
		"messaging.process.duration":          "error.type",
		"http.server.duration":                "http.status_code",
	} {
		h := histogram(t, p, name, "s")
		h.Record(background, 1)
		h.Record(background, 1, with(key, "503"))
		assert.Equal(t, samples{"": 1, key + "=503": 1}, collect(t, reader).of(name+".qewa.observations"))
	}
}

func TestHTTPStatusClasses(t *testing.T) {
	const status, clientDuration = "http.response.status_code", "http.client.request.duration"
	gone, cancel := context.WithCancel(background)
	cancel()
	for _, test := range []struct {
		ctx            context.Context
		attrs          []string
		server, client string
	}{
		{background, []string{status, "200"}, "2xx", "2xx"},
		{background, []string{"http.status_code", "503"}, "5xx", "5xx"},
		{background, []string{status, "404", "error.type", "404"}, "4xx", "4xx"},
		{background, []string{"error.type", "timeout"}, "5xx", "error"},
		{background, []string{status, "200", "error.type", "io.ErrUnexpectedEOF"}, "5xx", "error"},
		{background, []string{status, "499"}, "4xx", "4xx"},
		{gone, []string{status, "499"}, "canceled", "4xx"},
		{gone, []string{status, "200"}, "2xx", "2xx"},
		{gone, []string{status, "500"}, "5xx", "5xx"},
		{gone, []string{status, "200", "error.type", "context canceled"}, "2xx", "error"},
		{gone, []string{"error.type", "timeout"}, "5xx", "error"},
	} {
		p, reader := viaProducer.manual(t, newGauges(t, otelqewa.WithAttributeKeys("http.request.method", "status_class")))
		for name, want := range map[string]string{serverDuration: test.server, clientDuration: test.client} {
			histogram(t, p, name, "s").Record(test.ctx, 1, with(test.attrs...), with("http.request.method", "QUERY"))
			assert.Equal(t, samples{"http.request.method=QUERY,status_class=" + want: 1},
				collect(t, reader).of(name+".qewa.observations"), "%s with %v", name, test.attrs)
		}
	}
}

func TestSecondScopeThatRecordsRequestsIsReportedOnce(t *testing.T) {
	onBothWays(t, func(t *testing.T, via way) {
		p := via.provider(t, newGauges(t), sdkmetric.WithReader(sdkmetric.NewManualReader()))
		for _, name := range []string{serverDuration, "http.client.request.duration", "rpc.server.call.duration"} {
			for _, scope := range []string{"outer", "outer", "inner", "inner"} {
				_, err := p.Meter(scope).Float64Histogram(name, metric.WithUnit("s"))
				require.NoError(t, err)
			}
			assertHandledOnce(t, `both "outer" and "inner" record "`+name)
		}
	})
}
