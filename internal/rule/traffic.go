package rule

import "time"

const (
	// DefaultWindow is the window of a tracker that is given none, and the one that the constants are fitted for.
	DefaultWindow = time.Minute

	// TicksPerWindow divides a window into the steps in which traffic is measured.
	TicksPerWindow = 64

	// Only the low bits of a tick are stored. They are enough, because a batch fills
	// within 24 windows unless the series pauses for so long that its traffic is
	// forgotten.
	tickBits, tickMask     = 11, 1<<11 - 1
	maxTicksBetweenBatches = 24 * TicksPerWindow
)

// Traffic counts a series' observations in about the last window, batch by batch.
type Traffic struct {
	// load is the count that sets the weight of a sample. It drops as soon as the
	// rate does, so that the few samples after a flood still get enough weight.
	load float64
	// volume is the same count, but it only decays gradually. Otherwise the requests
	// that complete after a stall would seem to be most of the window.
	volume     float64
	inTick     float64 // the observations in the tick of the last batch
	tick       int64   // that tick's low bits
	ageInTicks int64   // the ticks since the first batch, up to one window
}

// ticksBetween returns to − from, using only the low bits of each. It is negative
// if the clock went back.
func ticksBetween(from, to int64) int64 {
	return (to-from-maxTicksBetweenBatches)&tickMask - (tickMask + 1 - maxTicksBetweenBatches)
}

// IsPaused reports whether a whole tick has passed without a batch, between the
// last batch of a packed Traffic and tick.
func IsPaused(packed uint64, tick int64) bool { return uint64(ticksBetween(int64(packed), tick)+1) > 2 }

// Count adds a batch in which each sample stands for stride observations. It also
// stores in the batch how busy the series is, which [State.Apply] needs.
func (t *Traffic) Count(b *Batch, stride float64, tick int64) {
	switch ticks := ticksBetween(t.tick, tick); {
	case t.volume == 0 || ticks < -TicksPerWindow: // the clock going back by less is ignored
		t.tick = tick
	case ticks > 0:
		windows, young := float64(ticks)/TicksPerWindow, min(ticks, TicksPerWindow-1-t.ageInTicks)
		t.load = atMost(t.load/(1+windows), maxLoadOverRate*(t.inTick+BatchSize)/windows)
		t.volume /= 1 + float64(ticks-young)/TicksPerWindow
		t.inTick, t.tick, t.ageInTicks = 0, tick, t.ageInTicks+young
	}
	n := stride * float64(b.size)
	t.load, t.volume, t.inTick = t.load+n, t.volume+n, t.inTick+n
	b.load, b.isStretched = t.load/stride, false
	b.windowsPerSample = float64(t.ageInTicks+1) / (TicksPerWindow * b.load)
}

// IsYoung reports whether the last batch came within a window of the first. Until
// then nothing is forgotten, and Volume counts every observation in a batch.
func (t *Traffic) IsYoung() bool { return t.ageInTicks < TicksPerWindow-1 }

// Volume returns the observations in about the last window, however unevenly they came.
func (t *Traffic) Volume() float64 { return t.volume }

// Load returns the observations in about the last window. Unlike Volume, it drops
// as soon as the rate does.
func (t *Traffic) Load() float64 { return t.load }

// Sustained returns the lower of two rates, in observations a window: the load, and
// the rate in the latest tick. It is high only if traffic has been heavy and still
// is.
func (t *Traffic) Sustained() float64 { return min(t.load, t.inTick*TicksPerWindow) }
