package exchange

import (
	"cmp"
	"net/http"

	"github.com/qewa-go/qewa/internal/httplabel"
)

// layer stands for one call of Wrap. It is apart from the handler because
// contexts refer to it, and some frameworks wrap a new handler for each request.
type layer struct{ *Watcher }

type watchedHandler struct {
	*layer
	next http.Handler
}

// exchange is what the handler is given, in one allocation.
type exchange struct {
	served   http.Request // A copy of the request, with a routeContext.
	response response
}

// measurement is one request in progress. It stays on the stack, as the bytes
// that are allocated are most of the middleware's cost.
type measurement struct {
	*exchange
	route    *routeContext
	original *http.Request
	before   http.Request // What served was before the handler had it.
}

func (h *watchedHandler) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	outer := routeContextOf(r.Context())
	if h.isMeasuredBy(outer) {
		outer.serveKeepingRoute(h.next, h.Route, w, r)
		return
	}
	if h.Skip != nil && h.Skip(r) {
		h.next.ServeHTTP(w, r)
		return
	}

	var m measurement
	m.begin(h.layer, outer, w, r)
	returned := false
	// Deferred, so that a panic or Goexit is counted too.
	defer func() {
		if returned || !m.response.clientLeft() {
			m.end(!returned)
			return
		}
		// httputil.ReverseProxy aborts when its client leaves, and that is no
		// failure of the server. Only recover can tell it from other panics.
		value := recover()
		m.end(value != http.ErrAbortHandler) //nolint:errorlint // net/http compares it in this way.
		if value != nil {
			panic(value)
		}
	}()
	h.next.ServeHTTP(m.response.withInterfaces(interfacesOf(w)), &m.served)
	returned = true
}

// isMeasuredBy reports whether a layer further out has l's Recorder. If that is
// l itself, a handler is serving a request of its own making, such as one part
// of a batch, and that is measured on its own.
func (l *layer) isMeasuredBy(outer *routeContext) bool {
	for ; outer != nil; outer = outer.outer {
		if outer.layer.Recorder == l.Recorder {
			return outer.layer != l
		}
	}
	return false
}

func (m *measurement) begin(l *layer, outer *routeContext, w http.ResponseWriter, r *http.Request) {
	m.exchange, m.route, m.original = new(exchange), newRouteContext(r.Context(), l, outer), r
	m.before = *r.WithContext(m.route)
	m.served = m.before
	m.response.writer, m.response.context, m.response.start = w, m.route, l.Clock.Now()
	m.response.isHTTP1, m.response.isTunnel, m.response.isHead = r.ProtoMajor < 2, r.Method == http.MethodConnect, r.Method == http.MethodHead
	forwardTrailers(r, &m.served)
	m.response.call = followCall(&m.response, &m.served)
	m.before.Body = m.served.Body
	l.Recorder.AddInFlight(1)
}

func (m *measurement) end(crashed bool) {
	r, l := &m.response, m.route.layer
	now := l.Clock.Now()
	o := Outcome{Method: m.before.Method, Duration: now.Sub(r.start), End: l.Clock.Time(now)}
	timedOut := r.timedOut || r.missedWriteDeadline(o.Duration)
	r.commit(implicitStatus)
	if r.call != nil {
		o.Class, o.Duration = r.call.end(o.Duration)
	}
	if o.Class = cmp.Or(o.Class, r.class()); crashed || timedOut {
		o.Class = httplabel.ServerError
	}
	o.IsStream = r.isStream
	r.leaveInFlight()

	copyChanges(m.original, &m.before, &m.served)
	var pattern string
	if o.Route, pattern = m.route.resolve(&m.served); pattern != "" && m.served.Pattern == "" {
		m.original.Pattern = pattern
	}
	l.Recorder.Record(o)
}
