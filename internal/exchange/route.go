package exchange

import (
	"context"
	"net/http"
	"strings"

	"github.com/qewa-go/qewa/internal/httplabel"
)

// SetRoute names the route of the request that ctx belongs to, for every Watcher
// that it has passed.
func SetRoute(ctx context.Context, route string) {
	if route == "" {
		return
	}
	for c := routeContextOf(ctx); c != nil; c = c.outer {
		c.notes().setExplicit(route)
	}
}

// KeepRoute tells the Watchers further out which route next has matched.
func KeepRoute(next http.Handler) http.Handler {
	next = orDefaultMux(next)
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		routeContextOf(r.Context()).serveKeepingRoute(next, nil, w, r)
	})
}

// StripPrefix is [http.StripPrefix] around KeepRoute, and puts the prefix before
// the routes inside it.
func StripPrefix(prefix string, next http.Handler) http.Handler {
	next = KeepRoute(next)
	if prefix == "" {
		return next
	}
	routePrefix := strings.TrimSuffix(prefix, "/")
	return http.StripPrefix(prefix, http.HandlerFunc(func(w http.ResponseWriter, stripped *http.Request) {
		stripped.Pattern = strings.Clone(stripped.Pattern) // So that mount.isOuterPattern can tell it from any other.
		for c := routeContextOf(stripped.Context()); c != nil; c = c.outer {
			notes := c.notes()
			defer notes.leaveMount(notes.enterMount(routePrefix, stripped.Pattern))
		}
		next.ServeHTTP(w, stripped)
	}))
}

// RouteFunc is a user's function that names a route, or nil for the request's pattern.
type RouteFunc func(*http.Request) string

func (f RouteFunc) of(r *http.Request) string {
	if f == nil {
		return patternPath(r.Method, r.Pattern)
	}
	return httplabel.Route(r.Method, f(r))
}

// patternPath returns the route of a request that has matched a ServeMux pattern.
func patternPath(method, pattern string) string {
	_, path := splitPattern(httplabel.Route(method, pattern))
	return path
}

func splitPattern(pattern string) (methodAndHost, path string) {
	for i := range len(pattern) { // The slash comes so early that IndexByte would be slower.
		if pattern[i] == '/' {
			return pattern[:i], pattern[i:]
		}
	}
	return pattern, ""
}
