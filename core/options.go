package core

import (
	"fmt"
	"slices"
	"time"

	"github.com/qewa-go/qewa/internal/rule"
)

const (
	// Every quantile is work in Observe and a series in each scrape.
	maxQuantiles = 32
	// Anything shorter is most likely a number without its unit.
	minWindow = time.Millisecond
)

// Options configures a [Tracker]. The zero value works.
type Options struct {
	// Quantiles lists up to 32 quantiles to track, each in (0, 1), in any
	// order; repeats count once. The default is 0.5, 0.9 and 0.99.
	Quantiles []float64

	// Window says what "recent" means, and is at least a millisecond. The
	// default is one minute. Readings lie between the extremes of the last one
	// to one and a half windows, and a tracker with no observation in that time
	// is idle. On a busy series, a change is followed within a few hundredths
	// of a window.
	Window time.Duration

	// QuietWindow lets a quiet series draw on about this much of its past, and
	// keep its quantiles for this long after its last observation, or up to half a
	// Window longer. It is at least Window, and an hour suits most uses. For a good
	// p99, it should hold a hundred observations. The default, zero, is none: a
	// quiet series' p99 is then little more than its recent maximum.
	//
	// A series is quiet while it has fewer than about 200 observations a window.
	// A busier one reads as it does without this option, except that after a pause
	// it goes on from its old estimates.
	//
	// The price is delay. A quiet series can take some tens of observations to show
	// a change, even if those take longer than the quiet window. The recent extremes
	// still go by Window, so a quantile may lie outside them.
	QuietWindow time.Duration

	// Now replaces the clock, for tests and replays. It must be safe to call
	// from every goroutine that uses the tracker.
	Now func() time.Time
}

// withDefaults checks o and returns it with sorted, distinct quantiles and a window.
func (o Options) withDefaults() (Options, error) {
	for i, q := range o.Quantiles {
		if !(q > 0 && q < 1) {
			return o, fmt.Errorf("Quantiles[%d] is %v, want a value between 0 and 1, such as 0.99", i, q)
		}
	}
	o.Quantiles = slices.Compact(slices.Sorted(slices.Values(o.Quantiles)))
	if len(o.Quantiles) == 0 {
		o.Quantiles = []float64{0.5, 0.9, 0.99}
	}
	if len(o.Quantiles) > maxQuantiles {
		return o, fmt.Errorf("Quantiles has %d distinct values, want at most %d", len(o.Quantiles), maxQuantiles)
	}
	if o.Window == 0 {
		o.Window = rule.DefaultWindow
	}
	if o.Window < minWindow {
		return o, fmt.Errorf("Window is %v, want at least %v, or 0 for the default", o.Window, minWindow)
	}
	if o.QuietWindow != 0 && o.QuietWindow < o.Window {
		return o, fmt.Errorf("QuietWindow is %v, want at least Window (%v), or 0 for none", o.QuietWindow, o.Window)
	}
	return o, nil
}
