package promqewa

import (
	"context"
	"net/http"

	"github.com/qewa-go/qewa/internal/exchange"
)

// SetRoute sets the http_route label of the request that ctx belongs to. Use it
// with a router other than [http.ServeMux]. With gin, for example:
//
//	router.Use(func(c *gin.Context) { promqewa.SetRoute(c.Request.Context(), c.FullPath()) })
//
// Pass a template such as "/users/:id", never the client's path. Paths would
// use up the limit on series (see [WithMaxSeries]), and push the real routes
// into the overflow series.
//
// Any layer inside the middleware can call SetRoute, on any goroutine, with any
// context derived from the request's. The last call wins, and it overrides both
// the router's pattern and [WithRoute]. SetRoute does nothing if route is
// empty, or if the request is not being measured.
//
// Add the layer that calls it before the router's other middleware and routes,
// so that it runs for every request. Some routers need more care:
//
//   - chi's pattern is complete only after the handler has run, so call
//     SetRoute in a deferred function.
//   - connect-go v1 registers one pattern for a whole service. A unary
//     interceptor can pass the procedure to SetRoute, but streams then still
//     count under the service's path. connect-go v2 on a ServeMux needs no
//     SetRoute.
func SetRoute(ctx context.Context, route string) { exchange.SetRoute(ctx, route) }

// KeepRoute wraps a router so that the middleware learns which route it
// matched, even if a layer between the two copies the request.
//
// A router records its match in the Pattern field of the request that it gets.
// [http.TimeoutHandler], [http.StripPrefix], otelhttp and any layer that calls
// [http.Request.WithContext] pass on a copy, so the middleware does not see
// that match. Put KeepRoute directly around the router:
//
//	measure(http.TimeoutHandler(promqewa.KeepRoute(mux), time.Second, ""))
//
// If next is an [http.ServeMux] and [WithRoute] is not in use, the route is
// looked up before next is called, so that even a request that times out has
// its route. If a request passes through several KeepRoutes, the innermost one
// with a match wins. If the request is not being measured, KeepRoute only calls
// next.
//
// KeepRoute also changes what layers outside the middleware see, such as
// loggers and tracers. Where they would find the request's Pattern empty after
// the handler, they find the pattern that was kept, including any prefix that
// [StripPrefix] removed.
func KeepRoute(next http.Handler) http.Handler { return exchange.KeepRoute(next) }

// StripPrefix is a replacement for [http.StripPrefix] that keeps the prefix in
// the route label. Here, a request that matches "/users/{id}" in the router v1
// is counted under "/v1/users/{id}":
//
//	mux.Handle("/v1/", promqewa.StripPrefix("/v1", v1))
//
// It applies [KeepRoute] to next, so you need not add that yourself.
func StripPrefix(prefix string, next http.Handler) http.Handler {
	return exchange.StripPrefix(prefix, next)
}
