package replay

import (
	"math"
	"time"

	"github.com/qewa-go/qewa/core"
	"github.com/qewa-go/qewa/internal/stream"
	"github.com/qewa-go/qewa/internal/work"
)

// Clock is the simulated time of one method, in seconds.
type Clock struct{ At float64 }

// Now returns that time as a date.
func (c *Clock) Now() time.Time {
	return time.Unix(1_700_000_000, 0).Add(time.Duration(c.At * float64(time.Second)))
}

type tracker struct {
	tracker *core.Tracker
	Clock
}

// NewTracker returns qewa with default options, and with this quiet window if it is not 0.
func NewTracker(quiet time.Duration) Setting {
	return func() Instance {
		t := &tracker{}
		t.tracker = work.Must(core.NewTracker(core.Options{QuietWindow: quiet, Now: t.Now}))
		return t
	}
}

func (t *tracker) Observe(r stream.Request) {
	t.At = r.At
	t.tracker.Observe(r.Latency)
}

func (t *tracker) Read(at float64) (stream.Reading, bool) {
	t.At = at
	return Each(func(q float64) float64 {
		if v, ok := t.tracker.Quantile(q); ok {
			return v
		}
		return math.NaN()
	})
}
