package rule

// QuietLoad is the number of observations a window below which a series is
// quiet, and so also the most that a quiet window stretches the window to hold.
const QuietLoad = 200

// Past counts a series' observations in about the last quiet window, up to QuietLoad.
type Past float32

// With returns the count after a batch.
func (p Past) With(b *Batch) Past { return min(p+Past(b.size), QuietLoad) }

// After returns the count once so many quiet windows have passed.
func (p Past) After(quietWindows float64) Past { return p / Past(1+quietWindows) }

// Stretch takes a batch that the traffic has counted. If the past has more
// observations than the window, it tells the batch that the window holds those.
// All that the rule forgets by time, it then forgets more slowly.
func (p Past) Stretch(b *Batch, t *Traffic) {
	if load := float64(p); load > t.volume {
		b.load, b.share, b.isStretched = load, 1/load, true
	}
}
