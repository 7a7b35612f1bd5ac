package exchange

import (
	"errors"
	"net/http"
	"os"
	"time"

	"github.com/qewa-go/qewa/internal/ending"
	"github.com/qewa-go/qewa/internal/httplabel"
)

const (
	// bufferBytes is more than net/http holds back of a response.
	bufferBytes = 8 << 10
	// minWriteTimeout spares the quickest requests the search for their server,
	// which is a twentieth of the middleware's cost.
	minWriteTimeout = time.Millisecond
)

// delivery is what writes and flushes have shown of the connection.
type delivery struct {
	// lastSentAfter is how long after its start the response last reached the connection.
	lastSentAfter time.Duration
	// unsent counts the bytes written since then.
	unsent int32
	// isFlushed says that all that was written has reached the connection.
	isFlushed                  bool
	isHijacked                 bool
	writeTimedOut, writeFailed bool
}

func (r *response) noteWritten(n int64, err error) {
	switch unsent := int64(r.unsent) + n; {
	case err != nil:
		r.noteWriteError(err)
	case n == 0 || r.isHead: // net/http discards the body of a response to HEAD.
	case unsent < bufferBytes:
		r.unsent, r.isFlushed = int32(unsent), false
	default:
		// A write that is larger than the buffers passes them by.
		r.unsent, r.lastSentAfter, r.isFlushed = 0, r.elapsed(), n >= bufferBytes
	}
}

func (r *response) noteFlushed(err error) {
	if err != nil {
		r.noteWriteError(err)
	} else {
		r.unsent, r.lastSentAfter, r.isFlushed = 0, r.elapsed(), true
	}
}

// noteCopied is for an error that may be the source's, and not a write's.
func (r *response) noteCopied(n int64, err error) {
	if err != nil && !errors.Is(err, os.ErrDeadlineExceeded) {
		var failed *os.SyscallError
		if !errors.As(err, &failed) || failed.Syscall != "write" && failed.Syscall != "sendfile" {
			err = nil
		}
	}
	r.noteWritten(n, err)
}

// noteWriteError tells a deadline of the server's from a client that left.
func (r *response) noteWriteError(err error) {
	switch {
	case errors.Is(err, os.ErrDeadlineExceeded):
		// HTTP/2 cancels the context when the deadline passes, so there a request
		// that seemed canceled was not. Over HTTP/1 the client did leave first.
		r.writeTimedOut = r.writeTimedOut || !r.clientLeftBeforeStatus || !r.isHTTP1
	case errors.Is(err, http.ErrBodyNotAllowed), errors.Is(err, http.ErrContentLength), errors.Is(err, http.ErrNotSupported):
		// These are the handler's mistakes, and say nothing of the connection.
	default:
		r.writeFailed = true
	}
}

// missedWriteDeadline goes by the clock, for the timeouts that no write has
// reported: a small response is still in net/http's buffer when the handler
// returns, and is lost only afterwards.
//
// It sees neither the time that layers further out have taken, nor a deadline that
// they have set. If one extends the server's, a small response that comes after
// WriteTimeout is taken for lost.
func (r *response) missedWriteDeadline(elapsed time.Duration) bool {
	if elapsed < minWriteTimeout && r.deadline.Load() == nil {
		return false
	}
	// Over HTTP/1 the deadline cancels nothing, so a cancel means that the client
	// left. Over HTTP/2 it always cancels the context.
	canceled := r.clientLeft()
	if r.isHijacked || r.writeFailed || canceled == r.isHTTP1 {
		return false
	}
	return r.isPastWriteDeadline(canceled, elapsed) && (!r.isHTTP1 || !r.isWhollySent())
}

func (r *response) isPastWriteDeadline(canceled bool, elapsed time.Duration) bool {
	if deadline := r.deadline.Load(); deadline != nil {
		return !deadline.IsZero() && time.Until(*deadline) <= 0
	}
	server, _ := r.context.Context.Value(http.ServerContextKey).(*http.Server)
	// What reached the connection after WriteTimeout shows that it was extended.
	if server == nil || server.WriteTimeout <= 0 || r.lastSentAfter > server.WriteTimeout {
		return false
	}
	return ending.Class(canceled, elapsed, server.WriteTimeout-elapsed) == httplabel.ServerError
}

// isWhollySent is false for a chunked body, whose end is sent after the handler's.
func (r *response) isWhollySent() bool {
	hasNoBody := r.isHead || r.status == http.StatusNoContent || r.status == http.StatusNotModified
	return r.isFlushed && (hasNoBody || r.header["Content-Length"] != nil)
}
