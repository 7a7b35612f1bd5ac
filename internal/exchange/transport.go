package exchange

import (
	"context"
	"net/http"
	"time"

	"github.com/qewa-go/qewa/internal/ending"
	"github.com/qewa-go/qewa/internal/httplabel"
	"github.com/qewa-go/qewa/internal/stopwatch"
)

// ClientOutcome is how one request of a client ended. Its strings are label values.
// They may be slices of the URL, so whoever keeps one must copy it.
type ClientOutcome struct {
	Method, Address, Port, Class string
	Duration                     time.Duration
	End                          time.Time
	// Exemplar is the ClientWatcher's function, or nil. The recorder calls it with
	// Context if it wants labels for this request.
	Exemplar ExemplarFunc
	Context  context.Context
}

// ClientRecorder takes what a ClientWatcher sees. It must be comparable: a request
// that goes straight from one watcher to another with the same recorder counts once.
type ClientRecorder interface{ Record(ClientOutcome) }

// ClientWatcher wraps transports. Its fields must not change after the first call of Wrap.
type ClientWatcher struct {
	Recorder ClientRecorder
	Clock    stopwatch.Clock
	// Skip leaves requests out. It may be nil.
	Skip func(*http.Request) bool
	// Exemplar is passed on in each ClientOutcome. It may be nil.
	Exemplar ExemplarFunc
}

// Wrap returns a transport that watches next, or the current
// [http.DefaultTransport] if next is nil. Looking the default up for each
// request would recurse forever if a program made the result its default
// transport.
func (w *ClientWatcher) Wrap(next http.RoundTripper) http.RoundTripper {
	if next == nil {
		next = http.DefaultTransport
	}
	t := &watchedTransport{watcher: w, next: next, unwatched: next}
	// Only a watcher directly inside this one can be bypassed. Telling one
	// behind another layer would mean marking the request, which must stay
	// unchanged.
	if inner, isWatched := next.(*watchedTransport); isWatched && inner.watcher.Recorder == w.Recorder {
		t.unwatched = inner.unwatched
	}
	return t
}

type watchedTransport struct {
	watcher *ClientWatcher
	next    http.RoundTripper
	// unwatched is next, past any transports that would count a request again.
	unwatched http.RoundTripper
}

func (t *watchedTransport) RoundTrip(r *http.Request) (*http.Response, error) {
	w := t.watcher
	if w.Skip != nil && w.Skip(r) {
		return t.next.RoundTrip(r)
	}
	// The labels are read first, as a careless transport may change the request.
	o := ClientOutcome{Method: httplabel.ClientMethod(r.Method), Class: httplabel.NoResponse, Exemplar: w.Exemplar, Context: r.Context()}
	o.Address, o.Port = httplabel.Server(r.URL)
	start := w.Clock.Now()
	// Deferred, so that a panic or Goexit is counted too.
	defer func() {
		now := w.Clock.Now()
		o.Duration, o.End = now.Sub(start), w.Clock.Time(now)
		w.Recorder.Record(o)
	}()
	response, err := t.unwatched.RoundTrip(r)
	o.Class = clientClass(o.Context, response, err)
	return response, err
}

// clientClass returns the status class of a client's request. It asks the
// context, not the error, whether the caller canceled. A canceled request's
// error is whatever cause the caller gave, while http.Client's Timeout often
// reads "request canceled" although it only lets the context expire.
func clientClass(ctx context.Context, response *http.Response, err error) string {
	switch {
	case err == nil && response != nil && response.StatusCode > 0:
		return httplabel.StatusClass(response.StatusCode)
	case ending.CallerLeft(ctx):
		return httplabel.Canceled
	}
	return httplabel.NoResponse
}

// CloseIdleConnections is what [http.Client.CloseIdleConnections] looks for.
func (t *watchedTransport) CloseIdleConnections() {
	if closer, ok := t.next.(interface{ CloseIdleConnections() }); ok {
		closer.CloseIdleConnections()
	}
}

// CancelRequest is how http.Client's Timeout stops a transport that ignores contexts.
func (t *watchedTransport) CancelRequest(r *http.Request) {
	if canceler, ok := t.next.(interface{ CancelRequest(*http.Request) }); ok {
		canceler.CancelRequest(r)
	}
}
