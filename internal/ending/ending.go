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

// NoDeadline stands for the remaining time of a call that has no deadline.
const NoDeadline time.Duration = math.MaxInt64

// CallerLeft reports whether ctx was canceled. It is false for a context that
// reached its deadline.
func CallerLeft(ctx context.Context) bool {
	err := ctx.Err()
	return err != nil && errors.Is(err, context.Canceled)
}

// Class returns the status class of a call whose answer can reach nobody:
// ServerError if it ran out of time, and Canceled if the caller left earlier.
// It returns "" if the caller is still waiting, and then the answer decides the
// class.
//
// A client cancels a call when its deadline passes, and the cancellation often
// arrives just before the server's copy of the deadline passes. So a call that
// is canceled after nine tenths of its time counts as having run out of time.
func Class(callerLeft bool, elapsed, remaining time.Duration) string {
	switch {
	case remaining <= 0, callerLeft && remaining <= elapsed/9:
		return httplabel.ServerError
	case callerLeft:
		return httplabel.Canceled
	}
	return ""
}
