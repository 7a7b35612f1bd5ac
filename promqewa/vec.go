package promqewa

import (
	"maps"
	"slices"

	"github.com/prometheus/client_golang/prometheus"

	"github.com/qewa-go/qewa/internal/series"
)

// Vec is a metric with variable labels. It is a [prometheus.Collector] with the
// methods of a [prometheus.HistogramVec], and is safe for concurrent use.
//
// No label value is an error: invalid UTF-8 is replaced, and a value is cut at
// 256 bytes. The wrong number of values, or a wrong label name, is.
//
// A Vec is not a [prometheus.ObserverVec], because promhttp would hang on it.
// [Vec.ObserverVec] returns one.
type Vec struct {
	metric *metric
	// Both fields refer to the metric's labelNames.
	open    []int    // the labels that callers give, in their order
	curried []string // the values of the others; nil if there are none
}

// valueBuffer keeps the values of a curried lookup, or one by name, on the stack.
// With more labels than this it still works, but allocates.
type valueBuffer [12]string

// NewVec returns a Vec, which the caller registers. Like client_golang's
// constructors it panics on bad options or label names, with an error that
// names the field.
func NewVec(opts Opts, labelNames []string) *Vec {
	return must(newVec(opts, opts.storeConfig(), labelNames))
}

func newVec(opts Opts, config series.Config, labelNames []string) (*Vec, error) {
	m, err := newMetric(opts, config, labelNames)
	if err != nil {
		return nil, err
	}
	v := &Vec{metric: m}
	for i := range labelNames {
		v.open = append(v.open, i)
	}
	return v, nil
}

// GetMetricWithLabelValues returns the series with these values, given in the
// order of the label names, and creates it if need be.
func (v *Vec) GetMetricWithLabelValues(labelValues ...string) (Series, error) {
	if v.isComplete(labelValues) {
		return v.metric.series(labelValues), nil
	}
	values, err := v.fromList(new(valueBuffer), labelValues)
	if err != nil {
		return Series{}, err
	}
	return v.metric.series(values), nil
}

// GetMetricWith returns the series with these labels, and creates it if need be.
func (v *Vec) GetMetricWith(labels prometheus.Labels) (Series, error) {
	values, err := v.fromMap(new(valueBuffer), labels)
	if err != nil {
		return Series{}, err
	}
	return v.metric.series(values), nil
}

// WithLabelValues is [Vec.GetMetricWithLabelValues], but panics on an error.
func (v *Vec) WithLabelValues(labelValues ...string) Series {
	if v.isComplete(labelValues) {
		return v.metric.series(labelValues)
	}
	return must(v.GetMetricWithLabelValues(labelValues...))
}

// With is [Vec.GetMetricWith], but panics on an error.
func (v *Vec) With(labels prometheus.Labels) Series { return must(v.GetMetricWith(labels)) }

// Reader returns a reader of the series with these values, which need not exist
// yet. It panics on the wrong number of values.
func (v *Vec) Reader(labelValues ...string) Reader {
	return Reader{v.metric.store, slices.Clone(must(v.fromList(new(valueBuffer), labelValues)))}
}

// CurryWith returns a Vec in which these labels are already set. It shares its
// series and its cap with v, and collects the same: register only one of them.
func (v *Vec) CurryWith(labels prometheus.Labels) (*Vec, error) {
	m := v.metric
	next := &Vec{metric: m, open: slices.Clone(v.open), curried: make([]string, len(m.labelNames))}
	copy(next.curried, v.curried)
	for _, name := range slices.Sorted(maps.Keys(labels)) {
		index := slices.Index(m.labelNames, name)
		if index < 0 {
			return nil, m.errorf("there is no variable label %q", name)
		}
		at := slices.Index(next.open, index)
		if at < 0 {
			return nil, m.errorf("label %q is already curried", name)
		}
		next.open = slices.Delete(next.open, at, at+1)
		next.curried[index] = series.Repair(labels[name])
	}
	return next, nil
}

// MustCurryWith is [Vec.CurryWith], but panics on an error.
func (v *Vec) MustCurryWith(labels prometheus.Labels) *Vec { return must(v.CurryWith(labels)) }

// DeleteLabelValues removes the series with these values and reports whether
// there was one.
func (v *Vec) DeleteLabelValues(labelValues ...string) bool {
	values, err := v.fromList(new(valueBuffer), labelValues)
	return err == nil && v.metric.store.Delete(values)
}

// Delete removes the series with these labels and reports whether there was one.
func (v *Vec) Delete(labels prometheus.Labels) bool {
	values, err := v.fromMap(new(valueBuffer), labels)
	return err == nil && v.metric.store.Delete(values)
}

// DeletePartialMatch removes every series that has these labels, and returns
// their number. As in client_golang, curried labels play no part: they do not
// narrow the search, and naming one matches nothing.
func (v *Vec) DeletePartialMatch(labels prometheus.Labels) int {
	wanted := make(map[int]string, len(labels))
	for name, value := range labels {
		index := slices.Index(v.metric.labelNames, name)
		if !slices.Contains(v.open, index) {
			return 0
		}
		wanted[index] = series.Repair(value)
	}
	return v.metric.store.DeleteFunc(func(values []string) bool {
		for index, value := range wanted {
			if values[index] != value {
				return false
			}
		}
		return true
	})
}

// Reset removes every series, even if v is curried.
func (v *Vec) Reset() { v.DeletePartialMatch(nil) }

// Describe implements [prometheus.Collector].
func (v *Vec) Describe(ch chan<- *prometheus.Desc) { v.metric.descs.describe(ch) }

// Collect implements [prometheus.Collector].
func (v *Vec) Collect(ch chan<- prometheus.Metric) { v.metric.collect(ch) }

// isComplete reports whether the store can take the given values as they are.
func (v *Vec) isComplete(given []string) bool {
	return v.curried == nil && len(given) == len(v.open)
}

// fromList returns all the label values in the store's order.
func (v *Vec) fromList(buffer *valueBuffer, given []string) ([]string, error) {
	if len(given) != len(v.open) {
		return nil, v.wrongCount(len(given))
	}
	values := v.startValues(buffer)
	for i, index := range v.open {
		values[index] = given[i]
	}
	return values, nil
}

// fromMap returns all the label values in the store's order.
func (v *Vec) fromMap(buffer *valueBuffer, given prometheus.Labels) ([]string, error) {
	if len(given) != len(v.open) {
		return nil, v.wrongCount(len(given))
	}
	values := v.startValues(buffer)
	for _, index := range v.open {
		name, found := v.metric.labelNames[index], false
		if values[index], found = given[name]; !found {
			return nil, v.metric.errorf("label %q is missing", name)
		}
	}
	return values, nil
}

func (v *Vec) startValues(buffer *valueBuffer) []string {
	values := buffer[:]
	if n := len(v.metric.labelNames); n <= len(values) {
		values = values[:n]
	} else {
		values = make([]string, n)
	}
	copy(values, v.curried)
	return values
}

func (v *Vec) wrongCount(got int) error {
	names := make([]string, len(v.open))
	for i, index := range v.open {
		names[i] = v.metric.labelNames[index]
	}
	return v.metric.errorf("got %d label values, want %d: %q", got, len(names), names)
}
