package core

import "slices"

// Snapshot is one reading of a [Tracker].
type Snapshot struct {
	// Count and Sum cover every valid observation. Sum stops at the largest
	// finite value.
	Count uint64
	Sum   float64
	// Dropped counts the NaN, infinite and negative values, which change
	// nothing else.
	Dropped uint64

	// Min and Max are the extremes of the recent observations, or zero if there
	// are none.
	Min, Max float64
	// Remembered is true if there are quantiles but no recent observations, which
	// takes an [Options.QuietWindow]. Min and Max then mean nothing, and each peak
	// equals its quantile.
	Remembered bool
	// SinceIdle says how far the quantiles can be trusted. It is the number of
	// observations since the tracker was new, reset or idle. It stops growing at
	// a billion.
	SinceIdle uint64
	// Quantiles has an entry for each tracked quantile, or none if the tracker
	// is idle. Both fields ascend. The values lie between Min and Max, unless a
	// quiet window lets them draw on older observations.
	Quantiles []Estimate
	// Peaks has an entry for each of those quantiles that is above 0.9. A peak is
	// the quantile of all the recent observations, or the current value if that
	// is higher. So a slow spell shows in it for at least a window, however soon
	// the current value comes back down. The values ascend, and one that is
	// above Max equals its quantile.
	Peaks []Estimate
}

// Estimate is the value of one quantile.
type Estimate struct {
	Quantile, Value float64
}

// Idle reports whether there are no quantiles, because there was no recent
// observation, and none within the quiet window if there is one.
func (s Snapshot) Idle() bool { return len(s.Quantiles) == 0 }

const maxSinceIdle = 1_000_000_000

// Quantile returns the current q-quantile without allocating. The result is
// false if the tracker is idle or q is not one of its quantiles.
func (t *Tracker) Quantile(q float64) (v float64, ok bool) {
	i := slices.Index(t.extension.Load().quantiles, q)
	if i < 0 {
		return 0, false
	}
	var r reading
	if !r.begin(t) {
		return 0, false
	}
	return r.value(r.orderedLevel(i)), true
}

// Snapshot returns the totals and the current quantiles. An observation that is
// made meanwhile may show in some of its fields and not yet in others.
func (t *Tracker) Snapshot() Snapshot {
	var s Snapshot
	var r reading
	if r.begin(t) {
		e := t.extension.Load()
		n := len(e.quantiles)
		estimates := make([]Estimate, 2*n-e.firstPeak)
		s.Quantiles = estimates[:n:n]
		r.estimateAll(s.Quantiles)
		s.Min, s.Max, s.Remembered = r.recent.low, r.recent.high, r.recent.isEmpty()
		if e.firstPeak < n {
			s.Peaks = estimates[n:]
			copy(s.Peaks, s.Quantiles[e.firstPeak:])
			t.raiseToPeaks(s.Peaks, r.recent)
		}
	}
	// Observe counts first, so a snapshot with quantiles has a count.
	s.Count, s.Sum = t.totals()
	s.Dropped = t.dropped.Load()
	if !s.Idle() { // a racing restart may have a later count
		s.SinceIdle = min(s.Count-min(t.countAtRestart.Load(), s.Count), maxSinceIdle)
	}
	return s
}
