// Package httplabel defines the HTTP metrics and their label values for both
// promqewa and otelqewa. Names are in OpenTelemetry's spelling.
package httplabel

import (
	"net/http"
	"strings"
)

// The two HTTP server metrics, in seconds. The whole service has trackers of its
// own, which are more accurate than a mixture of the routes' quantiles would.
const (
	RouteMetric   = "http.server.request.duration"
	RouteHelp     = "Duration of HTTP server requests."
	OverallMetric = RouteMetric + ".overall"
	OverallHelp   = "Duration of HTTP server requests over all routes."
)

// The labels. OverallMetric has StatusClassKey only.
const (
	MethodKey      = "http.request.method"
	RouteKey       = "http.route"
	StatusClassKey = "status_class"
)

const (
	// OtherMethod stands for every unknown method, so that clients cannot create series.
	OtherMethod = "_OTHER"
	// Success is the status class of a request that went well.
	Success = "2xx"
	// ClientError is the status class of a request that was refused.
	ClientError = "4xx"
	// Canceled is the status class of a request whose client left before any answer.
	Canceled = "canceled"
	// ServerError is the status class of a failed or panicking handler.
	ServerError = "5xx"
)

// StatusClientClosed is what nginx and grpc-gateway answer once the client has left.
const StatusClientClosed = 499

// Prometheus returns one of this package's names in Prometheus' spelling.
func Prometheus(name string) string { return strings.ReplaceAll(name, ".", "_") }

// Method returns the label value for a request method. The known methods are
// those of OpenTelemetry's conventions.
func Method(method string) string {
	switch method {
	case http.MethodGet, http.MethodHead, http.MethodPost, http.MethodPut, http.MethodPatch,
		http.MethodDelete, http.MethodConnect, http.MethodOptions, http.MethodTrace, "QUERY":
		return method
	}
	return OtherMethod
}

// Route returns route, or "" if it may be a path that the client chose.
// ServeMux redirects CONNECT /users/123 to /users/123/, and reports that path
// as the pattern. Layers in between can change the URL and the status, so such
// a redirect is recognized only by the slashes at both ends of the route. A
// pattern that begins with a method or a host is always kept.
func Route(method, route string) string {
	if method == http.MethodConnect && len(route) > 1 && route[0] == '/' && strings.HasSuffix(route, "/") {
		return ""
	}
	return route
}

// StatusClasses returns every status class of an HTTP server.
func StatusClasses() [6]string {
	return [...]string{"1xx", Success, "3xx", ClientError, ServerError, Canceled}
}

// StatusClass returns "1xx" to "5xx". A code outside those classes counts as a
// server error, which is how RFC 9110 tells clients to treat it.
func StatusClass(code int) string {
	if code < 100 || code >= 500 {
		return ServerError
	}
	return StatusClasses()[code/100-1]
}
