package exchange

import (
	"context"
	"net/http"
	"sync/atomic"
)

// routeContext is the context of a measured request, through which inner layers
// name its route. Nothing but the context survives both a copy of the request
// and a replaced ResponseWriter. Handlers may keep it for long, so it must lead
// to neither of them.
type routeContext struct {
	context.Context
	layer *layer
	outer *routeContext              // Another Watcher's, further out, or nil.
	noted atomic.Pointer[routeNotes] // Nil until an inner layer has something to say.
}

type routeContextKey struct{}

func newRouteContext(parent context.Context, l *layer, outer *routeContext) *routeContext {
	// A request that a handler serves for itself must not rename that handler's.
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

// outwardContext is a handler's context for the layers further out. It hides the
// routeContext that has ended, or their next request would seem to be inside it.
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

// addNotes returns another goroutine's notes, if that has added some first.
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
