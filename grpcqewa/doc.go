// Package grpcqewa exports the live latency quantiles of a grpc-go server or
// client to Prometheus. The quantiles are estimated inside the process and
// exported as gauges, so there are no buckets to choose.
//
// # Measuring a server
//
// Pass [ServerOptions] to the server, before any interceptors of your own:
//
//	server := grpc.NewServer(grpcqewa.ServerOptions(prometheus.DefaultRegisterer)...)
//
// This exports p50, p90 and p99 for each method and for the server as a whole.
// These queries give the current p99 of the successful calls:
//
//	grpc_server_call_duration_qewa_seconds{percentile="99", status_class="2xx", grpc_service="shop.Cart", grpc_method="Add"}
//	grpc_server_call_duration_overall_qewa_seconds{percentile="99", status_class="2xx"}
//
// The label status_class groups gRPC's status codes as HTTP would: "2xx" for
// success, "4xx" for the caller's mistakes, "5xx" for failures, and "canceled".
// Unary calls are timed, and streams are only counted. [ServerMetrics] has the
// details.
//
// Beside the quantiles, each metric has a recent maximum, a count, a sum and a
// peak to alert on. [promqewa] introduces those series.
//
// # Measuring a client
//
// Add [DialOptions] to the options of a connection:
//
//	options := grpcqewa.DialOptions(prometheus.DefaultRegisterer)
//	conn, err := grpc.NewClient(target, append(options, grpc.WithTransportCredentials(credentials))...)
//
// The names of a client's series begin with grpc_client_call_duration.
// [ClientMetrics] has the details.
//
// # Reading a quantile in the program
//
// To act on a method's latency, make the metrics with [NewServerMetrics] or
// [NewClientMetrics], and ask them for a reader:
//
//	metrics, err := grpcqewa.NewServerMetrics(prometheus.DefaultRegisterer)
//	if err != nil {
//		return err
//	}
//	server := grpc.NewServer(metrics.ServerOptions()...)
//	add := metrics.Method("shop.Cart", "Add", "2xx")
//
// From then on, add.Quantile(0.99) returns the method's current p99 in seconds,
// and whether there is one.
package grpcqewa
