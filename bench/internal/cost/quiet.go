package cost

import (
	"fmt"
	"time"

	"github.com/qewa-go/qewa/bench/internal/work"
	"github.com/qewa-go/qewa/core"
)

// A series that is really quiet cannot be timed in a loop. These are three ways
// to make a loop look quiet to a tracker.
const (
	quietReal      = "core.Tracker, quiet, real clock"
	quietSimulated = "core.Tracker, quiet, simulated clock"
	quietBoth      = "core.Tracker, quiet, both clocks"

	// quietGap makes a series slow enough that no value is sampled away.
	quietGap = 500 * time.Millisecond
	// quietWindow does that on the real clock, as it holds too few calls.
	quietWindow = time.Millisecond
	// samplingLoad is the number of calls in a window at which sampling starts.
	samplingLoad = 1 << 16
)

func newShortWindowTracker() *core.Tracker {
	return work.Must(core.NewTracker(core.Options{Window: quietWindow}))
}

// checkShortWindow fails if calls this quick fill the short window enough to be sampled.
func checkShortWindow(nanoseconds float64) error {
	if calls := float64(quietWindow) / nanoseconds; calls > samplingLoad/2 {
		return fmt.Errorf("a window of %v holds %.0f calls, so the series may not be quiet", quietWindow, calls)
	}
	return nil
}

// quietSeries is a tracker whose clock moves by quietGap whenever it is read.
type quietSeries struct {
	tracker    *core.Tracker
	clockReads uint64
	realTime   time.Duration
}

// newQuietSeries can read the real clock too.
func newQuietSeries(realClock bool) *quietSeries {
	q, start := &quietSeries{}, time.Now()
	now := start
	q.tracker = work.Must(core.NewTracker(core.Options{Now: func() time.Time {
		if realClock {
			q.realTime = time.Since(start)
		}
		q.clockReads++
		now = now.Add(quietGap)
		return now
	}}))
	return q
}

// check fails if the tracker took the series for a hot one.
func (q *quietSeries) check() error {
	if count := q.tracker.Snapshot().Count; q.clockReads < count {
		return fmt.Errorf("the quiet series read the clock only %d times in %d calls", q.clockReads, count)
	}
	return nil
}
