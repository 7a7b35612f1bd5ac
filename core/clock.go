package core

import (
	"math"
	"time"

	"github.com/qewa-go/qewa/internal/rule"
)

// An epoch is half a window. Each has a slot of extremes and peaks.
const ticksPerEpoch = rule.TicksPerWindow / 2

// clock measures the time since a tracker's options were made.
type clock struct {
	now     func() time.Time // nil for the real clock
	start   time.Time
	perTick time.Duration
}

func newClock(now func() time.Time, window time.Duration) clock {
	c := clock{now: now, perTick: (window-1)/rule.TicksPerWindow + 1}
	if now == nil {
		now = time.Now
	}
	c.start = now()
	return c
}

func (c *clock) elapsed() time.Duration {
	if c.now == nil {
		return time.Since(c.start) // half the cost of time.Now, and monotonic
	}
	return c.injectedElapsed()
}

func (c *clock) injectedElapsed() time.Duration {
	now := c.now()
	elapsed := now.Sub(c.start)
	if elapsed == math.MaxInt64 || elapsed == math.MinInt64 {
		// A replay's clock often starts at the zero time. Sub then sticks at
		// its limit, while UnixNano wraps around and keeps moving.
		return time.Duration(now.UnixNano())
	}
	return elapsed
}

func (c *clock) tickAt(now time.Duration) int64  { return floorDivide(now, c.perTick) }
func (c *clock) epochAt(now time.Duration) int64 { return floorDivide(now, ticksPerEpoch*c.perTick) }

func (c *clock) startOf(epoch int64) time.Duration {
	return time.Duration(epoch) * ticksPerEpoch * c.perTick
}

// isIn reports, with no division, whether now is in the epoch.
func (c *clock) isIn(epoch int64, now time.Duration) bool {
	length := ticksPerEpoch * c.perTick
	return uint64(now-time.Duration(epoch)*length) < uint64(length)
}

// floorDivide rounds down also where the clock was set back to before its start.
func floorDivide(d, unit time.Duration) int64 {
	if d%unit < 0 {
		return int64(d/unit) - 1
	}
	return int64(d / unit)
}

// readClock loads the stamp first. An epoch before the stamp's then means that
// the clock was set back, and cannot be a race with the stamp's writer. A small
// step back is waited out, as the timestamps of a replay may jitter. After a
// longer one the stamp follows, so that what is recent goes on ageing.
func (t *Tracker) readClock() (s stamp, epoch int64, now time.Duration) {
	s, clock := t.recent.load(), &t.extension.Load().clock
	if now = clock.elapsed(); clock.isIn(s.epoch(), now) {
		return s, s.epoch(), now
	}
	if epoch = clock.epochAt(now); epoch < s.epoch()-1 {
		t.recent.advance(s, epoch, 0)
	}
	return s, epoch, now
}

// turnSlots begins a slot for each epoch that has begun, on behalf of an
// observation that is counted already. Readers never do this, so the estimates do
// not depend on who reads them, or when.
func (t *Tracker) turnSlots() {
	for {
		s, epoch, now := t.readClock()
		slots := s.slotsUntil(epoch)
		if slots == 0 {
			return
		}
		if !t.recent.advance(s, epoch, slots) {
			continue
		}
		switch {
		case slots < slotCount:
			t.clearPeaks(s.slot()+1, slots)
		case t.remembers(s, now):
			t.forgetWindow()
		default:
			count, _ := t.totals()
			t.restart(max(count, 1) - 1)
		}
		t.agePast(epoch - s.epoch())
		return
	}
}
