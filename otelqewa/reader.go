package otelqewa

import (
	"slices"
	"strings"
	"sync/atomic"

	"go.opentelemetry.io/otel/attribute"

	"github.com/qewa-go/qewa/core"
	"github.com/qewa-go/qewa/internal/httplabel"
)

// Reader reads one series inside the program, in its histogram's unit. It
// creates no series and keeps none from expiring. It is safe for concurrent use.
type Reader struct {
	gauges *Gauges
	name   string
	attrs  attribute.Set
	found  atomic.Pointer[storedSeries]
}

// Reader returns a reader for the series of the named histogram that a value
// with these attributes would go to. Neither need exist yet. The attributes may
// be those recorded or those exported, such as "status_class".
func (g *Gauges) Reader(histogram string, attrs ...attribute.KeyValue) *Reader {
	return &Reader{gauges: g, name: strings.Clone(strings.ToLower(histogram)), attrs: cloneSet(attrs)}
}

// Quantile is [Reader.Quantile] for a single reading. Keep a [Reader] to read
// on every request.
func (g *Gauges) Quantile(q float64, histogram string, attrs ...attribute.KeyValue) (v float64, ok bool) {
	return g.Reader(histogram, attrs...).Quantile(q)
}

// Quantile returns the current value of quantile q. ok is false if the series
// does not exist or is idle, or if q is not tracked.
func (r *Reader) Quantile(q float64) (v float64, ok bool) {
	if t := r.tracker(); t != nil {
		return t.Quantile(q)
	}
	return 0, false
}

// Snapshot returns a reading of the series, which is zero if it does not exist.
func (r *Reader) Snapshot() core.Snapshot {
	if t := r.tracker(); t != nil {
		return t.Snapshot()
	}
	return core.Snapshot{}
}

// Quantiles returns the quantiles that are tracked for a histogram of this name,
// in ascending order, or none if the options exclude it.
func (r *Reader) Quantiles() []float64 {
	if f, ok := r.gauges.byName.Load(r.name); ok {
		return f.store.Quantiles()
	}
	// Until the histogram exists its unit is unknown, so assume a tracked one.
	s := r.gauges.config.settingsFor(r.name, "s")
	if r.name == httplabel.OverallMetric {
		s = r.gauges.config.overallSettings("s")
	}
	if s == nil {
		return nil
	}
	return slices.Clone(s.store.Quantiles)
}

func (r *Reader) tracker() *core.Tracker {
	if s := r.found.Load(); s != nil && !s.Removed() {
		return s.Tracker()
	}
	f, ok := r.gauges.byName.Load(r.name)
	if !ok {
		return nil
	}
	s := f.store.Find(f.labeler.labels(r.attrs.ToSlice(), notCanceled).identity)
	if filter := f.viewFilter.Load(); s == nil && filter != nil {
		filtered, _ := r.attrs.Filter(*filter)
		s = f.store.Find(f.labeler.labels(filtered.ToSlice(), notCanceled).identity)
	}
	if r.found.Store(s); s == nil {
		return nil
	}
	return s.Tracker()
}
