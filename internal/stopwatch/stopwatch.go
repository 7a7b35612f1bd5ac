// Package stopwatch times requests and calls, by the real clock or a test's.
package stopwatch

import "time"

// Clock is the real clock, or one that replaces it.
type Clock struct {
	replaced func() time.Time
	epoch    time.Time
}

// Instant is a reading of a Clock.
type Instant time.Duration

// New returns a Clock that reads now, or the real clock if now is nil.
func New(now func() time.Time) Clock { return Clock{replaced: now, epoch: time.Now()} }

// Now returns the current instant. Of the real clock it reads only the
// monotonic part, which costs half as much as time.Now.
func (c *Clock) Now() Instant {
	if c.replaced != nil {
		// Far from 1970 this wraps around, which leaves differences right.
		return Instant(c.replaced().UnixNano())
	}
	return Instant(time.Since(c.epoch))
}

// Time converts an instant to a time, for a tracker's ObserveAt. With a
// replaced clock the result is meaningless, but the tracker then ignores it.
func (c *Clock) Time(i Instant) time.Time { return c.epoch.Add(time.Duration(i)) }

// Sub returns the time from start to i, or zero if a replaced clock went back.
func (i Instant) Sub(start Instant) time.Duration { return max(time.Duration(i-start), 0) }
