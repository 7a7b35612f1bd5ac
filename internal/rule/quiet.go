package rule

// QuietLoad is the number of observations a window below which a series is
// quiet, and so also the most that a quiet window stretches the window to hold.
const QuietLoad = 200

// IsQuiet reports whether the traffic is that low at a tick. The load only changes
// with a batch, so a long wait for the next one counts too.
func (t *Traffic) IsQuiet(tick int64) bool {
	return t.load < QuietLoad || ticksBetween(t.tick, tick) > TicksPerWindow/2
}

// Past counts a series' observations in about the last quiet window, up to QuietLoad.
type Past float32

// With returns the count after a batch.
func (p Past) With(b *Batch) Past { return min(p+Past(b.size), QuietLoad) }

// After returns the count once so many quiet windows have passed.
func (p Past) After(quietWindows float64) Past { return p / Past(1+quietWindows) }

// Stretch takes a batch that the traffic has counted. If the past has more
// observations than the window, it tells the batch that the window holds those.
// All that the rule forgets by time, it then forgets more slowly.
//
// It does not go by IsQuiet, which is also true in a busy series' first seconds.
// Such a series has no past beyond its window, and must read as it does without one.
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

// Doubt takes a tail after a recovery, and a level between the median's old and new
// ones. A tail above that level becomes unproven, so that it falls after a few dozen
// healthy samples. It does not fall at once, because the medians of real services
// also leap between two kinds of request, while their tails rightly stay.
func (s *State) Doubt(t *Target, level float64) {
	if s.level <= level {
		return
	}
	s.age = min(s.age, t.p*BatchSize)
	if s.fall.level > level { // the test would lead to the outage's quicker requests
		s.fall.sum = 0
	}
}
