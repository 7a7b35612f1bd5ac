// Package ticks divides time into the steps by which observations age. A tick is
// 1/64 of a window, and an epoch is half a window. A tracker and the exemplars of
// its series both use this package, so that they expire together.
package ticks

import (
	"math"
	"time"

	"github.com/qewa-go/qewa/internal/rule"
)

const (
	// An epoch is half a window.
	ticksPerEpoch = rule.TicksPerWindow / 2

	// RecentEpochs is the number of epochs for which an observation is recent, its own included.
	RecentEpochs = 3
)

// Clock measures the time since it was made.
type Clock struct {
	now        func() time.Time // nil for the real clock
	start      time.Time
	tickLength time.Duration
}

// NewClock returns a Clock that reads now, or the real clock if now is nil.
func NewClock(now func() time.Time, window time.Duration) Clock {
	c := Clock{now: now, tickLength: (window-1)/rule.TicksPerWindow + 1}
	if now == nil {
		now = time.Now
	}
	c.start = now()
	return c
}

// IsReplaced reports whether the Clock reads a function given to NewClock. Unlike
// the real clock, such a function can go backwards.
func (c *Clock) IsReplaced() bool { return c.now != nil }

// Elapsed returns the time since the Clock was made.
func (c *Clock) Elapsed() time.Duration {
	if c.now == nil {
		return time.Since(c.start) // half the cost of time.Now, and monotonic
	}
	return c.injectedElapsed()
}

// ElapsedAt is like Elapsed, for a caller that has just read the real clock. If the
// clock is replaced, it ignores now and reads the replacement.
func (c *Clock) ElapsedAt(now time.Time) time.Duration {
	if c.now == nil {
		return now.Sub(c.start)
	}
	return c.injectedElapsed()
}

func (c *Clock) injectedElapsed() time.Duration {
	now := c.now()
	elapsed := now.Sub(c.start)
	if elapsed == math.MaxInt64 || elapsed == math.MinInt64 {
		// A replay's clock often starts at the zero time. Sub then sticks at
		// its limit, while UnixNano wraps around and keeps moving.
		return time.Duration(now.UnixNano())
	}
	return elapsed
}

// TickAt returns the number of the tick that an elapsed time is in.
func (c *Clock) TickAt(now time.Duration) int64 { return floorDivide(now, c.tickLength) }

// EpochAt returns the number of the epoch that an elapsed time is in.
func (c *Clock) EpochAt(now time.Duration) int64 { return floorDivide(now, ticksPerEpoch*c.tickLength) }

// StartOf returns the elapsed time at which an epoch begins.
func (c *Clock) StartOf(epoch int64) time.Duration {
	return time.Duration(epoch) * ticksPerEpoch * c.tickLength
}

// IsIn reports, with no division, whether now is in the epoch.
func (c *Clock) IsIn(epoch int64, now time.Duration) bool {
	length := ticksPerEpoch * c.tickLength
	return uint64(now-time.Duration(epoch)*length) < uint64(length)
}

// floorDivide rounds down even if d is negative, as it is when the clock was set
// back to before its start.
func floorDivide(d, unit time.Duration) int64 {
	if d%unit < 0 {
		return int64(d/unit) - 1
	}
	return int64(d / unit)
}
