package exchange

import (
	"io"
	"net/http"
	"time"
)

type (
	unwrapper interface{ Unwrap() http.ResponseWriter }
	// closeNotifier is deprecated in net/http, but gin still requires it.
	closeNotifier interface{ CloseNotify() <-chan bool }

	// baseWriter has the methods that the wrapper offers whichever writer it
	// wraps.
	baseWriter interface {
		http.ResponseWriter
		io.StringWriter
		unwrapper
		FlushError() error
		SetWriteDeadline(time.Time) error
	}
)

const (
	flushes = 1 << iota
	hijacks
	readsFrom
	pushes
	notifies
)

func interfacesOf(w http.ResponseWriter) (set int) {
	if _, ok := w.(http.Flusher); ok {
		set |= flushes
	}
	if _, ok := w.(http.Hijacker); ok {
		set |= hijacks
	}
	if _, ok := w.(io.ReaderFrom); ok {
		set |= readsFrom
	}
	if _, ok := w.(http.Pusher); ok {
		set |= pushes
	}
	if _, ok := w.(closeNotifier); ok {
		set |= notifies
	}
	return set
}

// These types have the optional interfaces of net/http's own two writers. Each is
// a single pointer, so putting it in an interface allocates nothing.
type (
	http1Writer struct{ *response }
	http2Writer struct{ *response }
)

// Each of these hides the embedded method of the same name. Its signature
// differs, so the type no longer implements that interface.
func (http1Writer) Push()     {}
func (http2Writer) Hijack()   {}
func (http2Writer) ReadFrom() {}

// withInterfaces returns r with just this set of optional interfaces, since
// handlers choose what to do by them. Go needs a type for each combination.
// httpsnoop has those, but its hooks cost two allocations apiece on every
// request, more in all than promhttp's instrumentation.
func (r *response) withInterfaces(set int) http.ResponseWriter {
	switch set {
	case flushes:
		return struct {
			baseWriter
			http.Flusher
		}{r, r}
	case hijacks:
		return struct {
			baseWriter
			http.Hijacker
		}{r, r}
	case flushes | hijacks:
		return struct {
			baseWriter
			http.Flusher
			http.Hijacker
		}{r, r, r}
	case readsFrom:
		return struct {
			baseWriter
			io.ReaderFrom
		}{r, r}
	case flushes | readsFrom:
		return struct {
			baseWriter
			http.Flusher
			io.ReaderFrom
		}{r, r, r}
	case hijacks | readsFrom:
		return struct {
			baseWriter
			http.Hijacker
			io.ReaderFrom
		}{r, r, r}
	case flushes | hijacks | readsFrom:
		return struct {
			baseWriter
			http.Flusher
			http.Hijacker
			io.ReaderFrom
		}{r, r, r, r}
	case pushes:
		return struct {
			baseWriter
			http.Pusher
		}{r, r}
	case flushes | pushes:
		return struct {
			baseWriter
			http.Flusher
			http.Pusher
		}{r, r, r}
	case hijacks | pushes:
		return struct {
			baseWriter
			http.Hijacker
			http.Pusher
		}{r, r, r}
	case flushes | hijacks | pushes:
		return struct {
			baseWriter
			http.Flusher
			http.Hijacker
			http.Pusher
		}{r, r, r, r}
	case readsFrom | pushes:
		return struct {
			baseWriter
			io.ReaderFrom
			http.Pusher
		}{r, r, r}
	case flushes | readsFrom | pushes:
		return struct {
			baseWriter
			http.Flusher
			io.ReaderFrom
			http.Pusher
		}{r, r, r, r}
	case hijacks | readsFrom | pushes:
		return struct {
			baseWriter
			http.Hijacker
			io.ReaderFrom
			http.Pusher
		}{r, r, r, r}
	case flushes | hijacks | readsFrom | pushes:
		return struct {
			baseWriter
			http.Flusher
			http.Hijacker
			io.ReaderFrom
			http.Pusher
		}{r, r, r, r, r}
	case notifies:
		return struct {
			baseWriter
			closeNotifier
		}{r, r}
	case flushes | notifies:
		return struct {
			baseWriter
			http.Flusher
			closeNotifier
		}{r, r, r}
	case hijacks | notifies:
		return struct {
			baseWriter
			http.Hijacker
			closeNotifier
		}{r, r, r}
	case flushes | hijacks | notifies:
		return struct {
			baseWriter
			http.Flusher
			http.Hijacker
			closeNotifier
		}{r, r, r, r}
	case readsFrom | notifies:
		return struct {
			baseWriter
			io.ReaderFrom
			closeNotifier
		}{r, r, r}
	case flushes | readsFrom | notifies:
		return struct {
			baseWriter
			http.Flusher
			io.ReaderFrom
			closeNotifier
		}{r, r, r, r}
	case hijacks | readsFrom | notifies:
		return struct {
			baseWriter
			http.Hijacker
			io.ReaderFrom
			closeNotifier
		}{r, r, r, r}
	case flushes | hijacks | readsFrom | notifies:
		return http1Writer{r}
	case pushes | notifies:
		return struct {
			baseWriter
			http.Pusher
			closeNotifier
		}{r, r, r}
	case flushes | pushes | notifies:
		return http2Writer{r}
	case hijacks | pushes | notifies:
		return struct {
			baseWriter
			http.Hijacker
			http.Pusher
			closeNotifier
		}{r, r, r, r}
	case flushes | hijacks | pushes | notifies:
		return struct {
			baseWriter
			http.Flusher
			http.Hijacker
			http.Pusher
			closeNotifier
		}{r, r, r, r, r}
	case readsFrom | pushes | notifies:
		return struct {
			baseWriter
			io.ReaderFrom
			http.Pusher
			closeNotifier
		}{r, r, r, r}
	case flushes | readsFrom | pushes | notifies:
		return struct {
			baseWriter
			http.Flusher
			io.ReaderFrom
			http.Pusher
			closeNotifier
		}{r, r, r, r, r}
	case hijacks | readsFrom | pushes | notifies:
		return struct {
			baseWriter
			http.Hijacker
			io.ReaderFrom
			http.Pusher
			closeNotifier
		}{r, r, r, r, r}
	case flushes | hijacks | readsFrom | pushes | notifies:
		return struct {
			baseWriter
			http.Flusher
			http.Hijacker
			io.ReaderFrom
			http.Pusher
			closeNotifier
		}{r, r, r, r, r, r}
	}
	return struct{ baseWriter }{r}
}
