package promqewa

import (
	"context"
	"net/http"

	"github.com/qewa-go/qewa/internal/exchange"
)

// SetRoute names the route of the request that ctx belongs to. Any layer inside
// the middleware can call it, on any goroutine, with any context derived from
// the request's. Pass a template such as "/users/:id", never the client's path.
//
// The last call wins, also over a router's pattern and [WithRoute]. SetRoute
// does nothing if route is empty, or if there is no middleware further out.
func SetRoute(ctx context.Context, route string) { exchange.SetRoute(ctx, route) }

// KeepRoute tells the middleware further out which route next has matched. Put
// it around a router that sits behind something that copies the request, such
// as [http.TimeoutHandler], [http.StripPrefix], otelhttp or any call of
// [http.Request.WithContext], since the router's pattern is set on the copy:
//
//	measure(http.TimeoutHandler(promqewa.KeepRoute(mux), time.Second, ""))
//
// An [http.ServeMux] is asked for the route beforehand, so that requests that
// time out have one too. If there are several KeepRoutes, the innermost with a
// match wins. With no middleware further out, KeepRoute only calls next.
//
// If the request that the middleware got has no Pattern in the end, it is given
// the one that was kept, for the sake of loggers and tracers further out.
func KeepRoute(next http.Handler) http.Handler { return exchange.KeepRoute(next) }

// StripPrefix is [http.StripPrefix] around [KeepRoute], except that the routes
// inside it begin with the prefix. So the route "/users/{id}" of v1 is exported
// as "/v1/users/{id}":
//
//	mux.Handle("/v1/", promqewa.StripPrefix("/v1", v1))
func StripPrefix(prefix string, next http.Handler) http.Handler {
	return exchange.StripPrefix(prefix, next)
}
