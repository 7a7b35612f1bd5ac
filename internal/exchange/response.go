package exchange

import (
	"bufio"
	"errors"
	"io"
	"net"
	"net/http"
	"strings"
	"sync/atomic"
	"time"

	"github.com/qewa-go/qewa/internal/ending"
	"github.com/qewa-go/qewa/internal/httplabel"
	"github.com/qewa-go/qewa/internal/stopwatch"
)

// implicitStatus stands for the 200 that net/http sends for a handler that
// returns without an answer.
const implicitStatus = -1

// response passes everything on to writer, and notes what the client gets. It
// has every optional method; withInterfaces hides those that writer lacks.
type response struct {
	writer  http.ResponseWriter
	context *routeContext
	start   stopwatch.Instant
	// header is nil until the handler asks for it. Fetching it unasked could
	// panic, because after a timeout an outer layer may have finished with the
	// writer.
	header http.Header
	call   *rpcCall // Nil unless the request claims to be an RPC.
	delivery

	status                    int16 // Zero until the final status is known.
	clientLeftBeforeStatus    bool
	isHTTP1, isTunnel, isHead bool
	// isStream marks a request that is counted but not timed.
	isStream, isRemovedFromInFlight bool

	// deadline is nil unless the handler has set a write deadline, which it may
	// do from another goroutine, to interrupt a write.
	deadline atomic.Pointer[time.Time]
}

func (r *response) elapsed() time.Duration { return r.context.layer.Clock.Now().Sub(r.start) }

func (r *response) markStream() {
	r.isStream = true
	r.removeFromInFlight()
}

func (r *response) removeFromInFlight() {
	if !r.isRemovedFromInFlight {
		r.isRemovedFromInFlight = true
		r.context.layer.Recorder.AddInFlight(-1)
	}
}

// clientLeft reports whether the client is known to be gone. Over HTTP/2 a write
// can fail before the context is canceled.
func (r *response) clientLeft() bool { return r.writeFailed || ending.CallerLeft(r.context.Context) }

// setStatusOnce records the status, unless one is recorded already, and whether
// the client had left by then. Call it before the write: afterwards, a client
// that has its answer may leave at any moment, and would look as if it had
// canceled.
func (r *response) setStatusOnce(code int) {
	if r.status == 0 {
		r.setStatus(code, r.clientLeft())
	}
}

func (r *response) setStatus(code int, clientLeft bool) {
	r.status, r.clientLeftBeforeStatus = int16(code), clientLeft
	if isEventStream(r.header) {
		r.markStream()
	}
	if r.call != nil {
		r.call.noteHeaders(r.header)
	}
}

// declaresEventStream reports whether the content type is that of an event
// stream, even if an outer layer set it. It fetches the header for that only
// while the context is live, since the writer may be unusable afterwards.
func (r *response) declaresEventStream() bool {
	if r.header == nil && r.context.Err() == nil {
		r.Header()
	}
	return isEventStream(r.header)
}

func (r *response) isOK() bool { return r.status == http.StatusOK || r.status == implicitStatus }

// class returns the status class from the HTTP status, or Canceled if the
// client left before it. It ignores RPC statuses, panics and write timeouts.
func (r *response) class() string {
	if class := ending.Class(r.clientLeftBeforeStatus, 0, ending.NoDeadline); class != "" {
		return class
	}
	if r.isOK() {
		return httplabel.Success
	}
	return httplabel.StatusClass(int(r.status))
}

func isEventStream(header http.Header) bool {
	return hasMediaType(first(header["Content-Type"]), "text/event-stream")
}

// hasMediaType ignores case, parameters and a suffix such as "+proto". It reads
// only the start of contentType, which a client may have made long.
func hasMediaType(contentType, mediaType string) bool {
	n := len(mediaType)
	return len(contentType) >= n && strings.EqualFold(contentType[:n], mediaType) &&
		(len(contentType) == n || strings.IndexByte("+; \t", contentType[n]) >= 0)
}

func first(values []string) string {
	if len(values) == 0 {
		return ""
	}
	return values[0]
}

func (r *response) Header() http.Header {
	r.header = r.writer.Header()
	return r.header
}

func (r *response) WriteHeader(code int) {
	// HTTP/2 has no upgrade, and sends 101 like any other interim status.
	// Outside 100 to 999 net/http panics, and a handler may recover.
	if code >= 200 && code <= 999 || code == http.StatusSwitchingProtocols && r.isHTTP1 {
		r.setStatusOnce(code)
	}
	r.writer.WriteHeader(code)
}

func (r *response) Write(p []byte) (int, error) {
	noteBody(r, p)
	n, err := r.writer.Write(p)
	r.noteWritten(int64(n), err)
	return n, err
}

func (r *response) WriteString(s string) (int, error) {
	noteBody(r, s)
	n, err := io.WriteString(r.writer, s)
	r.noteWritten(int64(n), err)
	return n, err
}

// noteBody is called before p is written.
func noteBody[T string | []byte](r *response, p T) {
	r.setStatusOnce(http.StatusOK)
	if r.call != nil && r.call.hasFrames() {
		scan(&r.call.responseFrames, p)
		r.call.noteFrames()
	}
}

// ReadFrom differs from Write in two ways. net/http sends the implicit 200 only
// once src has yielded a byte, so the status is recorded afterwards. And one
// call can last for a whole event stream, so that leaves the in-flight gauge
// beforehand.
func (r *response) ReadFrom(src io.Reader) (int64, error) {
	if r.status == 0 && r.declaresEventStream() {
		r.removeFromInFlight()
	}
	if r.call != nil && r.call.mayHaveFrames() {
		src = watchedSource{src, r} // Any other source is left as it is, for sendfile.
	}
	clientLeft := r.clientLeft()
	n, err := r.writer.(io.ReaderFrom).ReadFrom(src)
	if n > 0 && r.status == 0 {
		r.setStatus(http.StatusOK, clientLeft)
	}
	if r.status != 0 {
		r.noteCopied(n, err)
	}
	return n, err
}

type watchedSource struct {
	source   io.Reader
	response *response
}

func (s watchedSource) Read(p []byte) (int, error) {
	n, err := s.source.Read(p)
	if n > 0 {
		noteBody(s.response, p[:n])
	}
	return n, err
}

func (r *response) Flush() { _ = r.FlushError() }

// FlushError is what [http.ResponseController] calls.
func (r *response) FlushError() error {
	clientLeft := r.clientLeft()
	err := http.NewResponseController(r.writer).Flush()
	if errors.Is(err, http.ErrNotSupported) {
		return err
	}
	if r.status == 0 {
		r.setStatus(http.StatusOK, clientLeft)
	}
	if r.header == nil && r.declaresEventStream() {
		r.markStream()
	}
	r.noteFlushed(err)
	return err
}

func (r *response) SetWriteDeadline(deadline time.Time) error {
	err := http.NewResponseController(r.writer).SetWriteDeadline(deadline)
	if err == nil {
		r.deadline.Store(&deadline)
	}
	return err
}

// SetReadDeadline and EnableFullDuplex only pass the call on. They exist
// because net/http's own writers have them, and a handler may assert that.
func (r *response) SetReadDeadline(deadline time.Time) error {
	return http.NewResponseController(r.writer).SetReadDeadline(deadline)
}

func (r *response) EnableFullDuplex() error {
	return http.NewResponseController(r.writer).EnableFullDuplex()
}

func (r *response) Hijack() (net.Conn, *bufio.ReadWriter, error) {
	conn, buffer, err := http.NewResponseController(r.writer).Hijack()
	if err != nil {
		return conn, buffer, err
	}
	// What goes over the raw connection is out of sight. Assume that the tunnel
	// or the upgrade is granted.
	if r.isTunnel {
		r.setStatusOnce(http.StatusOK)
	} else {
		r.setStatusOnce(http.StatusSwitchingProtocols)
	}
	r.isHijacked = true
	r.markStream()
	return conn, buffer, nil
}

func (r *response) Push(target string, opts *http.PushOptions) error {
	return r.writer.(http.Pusher).Push(target, opts)
}

func (r *response) CloseNotify() <-chan bool { return r.writer.(closeNotifier).CloseNotify() }

// Unwrap returns the writer underneath. If [http.ResponseController] could
// reach a Hijacker by unwrapping further, the result intercepts Hijack, so that
// the hijack is still recorded.
func (r *response) Unwrap() http.ResponseWriter {
	if _, ok := r.writer.(http.Hijacker); !ok && wrapsHijacker(r.writer) {
		return unwrappedHijacker{r, r}
	}
	return r.writer
}

func wrapsHijacker(w http.ResponseWriter) bool {
	wrapper, ok := w.(unwrapper)
	if !ok {
		return false
	}
	inner := wrapper.Unwrap()
	_, ok = inner.(http.Hijacker)
	return ok || wrapsHijacker(inner)
}

type unwrappedHijacker struct {
	http.ResponseWriter
	response *response
}

func (h unwrappedHijacker) Hijack() (net.Conn, *bufio.ReadWriter, error) { return h.response.Hijack() }

func (h unwrappedHijacker) Unwrap() http.ResponseWriter { return h.response.writer }
