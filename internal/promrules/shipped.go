package promrules

import (
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"
)

// The parts of the shipped rules that a user can leave out.
const (
	alertsPart = "alerts"
	// routesPart is the fleet's quantiles for each HTTP route and each gRPC method.
	routesPart = "routes"
	// hostsPart is those for each host that an HTTP client calls.
	hostsPart = "hosts"
	grpcPart  = "grpc"
)

var parts = []string{alertsPart, routesPart, hostsPart, grpcPart}

// shipped returns the files for qewa's own HTTP and gRPC metrics: rules.yml,
// fleet.yml and grpc.yml. It leaves out a file of which no part is wanted.
func shipped(o Options, without []string) ([]File, error) {
	for _, part := range without {
		if !slices.Contains(parts, part) {
			return nil, fmt.Errorf("-without has %q, want any of %s", part, strings.Join(parts, ", "))
		}
	}
	wants := func(part string) bool { return !slices.Contains(without, part) }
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
	if err := checkNotAlertLabels(o.Apart); err != nil && wants(alertsPart) {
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
	if !wants(alertsPart) {
		httpAlert, grpcAlert = nil, nil
	}
	overall := family{s, "http_server_request_duration_overall_seconds"}
	httpGroups := slices.Concat(
		[]fleetGroup{{overall, "job_status:qewa_http_duration_seconds:fleet", httpAlert, byStatus}},
		onlyIf(wants(routesPart), fleetGroup{family{s, "http_server_request_duration_seconds"}, "job_route:qewa_http_duration_seconds:fleet", nil, byRoute}),
		onlyIf(wants(hostsPart), fleetGroup{family{s, "http_client_request_duration_seconds"}, "job_host:qewa_http_client_request_duration_seconds:fleet", nil, byHost}),
	)
	grpcGroups := func(name string, alert *fleetAlert) []fleetGroup {
		return slices.Concat(
			[]fleetGroup{{family{s, name + "_overall_seconds"}, "job_status:qewa_" + name + "_overall_seconds:fleet", alert, byStatus}},
			onlyIf(wants(routesPart), fleetGroup{family{s, name + "_seconds"}, "job_method:qewa_" + name + "_seconds:fleet", nil, byMethod}),
		)
	}
	alerts, alertsErr := newFile("rules.yml", "alerts.tmpl", httpAlerts{overall})
	http, httpErr := newFile("fleet.yml", "fleet.tmpl", httpGroups)
	grpc, grpcErr := newFile("grpc.yml", "fleet.tmpl",
		append(grpcGroups("grpc_server_call_duration", grpcAlert), grpcGroups("grpc_client_call_duration", nil)...))
	return slices.Concat(onlyIf(wants(alertsPart), alerts), []File{http}, onlyIf(wants(grpcPart), grpc)), errors.Join(alertsErr, httpErr, grpcErr)
}

func onlyIf[T File | fleetGroup](wanted bool, item T) []T {
	if !wanted {
		return nil
	}
	return []T{item}
}

// httpAlerts is what alerts.tmpl reads.
type httpAlerts struct{ family }

// HasPeers is false if the user keeps instances apart, so that each is a service of its own.
func (a httpAlerts) HasPeers() bool { return !slices.Contains(a.Apart, "instance") }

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
