package exchange

import (
	"sync"

	"github.com/qewa-go/qewa/internal/httplabel"
)

// routeNotes is what inner layers have said of a request's route.
type routeNotes struct {
	mu sync.Mutex // After a timeout, inner layers are still running on another goroutine.

	mount mount
	named prefixedRoute // From SetRoute.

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
	// pattern is what the router outside them matched. It stays on the request
	// until another router replaces it, and has the prefix already.
	pattern string
}

func (m mount) isInner(route string) bool {
	_, path := splitPattern(m.pattern)
	return route != m.pattern && route != path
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

func (n *routeNotes) name(route string) {
	n.mu.Lock()
	defer n.mu.Unlock()
	if n.mount.isInner(route) {
		n.named = prefixedRoute{n.mount.prefix, route}
	}
}

func (n *routeNotes) descend() (depth int) {
	n.mu.Lock()
	defer n.mu.Unlock()
	n.depth++
	return n.depth
}

// keep takes a route that was read off the request.
func (n *routeNotes) keep(route, pattern string, depth int) {
	n.mu.Lock()
	isInner := n.mount.isInner(route)
	n.mu.Unlock()
	if isInner {
		n.keepMatch(route, pattern, depth)
	}
}

// keepMatch takes a route that is known to come from a router inside the mount.
func (n *routeNotes) keepMatch(route, pattern string, depth int) {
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
	if httplabel.Route(method, n.named.route) != "" {
		route = n.named.label()
	}
	return route, pattern
}
