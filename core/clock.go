package core

import (
	"math"
	"time"
)

const (
	// A tick is the step in which a tracker measures its rate.
	ticksPerWindow = 2 * ticksPerSlot
	// A slot holds the extremes of half a window.
	ticksPerSlot = 1 << slotShift
	slotShift    = 5
)

// clock turns time into ticks since a tracker's options were made.
type clock struct {
	now     func() time.Time // nil for the real clock
	epoch   time.Time
	perTick time.Duration
}

func newClock(now func() time.Time, window time.Duration) clock {
	c := clock{now: now, perTick: (window-1)/ticksPerWindow + 1}
	if now == nil {
		now = time.Now
	}
	c.epoch = now()
	return c
}

// tickAt rounds down, also where the clock was set back to before the epoch.
func (c *clock) tickAt(elapsed time.Duration) int64 {
	tick := int64(elapsed / c.perTick)
	if elapsed%c.perTick < 0 {
		tick--
	}
	return tick
}

// isIn reports, with no division, whether tickAt(elapsed) is one of so many
// ticks from the first on.
func (c *clock) isIn(first, ticks int64, elapsed time.Duration) bool {
	return uint64(elapsed-time.Duration(first)*c.perTick) < uint64(time.Duration(ticks)*c.perTick)
}

func (c *clock) elapsed() time.Duration {
	if c.now == nil {
		return time.Since(c.epoch) // half the cost of time.Now, and monotonic
	}
	return c.injectedElapsed()
}

func (c *clock) injectedElapsed() time.Duration {
	now := c.now()
	elapsed := now.Sub(c.epoch)
	if elapsed == math.MaxInt64 || elapsed == math.MinInt64 {
		// A replay's clock often starts at the zero time. Sub then sticks at
		// its limit, while UnixNano wraps around and keeps moving.
		return time.Duration(now.UnixNano())
	}
	return elapsed
}
