// Package series keeps a metric's trackers by label values, with a cap, an
// overflow series, deletion and idle expiry. It knows no export format.
package series

import (
	"cmp"
	"math"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/puzpuzpuz/xsync/v4"

	"github.com/qewa-go/qewa/core"
	"github.com/qewa-go/qewa/internal/ticks"
)

// Store holds the series of one metric. Finding a series takes no lock;
// adding or removing one does.
type Store[P any] struct {
	slowThreshold float64
	// fastPathLimit is the largest value that Observe may pass straight to the
	// tracker. It is the slow threshold, or -Inf if series can expire, so that
	// one comparison checks for both.
	fastPathLimit float64
	maxSeries     int64
	idleExpiry    time.Duration
	now           func() time.Time
	clock         ticks.Clock // has the same epochs as the trackers' clock
	prototype     *core.Tracker
	sortBy        []int

	overflowValues  []string
	overflowPayload P

	hasher
	byHash *xsync.Map[uint64, *Series[P]]
	size   atomic.Int64 // not counting the overflow series

	mu      sync.Mutex
	version uint64       // grows when a series is added or removed
	sorted  []*Series[P] // nil when out of date
}

// NewStore returns an empty store. Label sets beyond the cap share one series
// with overflowValues and overflowPayload. A caller who passes exactly those
// values gets that series too, since two series with the same labels would fail
// the scrape.
func NewStore[P any](c Config, overflowValues []string, overflowPayload P) (*Store[P], error) {
	if err := c.Validate(); err != nil {
		return nil, err
	}
	prototype, err := core.NewTracker(c.Options)
	if err != nil {
		return nil, err
	}
	st := &Store[P]{
		slowThreshold:   c.SlowThreshold,
		maxSeries:       int64(c.MaxSeries),
		idleExpiry:      c.IdleExpiry,
		now:             c.Now,
		clock:           ticks.NewClock(c.Now, cmp.Or(c.Window, DefaultWindow)),
		prototype:       prototype,
		sortBy:          slices.Clone(c.SortBy),
		overflowValues:  slices.Clone(overflowValues),
		overflowPayload: overflowPayload,
		hasher:          newHasher(),
		byHash:          xsync.NewMap[uint64, *Series[P]](),
	}
	if st.slowThreshold == 0 {
		st.slowThreshold = math.Inf(1)
	}
	if st.fastPathLimit = st.slowThreshold; st.idleExpiry > 0 {
		st.fastPathLimit = math.Inf(-1)
	}
	if st.maxSeries == 0 {
		st.maxSeries = DefaultMaxSeries
	}
	if st.now == nil {
		st.now = time.Now
	}
	return st, nil
}

// Quantiles returns the tracked quantiles in the order of a Reading's.
func (st *Store[P]) Quantiles() []float64 { return st.prototype.Quantiles() }

// Find returns the series with these label values, or nil.
func (st *Store[P]) Find(values []string) *Series[P] {
	if s := st.lookUp(values); s != nil {
		return s
	}
	return st.findRepaired(values)
}

func (st *Store[P]) findRepaired(values []string) *Series[P] {
	if !slices.ContainsFunc(values, needsRepair) {
		return nil
	}
	return st.lookUp(repairAll(values))
}

// Get returns the series with these label values, and creates it if need be,
// or returns the overflow series if the store is full. It keeps no reference to
// values. newPayload gets the repaired values and must not use the store.
func (st *Store[P]) Get(values []string, newPayload func(values []string) P) *Series[P] {
	if s := st.lookUp(values); s != nil {
		return s
	}
	return st.findOrAdd(values, newPayload)
}

func (st *Store[P]) findOrAdd(values []string, newPayload func([]string) P) *Series[P] {
	if s := st.findRepaired(values); s != nil {
		return s
	}
	if st.full() {
		// A flood of new label sets must not queue on the lock.
		if overflow := st.lookUp(st.overflowValues); overflow != nil {
			if s := st.Find(values); s != nil { // it may have taken the last place just now
				return s
			}
			return overflow
		}
	}
	return st.add(repairAll(values), newPayload)
}

// Collect calls visit for each series in the order of their label values,
// and removes those that have expired. It holds no lock while visit runs.
func (st *Store[P]) Collect(visit func(*Series[P], Reading)) {
	for _, s := range st.all() {
		if s.removed.Load() && st.confirmRemoved(s) {
			continue
		}
		// Load the exemplars first, so that the reading includes their observations.
		exemplars, reading := s.exemplars.Load(), s.read()
		if exemplars != nil && reading.HasMax() {
			reading.Exemplar = exemplars.slowestRecent(st.clock.EpochAt(st.clock.Elapsed()), reading.Max)
		}
		if st.idleExpiry == 0 || !st.expireIfIdle(s, reading.calls()) {
			visit(s, reading)
		}
	}
}

func (st *Store[P]) full() bool { return st.size.Load() >= st.maxSeries }

func (st *Store[P]) lookUp(values []string) *Series[P] {
	s, _ := st.byHash.Load(st.hash(values))
	for s != nil && !slices.Equal(s.values, values) {
		s = s.collision()
	}
	return s
}

func (st *Store[P]) add(values []string, newPayload func([]string) P) *Series[P] {
	now := st.now()
	elapsed := st.clock.ElapsedAt(now)
	st.mu.Lock()
	defer st.mu.Unlock()
	if s := st.lookUp(values); s != nil {
		return s
	}
	s := &Series[P]{store: st, tracker: st.prototype.NewSibling(), created: now.UnixNano()}
	s.lastActive.Store(int64(elapsed))
	// A metric without labels has one series, and that is not the overflow.
	if st.full() || len(values) > 0 && slices.Equal(values, st.overflowValues) {
		if overflow := st.lookUp(st.overflowValues); overflow != nil {
			return overflow
		}
		s.isOverflow, s.values, s.payload = true, st.overflowValues, st.overflowPayload
	} else {
		s.values, s.payload = values, newPayload(values)
	}
	hash := st.hash(s.values)
	if first, ok := st.byHash.Load(hash); ok {
		s.writableLinks().collision.Store(first)
	}
	st.byHash.Store(hash, s)
	st.noteAddedOrRemoved(s, +1)
	return s
}

// noteAddedOrRemoved updates the size and drops the sorted list. The caller
// must hold the lock.
func (st *Store[P]) noteAddedOrRemoved(s *Series[P], delta int64) {
	if !s.isOverflow {
		st.size.Add(delta)
	}
	st.version++
	st.sorted = nil
}
