package main

import (
	"fmt"
	"math"
	"time"

	"github.com/qewa-go/qewa/core"
)

// Rule turns a live quantile into a duration: Factor times the quantile, kept
// between Floor and Ceiling.
type Rule struct {
	Quantile, Factor float64
	// Floor matters most on the first calls, when the quantile rests on only a few
	// values. Ceiling keeps a failing backend from raising the limit without end.
	Floor, Ceiling time.Duration
	// Fallback applies while the tracker is idle: at the start, and after a
	// pause longer than QuietWindow, or than about a minute if that is zero.
	Fallback time.Duration
	// QuietWindow lets the quantile draw on this much of the past when calls are
	// rare. Without it, the quantile is at most the slowest of the last few calls.
	QuietWindow time.Duration
}

// limit is a Rule and the tracker that feeds it.
type limit struct {
	rule    Rule
	tracker *core.Tracker
}

func newLimit(rule Rule) (limit, error) {
	if !(rule.Factor >= 1) || math.IsInf(rule.Factor, 0) {
		return limit{}, fmt.Errorf("rule: Factor is %v, want a finite value of at least 1", rule.Factor)
	}
	if rule.Floor <= 0 || rule.Fallback < rule.Floor || rule.Ceiling < rule.Fallback {
		return limit{}, fmt.Errorf("rule: want 0 < Floor (%v) <= Fallback (%v) <= Ceiling (%v)", rule.Floor, rule.Fallback, rule.Ceiling)
	}
	tracker, err := core.NewTracker(core.Options{Quantiles: []float64{rule.Quantile}, QuietWindow: rule.QuietWindow})
	return limit{rule, tracker}, err
}

// Current returns the duration that a call starting now would get.
func (l limit) Current() time.Duration {
	seconds, ok := l.tracker.Quantile(l.rule.Quantile)
	if !ok {
		return l.rule.Fallback
	}
	// Compared as a float, since a huge one would overflow a Duration.
	nanoseconds := l.rule.Factor * seconds * float64(time.Second)
	if nanoseconds >= float64(l.rule.Ceiling) {
		return l.rule.Ceiling
	}
	return max(time.Duration(math.Round(nanoseconds)), l.rule.Floor)
}

// observe records an attempt that ran for elapsed. applied is the limit that was in
// force for it.
//
// An attempt that was cut off at the limit is recorded too. Its true latency is
// unknown, but both that and the time it ran are above the quantile, which is all
// that matters. Leaving it out would hide the slowest calls and shrink the limit,
// which would cut off even more. An attempt that failed or was canceled before the
// limit says nothing about slow calls, and is left out.
func (l limit) observe(elapsed, applied time.Duration, err error) {
	if err == nil || elapsed >= applied {
		l.tracker.ObserveDuration(elapsed)
	}
}
