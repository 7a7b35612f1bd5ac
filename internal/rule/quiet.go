package rule

// QuietLoad is the number of observations a window below which a series is quiet. A
// quiet window stretches the window until it holds at most this many.
const QuietLoad = 200

// IsQuiet reports whether the series is quiet at the given tick. The load is
// updated only by a batch, so half a window without a batch also counts as quiet.
func (t *Traffic) IsQuiet(tick int64) bool {
	return t.load < QuietLoad || ticksBetween(t.tick, tick) > TicksPerWindow/2
}

// Past counts a series' observations in about the last quiet window, up to QuietLoad.
type Past float32

// With returns the count after a batch.
func (p Past) With(b *Batch) Past { return min(p+Past(b.size), QuietLoad) }

// After returns the count once the given number of quiet windows, usually a
// fraction, has passed.
func (p Past) After(quietWindows float64) Past { return p / Past(1+quietWindows) }

// Stretch lengthens the window for a batch, if the quiet window holds more
// observations than the ordinary one. Whatever the rule forgets over a window, it
// then forgets over p observations. Call it after [Traffic.Count].
//
// It does not use IsQuiet, which is also true in a busy series' first seconds. Such
// a series must read as it does without a quiet window.
func (p Past) Stretch(b *Batch, t *Traffic) (stretched bool) {
	if load := float64(p); load > t.volume {
		b.load, b.windowsPerSample, b.isStretched = load, 1/load, true
	}
	return b.isStretched
}

// IsRecovery reports whether the median has fallen so far in one batch that an
// outage seems to be over.
func IsRecovery(medianBefore, medianAfter float64) bool {
	return medianBefore-medianAfter > minRecoveryOctaves
}

// Doubt makes a tail readier to fall after [IsRecovery]. level lies between the
// median's old and new levels. A tail above it has its age cut, so that it falls
// after a few dozen healthy samples. It is not moved at once, because the medians
// of real services also leap between two kinds of request while their tails rightly
// stay.
func (s *State) Doubt(t *Target, level float64) {
	if s.level <= level {
		return
	}
	s.age = min(s.age, t.p*BatchSize)
	if s.fall.level > level { // a leap there would land among the outage's quicker requests
		s.fall.sum = 0
	}
}
