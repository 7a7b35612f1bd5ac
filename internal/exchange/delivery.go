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
	// bufferBytes is an upper bound on how much of a response net/http buffers.
	bufferBytes = 8 << 10
	// minWriteTimeout is the shortest WriteTimeout that is expected. Quicker
	// requests skip looking up their server's, which is a twentieth of the
	// middleware's cost.
	minWriteTimeout = time.Millisecond
)

// delivery records what writes and flushes have revealed about how much of the
// response has reached the connection.
type delivery struct {
	// lastSentAfter is the time from the start of the request until data last
	// reached the connection.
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
		// A write that is larger than the buffers goes straight to the connection.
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

// noteCopied is noteWritten for ReadFrom, whose error may come from reading the
// source. It ignores an error unless that is a missed deadline or a failed
// write.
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
		// Over HTTP/2 the deadline cancels the context, so the client may only
		// have seemed to leave. Over HTTP/1 it does not, so a client that
		// seemed to leave first really did.
		r.writeTimedOut = r.writeTimedOut || !r.clientLeftBeforeStatus || !r.isHTTP1
	case errors.Is(err, http.ErrBodyNotAllowed), errors.Is(err, http.ErrContentLength), errors.Is(err, http.ErrNotSupported):
		// These are the handler's mistakes, and say nothing of the connection.
	default:
		r.writeFailed = true
	}
}

// missedWriteDeadline uses the clock to detect a write timeout that no write
// has reported. A small response is still in net/http's buffer when the handler
// returns, and is lost only afterwards.
//
// It knows neither how much time outer layers have taken, nor any deadline that
// they have set. If one extends the server's deadline, a small response written
// after WriteTimeout is wrongly taken to be lost.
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
	// If data reached the connection after WriteTimeout, an outer layer must
	// have extended the deadline.
	if server == nil || server.WriteTimeout <= 0 || r.lastSentAfter > server.WriteTimeout {
		return false
	}
	return ending.Class(canceled, elapsed, server.WriteTimeout-elapsed) == httplabel.ServerError
}

// isWhollySent reports whether the whole response has reached the connection.
// That is never so for a chunked body, whose last chunk is sent after the
// handler returns.
func (r *response) isWhollySent() bool {
	hasNoBody := r.isHead || r.status == http.StatusNoContent || r.status == http.StatusNotModified
	return r.isFlushed && (hasNoBody || r.header["Content-Length"] != nil)
}
