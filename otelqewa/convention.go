package otelqewa

import (
	"cmp"
	"net/http"
	"slices"
	"strconv"
	"strings"

	"go.opentelemetry.io/otel/attribute"

	"github.com/qewa-go/qewa/internal/httplabel"
)

// These keys come from several versions of the semantic conventions, so no single
// semconv package has them all.
const (
	errorTypeKey  = "error.type"
	rpcServiceKey = "rpc.service"
	rpcMethodKey  = "rpc.method"
	rpcStatusKey  = "rpc.response.status_code"
	grpcStatusKey = "rpc.grpc.status_code"
)

// convention holds the defaults for a histogram of the semantic conventions.
// The zero value suits any other.
type convention struct {
	protocol protocol
	keys     []attribute.Key
	// derive adds or rewrites attributes before any is filtered out.
	derive func(attributes, cancellation) attributes
}

type protocol int

const (
	httpServer protocol = iota + 1
	httpClient
	rpc
)

// conventions is keyed by lower-case name. The database and messaging histograms
// need no entry: they keep every attribute, and so their status.
var conventions = map[string]convention{
	httplabel.RouteMetric:   {httpServer, []attribute.Key{httplabel.MethodKey, httplabel.RouteKey, httplabel.StatusClassKey}, deriveHTTPServer},
	httplabel.OverallMetric: {httpServer, []attribute.Key{httplabel.StatusClassKey}, deriveHTTPServer},
	httplabel.ClientMetric: {
		httpClient, []attribute.Key{httplabel.MethodKey, httplabel.AddressKey, httplabel.PortKey, httplabel.StatusClassKey}, deriveHTTPClient,
	},
	"rpc.server.call.duration": {rpc, []attribute.Key{rpcMethodKey, rpcStatusKey}, deriveRPCServer},
	"rpc.client.call.duration": {rpc, []attribute.Key{rpcMethodKey, rpcStatusKey, httplabel.AddressKey}, nil},
	"rpc.server.duration":      {rpc, []attribute.Key{rpcServiceKey, rpcMethodKey, rpcStatusKey, grpcStatusKey}, deriveRPCServer},
	"rpc.client.duration":      {rpc, []attribute.Key{rpcServiceKey, rpcMethodKey, rpcStatusKey, grpcStatusKey, httplabel.AddressKey}, nil},
}

func deriveHTTPServer(attrs attributes, cancel cancellation) attributes {
	method := httplabel.Method(attrs.text(httplabel.MethodKey))
	attrs = attrs.with(httplabel.MethodKey, method).with(httplabel.RouteKey, httplabel.Route(method, attrs.text(httplabel.RouteKey)))
	switch status := attrs.httpStatus(); {
	// otelhttp reports 200 if the handler wrote nothing, and a server error was most
	// likely caused by the cancellation. Any other status is the handler's real answer.
	case cancel == canceledUnanswered && (status == http.StatusOK || status >= httplabel.StatusClientClosed),
		cancel != notCanceled && status == httplabel.StatusClientClosed:
		return attrs.with(httplabel.StatusClassKey, httplabel.Canceled)
	// otelgin also sets an error type if the client leaves with its whole answer.
	case attrs.failedDespiteStatus() && (cancel == notCanceled || status == 0):
		return attrs.with(httplabel.StatusClassKey, httplabel.ServerError)
	case status != 0:
		return attrs.with(httplabel.StatusClassKey, httplabel.StatusClass(status))
	}
	return attrs
}

// deriveHTTPClient adds the status class of a client's request. A request with no
// status has failed, and so has one with an error type and a status below 400.
// otelhttp records when the headers arrive, so it never reports a failure of the
// body.
func deriveHTTPClient(attrs attributes, cancel cancellation) attributes {
	attrs = attrs.with(httplabel.MethodKey, httplabel.Method(attrs.text(httplabel.MethodKey)))
	switch status := attrs.httpStatus(); {
	case status != 0 && !attrs.failedDespiteStatus():
		return attrs.with(httplabel.StatusClassKey, httplabel.StatusClass(status))
	case cancel == canceledUnanswered:
		return attrs.with(httplabel.StatusClassKey, httplabel.Canceled)
	}
	return attrs.with(httplabel.StatusClassKey, cmp.Or(attrs.text(httplabel.StatusClassKey), httplabel.NoResponse))
}

// deriveRPCServer puts all calls of unknown methods in one series, so that clients
// cannot create series by inventing names. "No such method" is 12 in gRPC and
// -32601 in JSON-RPC.
func deriveRPCServer(attrs attributes, _ cancellation) attributes {
	isOutcome := attrs.rpcStatusFilter()
	for _, kv := range attrs {
		if !isOutcome(kv) {
			continue
		}
		if status := kv.Value.String(); strings.EqualFold(status, "unimplemented") || status == "12" || status == "-32601" {
			return attrs.with(rpcMethodKey, httplabel.OtherMethod).with(rpcServiceKey, "")
		}
	}
	return attrs
}

// isStatusKey looks only at the key's suffix, because the conventions keep renaming
// the status: rpc.grpc.status_code, rpc.connect_rpc.error_code,
// rpc.response.status_code and rpc.status_code are all in use.
func isStatusKey(key attribute.Key) bool {
	return strings.HasSuffix(string(key), ".status_code") || strings.HasSuffix(string(key), ".error_code")
}

// attributes is a scratch copy of a measurement's attributes.
type attributes []attribute.KeyValue

func (a attributes) index(key attribute.Key) int {
	return slices.IndexFunc(a, func(kv attribute.KeyValue) bool { return kv.Key == key })
}

func (a attributes) text(key attribute.Key) string {
	if i := a.index(key); i >= 0 {
		return a[i].Value.String()
	}
	return ""
}

func (a attributes) with(key attribute.Key, value string) attributes {
	if i := a.index(key); i >= 0 {
		a[i] = key.String(value)
		return a
	}
	return append(a, key.String(value))
}

// httpStatus returns the status code, or zero if it is missing or not a 32-bit
// integer.
func (a attributes) httpStatus() int {
	status, err := strconv.ParseInt(cmp.Or(a.text("http.response.status_code"), a.text("http.status_code"), "0"), 10, 32)
	if err != nil {
		return 0
	}
	return int(status)
}

// failedDespiteStatus reports whether an HTTP request has an error that its status does not show.
func (a attributes) failedDespiteStatus() bool {
	return a.text(errorTypeKey) != "" && a.httpStatus() < http.StatusBadRequest
}

// rpcStatusFilter returns a filter for the attributes that tell how a call ended:
// its status attributes or, if it has none, error.type.
func (a attributes) rpcStatusFilter() attribute.Filter {
	if slices.ContainsFunc(a, isRPCStatus) {
		return isRPCStatus
	}
	return func(kv attribute.KeyValue) bool { return kv.Key == errorTypeKey }
}

func isRPCStatus(kv attribute.KeyValue) bool {
	return strings.HasPrefix(string(kv.Key), "rpc.") && isStatusKey(kv.Key)
}
