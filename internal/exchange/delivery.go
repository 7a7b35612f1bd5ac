package exchange

import (
	"errors"
	"net/http"
	"os"
	"time"

	"github.com/qewa-go/qewa/internal/ending"
	"github.com/qewa-go/qewa/internal/httplabel"
)

// bufferBytes is more than net/http holds back of a response.
const bufferBytes = 8 << 10

// delivery is what writes and flushes have shown of the connection.
type delivery struct {
	// sentAfter is how long after its start the response last reached the connection.
	sentAfter time.Duration
	// unsent counts the bytes written since then.
	unsent int32
	// isFlushed says that all that was written has reached the connection.
	isFlushed             bool
	isHijacked            bool
	timedOut, writeFailed bool
}

func (r *response) noteWritten(n int64, err error) {
	r.isFlushed = r.isFlushed && n == 0
	switch unsent := int64(r.unsent) + n; {
	case err != nil:
		r.noteWriteError(err)
	case unsent < bufferBytes:
		r.unsent = int32(unsent)
	default:
		r.unsent, r.sentAfter = 0, r.elapsed()
	}
}

func (r *response) noteFlushed(err error) {
	if err != nil {
		r.noteWriteError(err)
	} else {
		r.unsent, r.sentAfter, r.isFlushed = 0, r.elapsed(), true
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
		r.timedOut = r.timedOut || !r.leftBeforeStatus || !r.isHTTP1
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
// It cannot see a deadline that a layer further out has set. If that extends the
// server's, a small response that comes after WriteTimeout is taken for lost.
func (r *response) missedWriteDeadline(elapsed time.Duration) bool {
	if r.isHijacked || r.writeFailed {
		return false
	}
	// Over HTTP/1 the deadline cancels nothing, so a cancel means that the client
	// left. Over HTTP/2 it always cancels the context.
	canceled := r.clientLeft()
	if r.isHTTP1 && (canceled || r.isFlushed) || !r.isHTTP1 && !canceled {
		return false
	}
	if deadline := r.deadline.Load(); deadline != nil {
		return !deadline.IsZero() && time.Until(*deadline) <= 0
	}
	server, _ := r.context.Context.Value(http.ServerContextKey).(*http.Server)
	if server == nil || server.WriteTimeout <= 0 || r.sentAfter > server.WriteTimeout {
		return false
	}
	return ending.Class(canceled, elapsed, server.WriteTimeout-elapsed) == httplabel.ServerError
}
