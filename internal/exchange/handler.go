package exchange

import (
	"cmp"
	"net/http"

	"github.com/qewa-go/qewa/internal/httplabel"
)

// layer identifies one call of Wrap. It is separate from watchedHandler so that
// a context, which refers to it, does not keep the handler alive. Some
// frameworks wrap a new handler for each request, and that handler refers to
// the request.
type layer struct{ *Watcher }

type watchedHandler struct {
	*layer
	next http.Handler
}

// exchange holds the request and the writer that the handler is given, so that
// both take one allocation.
type exchange struct {
	served   http.Request // A copy of the request, with a routeContext.
	response response
}

func (h *watchedHandler) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	outer := routeContextOf(r.Context())
	if h.isMeasuredFurtherOut(outer) {
		outer.serveKeepingRoute(h.next, h.Route, w, r)
		return
	}
	if h.Skip != nil && h.Skip(r) {
		h.next.ServeHTTP(w, r)
		return
	}

	route := newRouteContext(r.Context(), h.layer, outer)
	// before records the request as the handler gets it, so that copyChanges
	// can tell what the handler changed. It stays on the stack, because
	// allocation is most of the middleware's cost.
	before, e := r.WithContext(route), new(exchange)
	e.begin(route, w, r, before)
	returned := false
	// Deferred, so that a panic or Goexit is counted too.
	defer func() {
		if returned || !e.response.clientLeft() {
			e.end(r, before, !returned)
			return
		}
		// httputil.ReverseProxy panics with ErrAbortHandler when its client
		// leaves, which is not a failure of the server. Only recover can tell
		// that from other panics.
		value := recover()
		e.end(r, before, value != http.ErrAbortHandler) //nolint:errorlint // net/http compares it in this way.
		if value != nil {
			panic(value)
		}
	}()
	h.next.ServeHTTP(e.response.withInterfaces(interfacesOf(w)), &e.served)
	returned = true
}

// isMeasuredFurtherOut reports whether another layer already measures this
// request for l's Recorder. If the layer that it finds is l itself, a handler
// is serving a request that it made up, such as one part of a batch. That is a
// new request, and is measured separately.
func (l *layer) isMeasuredFurtherOut(outer *routeContext) bool {
	for ; outer != nil; outer = outer.outer {
		if outer.layer.Recorder == l.Recorder {
			return outer.layer != l
		}
	}
	return false
}

func (e *exchange) begin(route *routeContext, w http.ResponseWriter, original, before *http.Request) {
	r, method := &e.response, original.Method
	r.writer, r.context, r.start = w, route, route.layer.Clock.Now()
	r.isHTTP1, r.isTunnel, r.isHead = original.ProtoMajor < 2, method == http.MethodConnect, method == http.MethodHead
	e.served = *before
	forwardTrailers(original, &e.served)
	r.call = followCall(r, &e.served)
	before.Body = e.served.Body
	route.layer.Recorder.AddInFlight(1)
}

func (e *exchange) end(original, before *http.Request, crashed bool) {
	r := &e.response
	l := r.context.layer
	now := l.Clock.Now()
	o := Outcome{Method: before.Method, Duration: now.Sub(r.start), End: l.Clock.Time(now)}
	writeTimedOut := r.writeTimedOut || r.missedWriteDeadline(o.Duration)
	r.setStatusOnce(implicitStatus)
	if r.call != nil {
		o.Class, o.Duration = r.call.end(o.Duration)
	}
	if o.Class = cmp.Or(o.Class, r.class()); crashed || writeTimedOut {
		o.Class = httplabel.ServerError
	}
	o.IsStream = r.isStream
	r.removeFromInFlight()

	copyChanges(original, before, &e.served)
	var pattern string
	if o.Route, pattern = r.context.resolve(&e.served); pattern != "" && e.served.Pattern == "" {
		original.Pattern = pattern
	}
	o.Exemplar, o.Context = l.Exemplar, original.Context()
	l.Recorder.Record(o)
}
