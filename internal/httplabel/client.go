package httplabel

import (
	"cmp"
	"net/http"
	"net/url"
	"strings"
)

// The HTTP client metric, in seconds. It has no counterpart for the whole service,
// since a quantile over unrelated hosts says little.
const (
	ClientMetric = "http.client.request.duration"
	ClientHelp   = "Duration of HTTP client requests."
)

// ClientMetric has these labels beside MethodKey and StatusClassKey.
const (
	AddressKey = "server.address"
	PortKey    = "server.port"
)

// NoResponse is the status class of a client's request that failed before the
// response's headers, unless its caller canceled it.
const NoResponse = "error"

// ClientMethod returns the label value for the method of a client's request. An
// empty method is GET, as in net/http. Case is ignored, as in otelhttp.
func ClientMethod(method string) string {
	if label := Method(cmp.Or(method, http.MethodGet)); label != OtherMethod || len(method) > len(http.MethodOptions) {
		return label
	}
	return Method(strings.ToUpper(method))
}

// Server returns the label values for the host that u names, as otelhttp writes
// them: an IPv6 address has no brackets, and a missing port is the scheme's. Each
// is empty if it is unknown. They may be slices of the whole URL.
func Server(u *url.URL) (address, port string) {
	if u == nil || hasMoreThanAHost(u.Host) {
		return "", ""
	}
	address, port = u.Hostname(), u.Port()
	switch {
	case port != "":
		return address, canonicalPort(port)
	case address == "":
		return "", ""
	case strings.EqualFold(u.Scheme, "https"):
		return address, "443"
	case strings.EqualFold(u.Scheme, "http"):
		return address, "80"
	}
	return address, ""
}

// hasMoreThanAHost reports whether host contains a path, a query or
// credentials. url.Parse leaves none there, but a program that fills in a URL's
// fields can.
func hasMoreThanAHost(host string) bool {
	for i := range len(host) {
		switch host[i] {
		case '/', '?', '#', '@':
			return true
		}
	}
	return false
}

// canonicalPort returns the digits without leading zeros, or "" if they are not
// a valid port.
func canonicalPort(digits string) string {
	const highest = "65535"
	digits = strings.TrimLeft(digits, "0")
	if len(digits) > len(highest) || len(digits) == len(highest) && digits > highest {
		return ""
	}
	return digits
}
