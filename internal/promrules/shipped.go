package promrules

import (
	"errors"
	"slices"
	"time"
)

// Shipped returns the files for qewa's own HTTP and gRPC metrics: rules.yml,
// fleet.yml and grpc.yml.
func Shipped(o Options) ([]File, error) {
	byStatus := []string{"status_class"}
	byRoute := []string{"http_request_method", "http_route", "status_class"}
	byHost := []string{"server_address", "server_port", "status_class"}
	byMethod := []string{"grpc_service", "grpc_method", "status_class"}
	if err := o.validate(); err != nil {
		return nil, err
	}
	if err := checkLabels(apartFlags, o.Apart, slices.Concat(byRoute, byMethod)); err != nil {
		return nil, err
	}

	s := service{o}
	httpAlert := &fleetAlert{
		Name: "QewaFleetTailLatencyHigh", Subject: "{{ $labels.status_class }} requests",
		Advice: "Look first at the routes' table on the qewa HTTP dashboard. If every route is slow, look at what they share.",
	}
	grpcAlert := &fleetAlert{
		Name: "QewaGRPCFleetTailLatencyHigh", Subject: "{{ $labels.status_class }} gRPC calls",
		Advice: "Look first at grpc_server_call_duration by grpc_method, on the qewa dashboard for any metric.",
	}
	overall := family{s, "http_server_request_duration_overall_seconds"}
	alerts, alertsErr := newFile("rules.yml", "alerts.tmpl", httpAlerts{overall})
	http, httpErr := newFile("fleet.yml", "fleet.tmpl", []fleetGroup{
		{overall, "job_status:qewa_http_duration_seconds:fleet", httpAlert, byStatus},
		{family{s, "http_server_request_duration_seconds"}, "job_route:qewa_http_duration_seconds:fleet", nil, byRoute},
		{family{s, "http_client_request_duration_seconds"}, "job_host:qewa_http_client_request_duration_seconds:fleet", nil, byHost},
	})
	grpc, grpcErr := newFile("grpc.yml", "fleet.tmpl", []fleetGroup{
		{family{s, "grpc_server_call_duration_overall_seconds"}, "job_status:qewa_grpc_server_call_duration_overall_seconds:fleet", grpcAlert, byStatus},
		{family{s, "grpc_server_call_duration_seconds"}, "job_method:qewa_grpc_server_call_duration_seconds:fleet", nil, byMethod},
		{family{s, "grpc_client_call_duration_overall_seconds"}, "job_status:qewa_grpc_client_call_duration_overall_seconds:fleet", nil, byStatus},
		{family{s, "grpc_client_call_duration_seconds"}, "job_method:qewa_grpc_client_call_duration_seconds:fleet", nil, byMethod},
	})
	return []File{alerts, http, grpc}, errors.Join(alertsErr, httpErr, grpcErr)
}

// httpAlerts is what alerts.tmpl reads.
type httpAlerts struct{ family }

// Budget is the share of requests that may be slow.
func (a httpAlerts) Budget() string { return promNumber(1 - a.Objective) }

func (httpAlerts) FastBurnRate() float64 { return fastBurnRate }

// WarmUp is how long a peak may remember a new process's first requests: one and
// a half windows, and time for those requests to end.
func (a httpAlerts) WarmUp() string { return promDuration(2 * a.Window) }

// Busy is the range over which a series must have had a request a second.
func (a httpAlerts) Busy() string { return promDuration(max(3*time.Minute, 3*a.Interval)) }

// Each burn alert has a long window and a short one.
func (httpAlerts) FastBurnWindows() []string   { return []string{"1h", "5m"} }
func (httpAlerts) SteadyBurnWindows() []string { return []string{"6h", "30m"} }

func (a httpAlerts) BurnWindows() []string {
	return append(a.FastBurnWindows(), a.SteadyBurnWindows()...)
}
