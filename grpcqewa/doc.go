// Package grpcqewa exports the live latency quantiles of a grpc-go server or
// client to Prometheus, by method and as a whole:
//
//	server := grpc.NewServer(grpcqewa.ServerOptions(prometheus.DefaultRegisterer)...)
//
// The service's p99 is then a plain gauge:
//
//	grpc_server_call_duration_overall_qewa_seconds{percentile="99", status_class="2xx"}
//
// [DialOptions] does the same for a client, under grpc_client_call_duration. The
// series by method have no "_overall" in their names, and the labels
// grpc_service and grpc_method. Each metric has the series that [promqewa] describes.
//
// The status class is "2xx", "4xx", "5xx" or "canceled", by the usual mapping of
// gRPC's codes to HTTP's. A panic and a missed deadline are "5xx". A stream is
// counted when it ends but is not timed, since its length is no latency. Health
// checks are left out unless [WithSkip] says otherwise. For methods that are called
// only every few seconds or minutes, see [WithQuietWindow].
//
// [NewServerMetrics] and [NewClientMetrics] also let the program read its own
// quantiles.
package grpcqewa
