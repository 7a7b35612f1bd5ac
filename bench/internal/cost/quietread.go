package cost

import (
	"fmt"
	"time"

	"github.com/qewa-go/qewa/core"
	"github.com/qewa-go/qewa/internal/work"
)

// These end the names of a quietReader's jobs.
const (
	observeOnly    = ": Observe"
	observeAndRead = ": Observe, then Quantile"
)

// quietReader reads quiet series on the real clock. Each read follows an Observe,
// so the series is not idle, and its batch is found at every stage of filling.
type quietReader struct {
	name string
	// A quiet window acts only under 200 observations a window, which takes more
	// series than it does to be quiet.
	trackers         [2 * quietSets]*core.Tracker
	reads, idleReads int
}

func newQuietReader(name string, quietWindow time.Duration) *quietReader {
	r := &quietReader{name: name}
	first := work.Must(core.NewTracker(core.Options{Window: shortWindow, QuietWindow: quietWindow}))
	for i := range r.trackers {
		r.trackers[i] = first.NewSibling()
	}
	return r
}

func (r *quietReader) jobs() []job {
	return []job{
		feeding(r.name+observeOnly, func(values []float64) {
			for i, v := range values {
				r.trackers[i%len(r.trackers)].Observe(v)
			}
		}),
		feeding(r.name+observeAndRead, func(values []float64) {
			r.reads += len(values)
			for i, v := range values {
				tracker := r.trackers[i%len(r.trackers)]
				tracker.Observe(v)
				if _, ok := tracker.Quantile(0.99); !ok {
					r.idleReads++
				}
			}
		}),
	}
}

// check fails if idle series, which are cheap to read, flattered the time. A few
// are to be expected, as the system may pause the loop for a whole window.
func (r *quietReader) check() error {
	if r.idleReads > r.reads/100 {
		return fmt.Errorf("the %s was idle at %d of %d reads", r.name, r.idleReads, r.reads)
	}
	return nil
}
