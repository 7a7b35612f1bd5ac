package series

import (
	"math"
	"time"
)

// Exemplar is an observation that came with labels. It never changes.
type Exemplar struct {
	Value  float64
	Time   time.Time
	Labels []Label

	period int64
}

// Label is one of an exemplar's labels. Its meaning is the exporter's business.
type Label struct{ Name, Value string }

// periods divides time into half windows, in step with a tracker's recent extremes.
type periods struct {
	start    time.Time
	length   time.Duration
	replaced func() time.Time // nil for the real clock
}

// An observation is recent in its own period and in the next two.
const recentPeriods = 3

// at takes a reading of the real clock, and ignores it if that is replaced.
func (p *periods) at(now time.Time) int64 {
	elapsed := now.Sub(p.start)
	if p.replaced != nil {
		// Unlike Sub, this keeps moving for a replay that starts at the zero time.
		elapsed = time.Duration(p.replaced().UnixNano() - p.start.UnixNano())
	}
	return int64(elapsed / p.length)
}

// exemplars are the observations that are the slowest recent one, or will be once
// those before them have aged. So their values fall while their times rise, and
// each period has at most one. The list is replaced by CAS, and never changed.
//
// A reader takes the first that is still recent. It writes nothing, so all scrapers
// see the same, and what each sees only moves on in time.
type exemplars []Exemplar

// wants reports whether v would be the slowest of its period.
func (list *exemplars) wants(v float64, period int64) bool {
	if list == nil {
		return true
	}
	last := &(*list)[len(*list)-1]
	// A goroutine may come one period late. More than that is a clock set back.
	return v > last.Value || period > last.period || period < last.period-1
}

// with returns the list with e at its end, less those that e makes useless.
func (list *exemplars) with(e Exemplar) *exemplars {
	var next exemplars
	if list != nil {
		e.follow(&(*list)[len(*list)-1])
		for _, earlier := range *list {
			if age := e.period - earlier.period; earlier.Value > e.Value && 0 < age && age < recentPeriods {
				next = append(next, earlier)
			}
		}
	}
	next = append(next, e)
	return &next
}

// follow dates e after the last exemplar, whatever the clocks and the order of
// goroutines. Prometheus refuses an older one, and also one of the same millisecond
// with a lower value. A higher one adds no time, or a burst would run into the future.
func (e *Exemplar) follow(last *Exemplar) {
	earliest := last.Time
	if e.Value <= last.Value {
		earliest = earliest.Add(time.Millisecond)
	}
	if e.Time.Before(earliest) {
		e.Time = earliest
	}
	if e.period == last.period-1 {
		e.period = last.period
	}
}

// WantsExemplar reports whether KeepExemplar would keep v, so that the caller can
// spare itself making labels. now is a reading of the real clock, as for ObserveAt.
func (s *Series[P]) WantsExemplar(v float64, now time.Time) bool {
	return v >= 0 && v <= math.MaxFloat64 && s.current().exemplars.Load().wants(v, s.store.periods.at(now))
}

// KeepExemplar takes a value that was just observed, and for which WantsExemplar
// was true. The labels must be copies, which nothing changes afterwards.
func (s *Series[P]) KeepExemplar(v float64, now time.Time, labels []Label) {
	s = s.current()
	// Prometheus compares wall times, so the monotonic reading is stripped.
	e := Exemplar{Value: v, Time: s.store.now().Round(0), Labels: labels, period: s.store.periods.at(now)}
	for {
		old := s.exemplars.Load()
		if !old.wants(v, e.period) || s.exemplars.CompareAndSwap(old, old.with(e)) {
			return
		}
	}
}

func (s *Series[P]) slowestRecent() *Exemplar {
	list := s.exemplars.Load()
	if list == nil {
		return nil
	}
	period := s.store.periods.at(time.Now())
	for i := range *list {
		if age := period - (*list)[i].period; -1 <= age && age < recentPeriods {
			return &(*list)[i]
		}
	}
	return nil
}
