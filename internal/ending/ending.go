// Package ending decides whether a call was canceled or ran out of time, for HTTP
// and gRPC alike.
package ending

import (
	"context"
	"errors"
	"math"
	"time"

	"github.com/qewa-go/qewa/internal/httplabel"
)

// NoDeadline is the time that remains to a call without a deadline.
const NoDeadline time.Duration = math.MaxInt64

// CallerLeft reports whether ctx was canceled. A context whose deadline has
// passed was not.
func CallerLeft(ctx context.Context) bool {
	err := ctx.Err()
	return err != nil && errors.Is(err, context.Canceled)
}

// Class returns the status class of a call whose answer reaches nobody. It
// returns "" if the caller is still waiting, so that the answer decides.
//
// A client cancels a call when its deadline passes, and that often arrives just
// before the server's copy of the deadline does. So a call that is canceled after
// nine tenths of its time counts as having run out of it.
func Class(callerLeft bool, elapsed, remaining time.Duration) string {
	switch {
	case remaining <= 0, callerLeft && remaining <= elapsed/9:
		return httplabel.ServerError
	case callerLeft:
		return httplabel.Canceled
	}
	return ""
}
