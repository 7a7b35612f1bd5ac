package otelqewa

import (
	"slices"
	"strings"
	"sync/atomic"

	"go.opentelemetry.io/otel/attribute"

	"github.com/qewa-go/qewa/core"
	"github.com/qewa-go/qewa/internal/httplabel"
)

// A Reader lets the program read the quantiles of one series, for example to set a
// timeout or to shed load. Get one from [Gauges.Reader]. It is unrelated to the
// SDK's readers, which export metrics.
//
// Values are in the histogram's unit. Reading does not create the series, and does
// not keep it from expiring. A Reader is safe for concurrent use. To learn when a
// quantile crosses a limit, pass the Reader to [core.NewWatch].
type Reader struct {
	gauges *Gauges
	name   string
	attrs  attribute.Set
	found  atomic.Pointer[storedSeries]
}

// Reader returns a [Reader] for one series of the named histogram: the series that
// a value with these attributes would go to. Neither the histogram nor the series
// has to exist yet, and the Reader finds the series again if it expires and
// returns.
//
// Give a value for every attribute that the series has, because a Reader does not
// combine series. You can give the attributes as they are recorded or as they are
// exported. For an HTTP server, http.response.status_code=200 and
// status_class="2xx" find the same series.
//
// If the values with these attributes went to the overflow series (see
// [WithMaxSeries]), the Reader finds no series.
func (g *Gauges) Reader(histogram string, attrs ...attribute.KeyValue) *Reader {
	return &Reader{gauges: g, name: strings.Clone(strings.ToLower(histogram)), attrs: cloneSet(attrs)}
}

// Quantile returns the current value of quantile q for one series. It is short for
// g.Reader(histogram, attrs...).Quantile(q), and so looks the series up on every
// call. To read on every request, keep a [Reader] instead.
func (g *Gauges) Quantile(q float64, histogram string, attrs ...attribute.KeyValue) (v float64, ok bool) {
	return g.Reader(histogram, attrs...).Quantile(q)
}

// Quantile returns the current value of quantile q, such as 0.99, in the
// histogram's unit.
//
// ok is false if q is not one of the tracked quantiles, if the series does not
// exist, or if it has had no recent value (see [WithWindow] and [WithQuietWindow]).
// So always have a fallback.
func (r *Reader) Quantile(q float64) (v float64, ok bool) {
	if t := r.tracker(); t != nil {
		return t.Quantile(q)
	}
	return 0, false
}

// Snapshot returns the series' quantiles, peaks, extremes and totals in one
// reading. It returns the zero Snapshot if the series does not exist.
func (r *Reader) Snapshot() core.Snapshot {
	if t := r.tracker(); t != nil {
		return t.Snapshot()
	}
	return core.Snapshot{}
}

// Quantiles returns which quantiles are tracked for the histogram, such as 0.5, 0.9
// and 0.99, in ascending order. It works before the histogram exists, and returns
// nil if [WithoutInstrument] excludes it.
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
