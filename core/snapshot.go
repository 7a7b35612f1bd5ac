package core

import "slices"

// Snapshot is what a [Tracker] reports at one moment. "Recent" below means the last
// one to one and a half times [Options.Window].
//
// Its values are always in order. With the default options, a snapshot that is not
// idle has
//
//	Min ≤ p50 ≤ p90 ≤ p99 ≤ the peak of p99 ≤ Max
//
// With [Options.QuietWindow] set, the quantiles and peaks keep their order but may
// lie outside Min and Max.
type Snapshot struct {
	// Count and Sum are the number and the total of all valid observations since the
	// tracker was made or reset. They keep their values while it is idle. If Sum
	// would overflow, it stays at [math.MaxFloat64].
	Count uint64
	Sum   float64
	// Dropped is the number of NaN, infinite and negative values that were observed.
	// They affect no other field.
	Dropped uint64

	// Min and Max are the smallest and the largest recent observation, exactly. Both
	// are zero if there is none.
	Min, Max float64

	// Remembered is true if there is no recent observation, but the tracker still
	// reports the quantiles that it had before the pause. That happens only with
	// [Options.QuietWindow] set. Each peak then equals its quantile, and Min and Max
	// are zero and should be ignored.
	//
	// To act only on slowness that is still going on, require that Max is above your
	// limit as well as the quantile.
	Remembered bool

	// SinceIdle is the number of observations since the tracker was made, was reset
	// or was last idle. Use it to tell whether the quantiles rest on enough values
	// to be trusted. It is zero while the tracker is idle, and stops growing at a
	// billion.
	SinceIdle uint64

	// Quantiles holds the current value of each tracked quantile, from the lowest
	// quantile to the highest. It is empty if the tracker is idle.
	Quantiles []Estimate

	// Peaks holds the peak of each tracked quantile above 0.9, in the same order. It
	// is empty if the tracker is idle. A peak is an estimate of that quantile over
	// all the recent observations, or the quantile's current value if that is
	// higher.
	//
	// The current value describes the present, so a slow spell that ends between two
	// snapshots leaves no trace in it. The peak is there to show such a spell. One
	// that makes up well over 1% of the recent observations stays in the peak of p99
	// for at least a window, so every reader sees it who takes a snapshot at least
	// once a window. A much shorter spell usually shows only in Max. If there are
	// too few recent observations for one to lie above the quantile, the peak is at
	// least Max.
	//
	// Use the peak to detect trouble and the current value to detect recovery,
	// because the peak comes down up to one and a half windows late. The slow first
	// requests of a new process can stay in it for that long too, so an alert should
	// wait longer than that.
	//
	// A peak is estimated from a sample. For a window or two, it can read too high
	// after traffic has grown severalfold, and can miss a spell after traffic has
	// fallen as much.
	Peaks []Estimate
}

// Estimate pairs a quantile, such as 0.99, with its estimated value, which is in
// the unit of the observations.
type Estimate struct {
	Quantile, Value float64
}

// Idle reports whether the snapshot has no quantiles. A tracker is idle when it has
// no recent observation, as when it is new or has just been reset. With
// [Options.QuietWindow] set, a pause makes it idle only after that much time.
func (s Snapshot) Idle() bool { return len(s.Quantiles) == 0 }

const maxSinceIdle = 1_000_000_000

// Quantile returns the current value of the quantile q, such as 0.99. It does not
// allocate, and is cheap enough to call on every request. The result ok is false if
// the tracker is idle or q is not one of [Options.Quantiles], so always have a
// fallback.
//
// If you derive a timeout or a hedging delay from the value, leave a margin. With
// few observations, a high quantile is exceeded more often than its name says. One
// reason is that it is never above the largest recent value, and the largest of 60
// values is exceeded 1.6% of the time. On real traffic the share is higher still.
// [Options.QuietWindow] reduces it. See also [Tracker.ObserveDuration] on how to
// record the requests that you cut off.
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

// Snapshot returns the current quantiles, their peaks, the recent extremes and the
// totals. It resets nothing, so several readers do not disturb each other.
//
// An observation that runs at the same time may show in some fields and not yet in
// others. Even so, the values are in order, and Count and Sum never fall from one
// snapshot to the next unless the tracker is reset.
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
