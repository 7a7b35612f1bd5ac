package series

import (
	"math"
	"time"

	"github.com/qewa-go/qewa/internal/ticks"
)

// Exemplar is an observation that came with labels. It never changes.
type Exemplar struct {
	Value  float64
	Time   time.Time
	Labels []Label

	epoch int64
}

// Label is one of an exemplar's labels. Its meaning is the exporter's business.
type Label struct{ Name, Value string }

// exemplars lists the slowest recent observation, followed by those that will
// take its place as it ages. Their values therefore fall while their times
// rise, and each epoch (half a window) has at most one. A list is never
// changed, but replaced by compare-and-swap.
//
// A reader takes the first exemplar that is still recent. It writes nothing, so
// all scrapers see the same one, and none sees an older exemplar after a newer
// one.
type exemplars []Exemplar

// wants reports whether v would be the slowest of its epoch.
func (list *exemplars) wants(v float64, epoch int64, clockCanGoBack bool) bool {
	if list == nil {
		return true
	}
	last := &(*list)[len(*list)-1]
	if epoch < last.epoch-1 { // A replaced clock was set back, or a reading of the real one is stale.
		return clockCanGoBack
	}
	return v > last.Value || epoch > last.epoch
}

// withNewest returns a new list that ends with e. It leaves out the earlier
// exemplars that can no longer be the slowest recent one.
func (list *exemplars) withNewest(e Exemplar) *exemplars {
	var next exemplars
	if list != nil {
		e.dateAfter(&(*list)[len(*list)-1])
		for _, earlier := range *list {
			if age := e.epoch - earlier.epoch; earlier.Value > e.Value && 0 < age && age < ticks.RecentEpochs {
				next = append(next, earlier)
			}
		}
	}
	next = append(next, e)
	return &next
}

// dateAfter moves e's time forward if Prometheus would otherwise refuse it
// after last, as can happen when goroutines race or the clock steps back.
//
// Prometheus refuses an older exemplar, and one of the same millisecond with a
// lower value. So an exemplar that is not higher is dated at least a
// millisecond later. A higher one may share the time, or a burst of rising
// values would be dated into the future.
func (e *Exemplar) dateAfter(last *Exemplar) {
	earliest := last.Time
	if e.Value <= last.Value {
		earliest = earliest.Add(time.Millisecond)
	}
	if e.Time.Before(earliest) {
		e.Time = earliest
	}
	if e.epoch == last.epoch-1 {
		e.epoch = last.epoch
	}
}

// WantsExemplar reports whether KeepExemplar would keep v, so that the caller can
// spare itself making labels. now is a reading of the real clock, as for ObserveAt.
func (s *Series[P]) WantsExemplar(v float64, now time.Time) bool {
	clock := &s.store.clock
	return v >= 0 && v <= math.MaxFloat64 &&
		s.current().exemplars.Load().wants(v, clock.EpochAt(clock.ElapsedAt(now)), clock.IsReplaced())
}

// KeepExemplar stores v with its labels as an exemplar. Call it for a value
// that was just observed, and for which WantsExemplar was true. The labels must
// be copies that nothing changes afterwards.
func (s *Series[P]) KeepExemplar(v float64, now time.Time, labels []Label) {
	s, clock := s.current(), &s.store.clock
	for {
		// Load the list before reading a replaced clock. An epoch earlier than the
		// list's then means that the clock was set back, and never that this goroutine
		// was held up while another added an exemplar.
		old := s.exemplars.Load()
		// Prometheus compares wall times, so the monotonic reading is stripped.
		e := Exemplar{Value: v, Time: s.store.now().Round(0), Labels: labels, epoch: clock.EpochAt(clock.ElapsedAt(now))}
		if !old.wants(v, e.epoch, clock.IsReplaced()) || s.exemplars.CompareAndSwap(old, old.withNewest(e)) {
			return
		}
	}
}

// slowestRecent returns the exemplar to export, or nil. It skips any that is
// above the recent maximum: the tracker has already forgotten that observation,
// and it must not reappear when a replaced clock steps back.
func (list *exemplars) slowestRecent(epoch int64, recentMax float64) *Exemplar {
	for i := range *list {
		if e := &(*list)[i]; epoch-e.epoch < ticks.RecentEpochs && e.Value <= recentMax {
			return e
		}
	}
	return nil
}
