// Package exchange watches an HTTP request and its response, and reports the
// route, the status class and the duration. For a client's request it reports the
// host in place of the route. It knows no metrics library.
//
// It runs on every request of other people's programs, so three promises outrank
// counting a rare case rightly:
//
//   - The service and its clients see the same with it as without it. It never
//     writes, flushes or waits on its own.
//   - Its work is at most linear in anything that a client chooses.
//   - It keeps nothing of a request that has ended.
package exchange

import (
	"context"
	"net/http"
	"sync"
	"time"

	"github.com/qewa-go/qewa/internal/stopwatch"
)

// Outcome is how one request ended. Its strings may be slices of the request
// line, so whoever keeps one must copy it.
type Outcome struct {
	Method, Route, Class string
	Duration             time.Duration
	End                  time.Time
	// IsStream marks a request that is counted but not timed, because its
	// duration is not a latency.
	IsStream bool
	// Exemplar is the Watcher's function, or nil. The Recorder calls it with Context
	// if it wants labels for this request.
	Exemplar ExemplarFunc
	Context  context.Context
}

// ExemplarFunc returns labels that identify the request with this context.
type ExemplarFunc func(context.Context) map[string]string

// Recorder takes what a Watcher sees. It must be comparable: a request that
// passes several Watchers with one Recorder counts once.
type Recorder interface {
	// AddInFlight is given 1 when a request begins, and -1 when it ends or turns
	// out to be a stream.
	AddInFlight(delta int64)
	Record(Outcome)
}

// Watcher wraps handlers. Its fields must not change after the first call of Wrap.
type Watcher struct {
	Recorder Recorder
	Clock    stopwatch.Clock
	// Route returns a request's route after the handler has run. If it is nil,
	// the request's pattern is used.
	Route RouteFunc
	// Skip leaves requests out. It may be nil.
	Skip func(*http.Request) bool
	// Exemplar is passed on in each Outcome. It may be nil.
	Exemplar ExemplarFunc

	gzipReaders sync.Pool
}

// Wrap returns a handler that watches next, or [http.DefaultServeMux] if that is nil.
func (w *Watcher) Wrap(next http.Handler) http.Handler {
	return &watchedHandler{&layer{w}, orDefaultMux(next)}
}

func orDefaultMux(h http.Handler) http.Handler {
	if h == nil {
		return http.DefaultServeMux
	}
	return h
}
