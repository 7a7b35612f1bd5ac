package otelqewa

import (
	"slices"
	"sync/atomic"

	"github.com/puzpuzpuz/xsync/v4"
	"go.opentelemetry.io/otel/attribute"

	"github.com/qewa-go/qewa/internal/httplabel"
	"github.com/qewa-go/qewa/internal/naming"
	"github.com/qewa-go/qewa/internal/series"
)

// family holds the series of all histograms with one name, whatever their scope and
// number type. We export everything under one scope, where separate series for them
// would collide.
type family struct {
	descriptor        // of the first such histogram
	stem       string // see counterStem
	config     series.Config
	labeler    labeler
	store      *series.Store[attribute.Set]
	targets    *xsync.Map[targetKey, *target]
	// overall also gets every value. Only the HTTP server histogram has one.
	overall *family

	// viewFilter says which attributes the views passed to Gauges.Option keep.
	viewFilter          atomic.Pointer[attribute.Filter]
	reportedSecondScope atomic.Bool
}

type storedSeries = series.Series[attribute.Set]

func newFamily(d descriptor, s *settings, maxSeries int) (f *family, err error) {
	f = &family{descriptor: d, config: s.store, labeler: newLabeler(d.name, s), targets: xsync.NewMap[targetKey, *target]()}
	f.config.MaxSeries = maxSeries
	if unit := durationOf(d.unit); unit != 0 && s.slowDuration != 0 {
		f.config.SlowThreshold = float64(s.slowDuration) / float64(unit)
	}
	overflow := f.labeler.overflow()
	if f.store, err = series.NewStore(f.config, overflow.identity, attribute.NewSet(overflow.attrs...)); err != nil {
		return nil, err
	}
	// Create every status class at zero. If a counter first appeared after a burst of
	// errors, Prometheus would see no increase, and the outage would be hidden.
	if classes := httplabel.StatusClasses(); d.name == httplabel.OverallMetric && s.keys == nil && maxSeries >= len(classes) {
		for _, class := range classes {
			f.get(attributes{attribute.String(httplabel.StatusClassKey, class)}, notCanceled)
		}
	}
	return f, nil
}

func (f *family) get(attrs attributes, cancel cancellation) *storedSeries {
	l := f.labeler.labels(attrs, cancel)
	return f.store.Get(l.identity, l.newSet)
}

// kinds are the metrics that a family exports. Those with the histogram's unit
// are float64, and the counts are int64.
var kinds = [...]*naming.Kind{
	&naming.Quantile, &naming.Peak, &naming.Max, &naming.Observed, &naming.Observations, &naming.Slow, &naming.Dropped, &naming.Overflow,
}

// point is one exported value.
type point struct {
	kind     *naming.Kind
	series   *storedSeries
	attrs    attribute.Set
	value    float64
	exemplar *series.Exemplar // only a sum has one
}

// collect emits every point of f, and removes the series that have expired. All the
// points of one series come from one snapshot.
func (f *family) collect(emit func(point)) {
	var percentiles, scratch []attribute.KeyValue
	for _, q := range f.config.Quantiles {
		percentiles = append(percentiles, attribute.String(naming.PercentileLabel, naming.Percentile(q)))
	}
	// A Prometheus registry sorts points by their labels, which is fast if they
	// arrive in order. So we hold back the points of series that agree in the labels
	// before "percentile", and emit them grouped by percentile.
	pending, pendingPrefix := make([][]point, len(percentiles)), []string{}
	flush := func() {
		for i := range pending {
			for _, p := range pending[i] {
				emit(p)
			}
			pending[i] = pending[i][:0]
		}
	}
	f.store.Collect(func(s *storedSeries, r series.Reading) {
		if l := labelsBefore(naming.PercentileLabel, s.Values()); !slices.Equal(l, pendingPrefix) {
			flush()
			pendingPrefix = l
		}
		plain := s.Payload()
		if !r.Idle() {
			attrs := plain.ToSlice()
			for i, e := range r.Quantiles {
				scratch = append(append(scratch[:0], attrs...), percentiles[i])
				set := attribute.NewSet(scratch...) // caching these sets would nearly double a series' memory
				pending[i] = append(pending[i], point{&naming.Quantile, s, set, e.Value, nil})
				if j := i - len(r.Quantiles) + len(r.Peaks); j >= 0 { // the highest quantiles have peaks
					pending[i] = append(pending[i], point{&naming.Peak, s, set, r.Peaks[j].Value, nil})
				}
			}
		}
		if r.HasMax() {
			emit(point{&naming.Max, s, plain, r.Max, nil})
		}
		emit(point{&naming.Observed, s, plain, r.Sum, r.Exemplar})
		emit(point{&naming.Observations, s, plain, float64(r.Observations()), nil})
		if f.config.SlowThreshold != 0 {
			emit(point{&naming.Slow, s, plain, float64(r.Slow), nil})
		}
		if r.Dropped > 0 {
			emit(point{&naming.Dropped, s, plain, float64(r.Dropped), nil})
		}
		if s.IsOverflow() && r.Observations() > 0 {
			emit(point{&naming.Overflow, s, *attribute.EmptySet(), float64(r.Observations()), nil})
		}
	})
	flush()
	if f.config.IdleExpiry != 0 {
		// Drop the cached targets of expired series, so that those can be freed. Drop
		// those of the overflow series too, so that their sets can take the places that
		// came free.
		f.targets.DeleteMatching(func(_ targetKey, t *target) (drop, stop bool) {
			return t.series.Removed() || t.series.IsOverflow(), false
		})
	}
}
