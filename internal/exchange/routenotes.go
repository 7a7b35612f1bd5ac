package exchange

import (
	"net/http"
	"reflect"
	"sync"

	"github.com/qewa-go/qewa/internal/httplabel"
)

// routeNotes holds what inner layers have reported about a request's route,
// through SetRoute, KeepRoute and StripPrefix.
type routeNotes struct {
	mu sync.Mutex // After a timeout, inner layers are still running on another goroutine.

	mount    mount
	explicit prefixedRoute // From SetRoute.

	depth       int           // How many layers have begun to keep the route.
	kept        prefixedRoute // From the innermost of them that had a match.
	keptPattern string
	keptDepth   int
}

type prefixedRoute struct{ prefix, route string }

func (r prefixedRoute) label() string { return r.prefix + r.route }

// mount describes the StripPrefix layers in progress.
type mount struct {
	prefix string // What they have cut off.
	// pattern is a copy of the pattern that the router outside them matched. It
	// stays on the request until an inner router replaces it, and must not be
	// given the prefix, which it already has.
	pattern string
}

// isOuterPattern reports whether pattern is the one that the router outside the
// mount left on the request. It compares the strings' addresses too, because an
// inner router may match a pattern with the same text.
func (m mount) isOuterPattern(pattern string) bool {
	return pattern != "" && pattern == m.pattern && reflect.ValueOf(pattern).UnsafePointer() == reflect.ValueOf(m.pattern).UnsafePointer()
}

// withoutOuterPattern returns r, or a copy with no Pattern if r's comes from
// the router outside the mount.
func (n *routeNotes) withoutOuterPattern(r *http.Request) *http.Request {
	n.mu.Lock()
	defer n.mu.Unlock()
	if !n.mount.isOuterPattern(r.Pattern) {
		return r
	}
	view := *r
	view.Pattern = ""
	return &view
}

func (n *routeNotes) enterMount(prefix, pattern string) (previous mount) {
	n.mu.Lock()
	defer n.mu.Unlock()
	previous, n.mount = n.mount, mount{n.mount.prefix + prefix, pattern}
	return previous
}

func (n *routeNotes) leaveMount(previous mount) {
	n.mu.Lock()
	defer n.mu.Unlock()
	n.mount = previous
}

func (n *routeNotes) setExplicit(route string) {
	n.mu.Lock()
	defer n.mu.Unlock()
	if !n.mount.isOuterPattern(route) {
		n.explicit = prefixedRoute{n.mount.prefix, route}
	}
}

func (n *routeNotes) nextDepth() (depth int) {
	n.mu.Lock()
	defer n.mu.Unlock()
	n.depth++
	return n.depth
}

func (n *routeNotes) keepIfInnermost(route, pattern string, depth int) {
	n.mu.Lock()
	defer n.mu.Unlock()
	if route != "" && depth >= n.keptDepth {
		n.kept, n.keptPattern, n.keptDepth = prefixedRoute{n.mount.prefix, route}, pattern, depth
	}
}

// read returns the route and the kept pattern, each with its prefix, or "".
func (n *routeNotes) read(method string) (route, pattern string) {
	n.mu.Lock()
	defer n.mu.Unlock()
	route, pattern = n.kept.label(), n.keptPattern
	if methodAndHost, path := splitPattern(pattern); path != "" && n.kept.prefix != "" {
		pattern = methodAndHost + n.kept.prefix + path
	}
	if httplabel.Route(method, n.explicit.route) != "" {
		route = n.explicit.label()
	}
	return route, pattern
}
