package exchange

import (
	"context"
	"net/http"
	"sync/atomic"
)

// routeContext is the context of a measured request, through which inner layers
// report its route. Only the context survives both a copy of the request and a
// replaced ResponseWriter. A handler may keep it long after the request has
// ended, so it must not refer to the request or the writer.
type routeContext struct {
	context.Context
	layer *layer
	outer *routeContext              // Another Watcher's, further out, or nil.
	noted atomic.Pointer[routeNotes] // Nil until an inner layer reports a route or a prefix.
}

type routeContextKey struct{}

func newRouteContext(parent context.Context, l *layer, outer *routeContext) *routeContext {
	// If a handler makes up a request and sends it through the same layer, that
	// request's route must not replace the route of the handler's own.
	for c := outer; c != nil; c = c.outer {
		if c.layer == l {
			outer = nil
		}
	}
	return &routeContext{Context: parent, layer: l, outer: outer}
}

func routeContextOf(ctx context.Context) *routeContext {
	c, _ := ctx.Value(routeContextKey{}).(*routeContext)
	return c
}

func (c *routeContext) Value(key any) any {
	if key == (routeContextKey{}) {
		return c
	}
	return c.Context.Value(key)
}

// outwardContext wraps a context of the handler's that is copied back to the
// original request. It hides the finished routeContext. Otherwise a request
// that an outer layer later makes with this context would seem to be nested in
// this one.
type outwardContext struct {
	context.Context
	outer *routeContext
}

func (c outwardContext) Value(key any) any {
	if key == (routeContextKey{}) {
		return c.outer
	}
	return c.Context.Value(key)
}

func (c *routeContext) notes() *routeNotes {
	if notes := c.noted.Load(); notes != nil {
		return notes
	}
	return c.addNotes()
}

// addNotes creates the notes, or returns those that another goroutine created
// first.
func (c *routeContext) addNotes() *routeNotes {
	c.noted.CompareAndSwap(nil, new(routeNotes))
	return c.noted.Load()
}

// serveKeepingRoute calls next, and gives its route to c and to every context
// further out. A nil route stands for each Watcher's own function.
func (c *routeContext) serveKeepingRoute(next http.Handler, route RouteFunc, w http.ResponseWriter, r *http.Request) {
	if c == nil {
		next.ServeHTTP(w, r)
		return
	}
	ownRoute := route
	if ownRoute == nil {
		ownRoute = c.layer.Route
	}
	notes := c.notes()
	depth := notes.nextDepth()
	// A request that times out is recorded before next returns, so its route is
	// noted now, as far as it is known.
	if ownRoute == nil {
		pattern := notes.withoutOuterPattern(r).Pattern
		if mux, ok := next.(*http.ServeMux); ok {
			_, pattern = mux.Handler(r)
		}
		notes.keepIfInnermost(patternPath(r.Method, pattern), pattern, depth)
	}
	defer func() {
		inner := notes.withoutOuterPattern(r)
		notes.keepIfInnermost(ownRoute.of(inner), inner.Pattern, depth)
	}()
	c.outer.serveKeepingRoute(next, route, w, r)
}

// resolve returns the route label of the request that the Watcher passed on, and
// the pattern that KeepRoute has seen, if any.
func (c *routeContext) resolve(served *http.Request) (route, keptPattern string) {
	if notes := c.noted.Load(); notes != nil {
		route, keptPattern = notes.read(served.Method)
	}
	if route == "" {
		route = c.layer.Route.of(served)
	}
	return route, keptPattern
}
