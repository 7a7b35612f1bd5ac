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

// Options configures a [Tracker]. The zero value is valid, and tracks p50, p90 and
// p99 with a window of one minute.
type Options struct {
	// Quantiles lists the quantiles to track, in any order. Each must be above 0 and
	// below 1, and there may be up to 32 different ones. The default is 0.5, 0.9 and
	// 0.99.
	Quantiles []float64

	// Window sets how long an observation counts as recent. The default is one
	// minute, and the minimum is a millisecond. Observations expire in groups, so
	// each stays recent for between one and one and a half windows.
	//
	// The minimum, the maximum and the peaks in a [Snapshot] cover the recent
	// observations, and a tracker that has none is idle. The quantiles do not wait
	// for old observations to expire: on a busy stream, they follow a large change
	// within a few hundredths of a window.
	Window time.Duration

	// QuietWindow lets a tracker that gets few observations base its quantiles on
	// about this much of its past. The default, zero, turns that off. Any other
	// value must be at least Window.
	//
	// Set it if values arrive only every few seconds or minutes. Without it, such a
	// tracker's p99 reads too low, because it cannot be above the largest of a few
	// recent values, and there are no quantiles at all during a long pause. Choose a
	// time in which about a hundred observations arrive; an hour suits most uses.
	// With fewer, p99 still reads too low. Even with this option, a quiet stream has
	// too few values for quantiles beyond p99.
	//
	// The longer past is used only while there are fewer than about 200 observations
	// in a Window. A busier tracker reads as it does without the option, so one
	// setting can serve busy and quiet streams alike.
	//
	// The option has these other effects:
	//
	//   - A quiet stream can take some tens of observations to show a change, even
	//     if they take longer than QuietWindow to arrive. After a slow period, p99
	//     takes some tens of observations to come back down, and at times a
	//     few hundred. One slow first value stays in p99 for a few dozen
	//     observations.
	//   - The quantiles of a quiet stream may lie above [Snapshot.Max] or below
	//     [Snapshot.Min], which still cover only the recent observations.
	//   - The tracker becomes idle only when QuietWindow has passed since its last
	//     observation, or up to half a Window later. Until then it keeps reporting
	//     its quantiles; see [Snapshot.Remembered].
	//   - After a pause that did not make it idle, even a busy tracker continues
	//     from its old estimates, which may be out of date.
	//
	// If many processes each see a small part of the traffic, each has to wait for
	// its own observations to learn of a change. A quantile that is combined from
	// all of them then gains nothing from this option, once they have a few
	// observations a second in total.
	QuietWindow time.Duration

	// Now replaces [time.Now] as the tracker's clock, for tests and for replaying
	// logs. It must be safe to call from every goroutine that uses the tracker. The
	// times that it returns may jump forwards or backwards.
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
