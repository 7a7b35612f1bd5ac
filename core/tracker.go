package core

import (
	"slices"
	"sync/atomic"
	"time"

	"github.com/qewa-go/qewa/internal/rule"
	"github.com/qewa-go/qewa/internal/ticks"
)

// Tracker estimates the current quantiles of a stream of non-negative values, such
// as latencies, in any unit. Make one with [NewTracker]. All its methods are safe
// for concurrent use, and none takes a lock.
//
// An observation is "recent" for one to one and a half times [Options.Window],
// which is 60 to 90 seconds by default. Every quantile lies between the smallest
// and the largest recent observation, so a stream of one constant value reads back
// exactly. A tracker with no recent observation is "idle". It then reports no
// quantiles rather than stale ones, and its next observation starts the estimates
// afresh. [Options.QuietWindow] relaxes both rules for streams with few values.
//
// Do not average the quantiles of several trackers, because the result is not a
// quantile of their streams together. If you need that, also observe every value
// into one shared tracker.
type Tracker struct {
	// The fields add up to 256 bytes. Those that Observe's fast path reads come
	// first, so that they share cache lines.
	extension      atomic.Pointer[extension]
	tally          tally
	sampling       atomic.Uint32 // holds a value of type sampling
	past           past
	recent         recent
	traffic        atomic.Uint64 // a rule.Traffic, packed
	countAtRestart atomic.Uint64 // the count when the tracker was last new, reset or idle
	dropped        atomic.Uint64
	pending        pending
	// The default quantiles fit in these, and so need no allocation of their own.
	inlineCells [3]cell
	inlinePeaks [1]peak
}

// extension holds the configuration, and whatever does not fit in the Tracker
// struct. Its fields never change. Siblings share one extension until a tracker
// needs memory of its own, and then that tracker switches to a copy.
type extension struct {
	stripes *stripes // nil until goroutines contend for the totals
	cells   []cell   // nil if inlineCells has room for them all
	peaks   []peak   // nil if inlinePeaks has room for them all
	config
}

// config holds the checked options and the values derived from them.
type config struct {
	clock       ticks.Clock
	quietWindow time.Duration // zero for none
	quantiles   []float64
	targets     []rule.Target
	// firstUpper is the index of the first quantile that is at least 0.5, and
	// firstPeak is that of the first one that has a peak.
	firstUpper, firstPeak int
	// enoughSamples is the number of samples a window beyond which more would not
	// improve even the most extreme quantile.
	enoughSamples float64
}

// NewTracker returns a tracker with no observations. If an option is invalid, it
// returns an error that names the field.
func NewTracker(o Options) (*Tracker, error) {
	o, err := o.withDefaults()
	if err != nil {
		return nil, err
	}
	c := config{clock: ticks.NewClock(o.Now, o.Window), quietWindow: o.QuietWindow, quantiles: o.Quantiles, enoughSamples: minSamplesPerWindow}
	for i, q := range o.Quantiles {
		c.targets = append(c.targets, rule.Fitted.Target(q))
		c.enoughSamples = max(c.enoughSamples, minExceedancesPerWindow/min(q, 1-q))
		if q < 0.5 {
			c.firstUpper = i + 1
		}
		if q <= peaksAbove {
			c.firstPeak = i + 1
		}
	}
	return newTracker(c.newExtension()), nil
}

// NewSibling returns a new tracker that has the same options as t and no
// observations. The two share the memory that holds the options, so this is the
// cheapest way to keep a tracker for each of many keys.
func (t *Tracker) NewSibling() *Tracker {
	e := t.extension.Load()
	if e.stripes != nil || e.cells != nil || e.peaks != nil {
		e = e.newExtension()
	}
	return newTracker(e)
}

func newTracker(e *extension) *Tracker {
	t := &Tracker{}
	t.extension.Store(e)
	return t
}

func (c *config) newExtension() *extension {
	e := &extension{config: *c}
	if n := len(c.quantiles); n > len(Tracker{}.inlineCells) {
		e.cells = make([]cell, n)
	}
	if n := len(c.quantiles) - c.firstPeak; n > len(Tracker{}.inlinePeaks) {
		e.peaks = make([]peak, n)
	}
	return e
}

// Quantiles returns the quantiles that t tracks, such as 0.5 and 0.99, in ascending
// order. The caller may modify the slice. To read their values, use
// [Tracker.Quantile] or [Tracker.Snapshot].
func (t *Tracker) Quantiles() []float64 { return slices.Clone(t.extension.Load().quantiles) }

// Reset discards everything that t has observed, including the count, the sum and
// the number of dropped values. An observation that runs at the same time as Reset
// may survive in part, for example in the count but not in the maximum.
func (t *Tracker) Reset() {
	for {
		if s := t.recent.load(); t.recent.advance(s, s.epoch(), slotCount) {
			break
		}
	}
	t.eachTally((*tally).reset)
	t.restart(0)
	t.dropped.Store(0)
}

// restart discards the estimates. SinceIdle then counts on from count.
func (t *Tracker) restart(count uint64) {
	t.countAtRestart.Store(count)
	t.forgetWindow()
	t.past.store(0)
	t.pending.take()
	cells := t.cells()
	for i := range cells {
		cells[i].reset()
	}
}

// forgetWindow clears the state that describes only the recent observations, and
// leaves the estimates.
func (t *Tracker) forgetWindow() {
	t.sampling.Store(0)
	t.traffic.Store(0)
	t.clearPeaks(0, slotCount)
}

func (t *Tracker) cells() []cell {
	e := t.extension.Load()
	if e.cells != nil {
		return e.cells
	}
	return t.inlineCells[:len(e.quantiles)]
}

func (t *Tracker) peaks() []peak {
	e := t.extension.Load()
	if e.peaks != nil {
		return e.peaks
	}
	return t.inlinePeaks[:len(e.quantiles)-e.firstPeak]
}
