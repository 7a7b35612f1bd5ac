package promqewa

import (
	"maps"
	"slices"

	"github.com/prometheus/client_golang/prometheus"

	"github.com/qewa-go/qewa/internal/series"
)

// Vec is a metric with variable labels. Each label set, meaning each
// combination of label values, exports the series that [Tracker] describes. A
// Vec is a [prometheus.Collector] with the methods of a
// [prometheus.HistogramVec], and is safe for concurrent use. Its lookups return
// a [Series], which is an Observer that can also be read.
//
// A Vec does not implement [prometheus.ObserverVec]. To use it with promhttp's
// helpers, call [Vec.ObserverVec].
//
// Quantiles cannot be combined across label sets in a query. If you also need a
// quantile over all values of a label, observe each value a second time, in a
// metric without that label.
//
// # Label values
//
// As in client_golang, it is an error to pass the wrong number of values or a
// wrong label name. But no label value can cause an error, a panic or a failed
// scrape. Bytes that are not valid UTF-8 are replaced with U+FFFD, and a value
// longer than 256 bytes is cut between two characters.
//
// A Vec may have any number of labels. With more than 12, a lookup allocates if
// it is by label name or on a curried Vec.
//
// # Overflow
//
// A Vec holds at most [Opts.MaxSeries] label sets, 2,000 by default. The first
// ones to be used get the places, and keep them until they are deleted or
// expire. Observations for any further label set go to a single overflow
// series, in which every variable label is "_OVERFLOW". That series does not
// count towards the limit, and no observation is lost.
//
// The overflow series mixes unrelated label sets, so its quantiles mean little.
// Once it has an observation, the Vec also exports its count as
// X_qewa_overflow_total, without the variable labels. When that counter grows,
// drop a label or raise the limit.
//
// # Deletion and expiry
//
// Deleting a label set takes effect at once, and discards whatever it has
// counted since the last scrape.
//
// With [Opts.IdleExpiry], a scrape removes the label sets whose counters have
// not changed for that long. Their final counts have always been exported by an
// earlier scrape. Because the scrapes do this work, a label set may stay up to
// two scrape intervals longer than the expiry, and nothing expires while nobody
// scrapes. A label set expires even if its [Opts.QuietWindow] has not passed,
// and then loses its remembered quantiles too.
//
// A label set that is used again after deletion or expiry counts from zero,
// with a new created timestamp. This also happens if you observe through a
// [Series] that you kept from before.
//
// PromQL's rate and increase notice such a restart only if the first new sample
// is below the last old one. Otherwise they count too little. A counter that
// expired at 5, and is at 8 when it is next scraped, shows an increase of 3
// instead of 8. It shows none if the old sample is outside the range of the
// query. Leave expiry off where such counts matter.
type Vec struct {
	metric *metric
	// Both fields refer to the metric's labelNames.
	uncurried []int    // the indexes of the labels that a lookup must give
	curried   []string // the values of the others, at their indexes; nil if not curried
}

// valueBuffer keeps the values of a curried lookup, or one by name, on the stack.
// With more labels than this it still works, but allocates.
type valueBuffer [12]string

// NewVec returns a Vec with the given variable labels, which the caller must
// register. It panics if an option or a label name is invalid, with an error
// that names the field. [Opts] lists the label names that are reserved.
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
		v.uncurried = append(v.uncurried, i)
	}
	return v, nil
}

// GetMetricWithLabelValues returns the series with these label values, given in
// the order of the label names. It creates the series if it does not exist, or
// returns the overflow series if the Vec is full. It returns an error if the
// number of values is wrong.
func (v *Vec) GetMetricWithLabelValues(labelValues ...string) (Series, error) {
	if v.isWholeLabelSet(labelValues) {
		return v.metric.series(labelValues), nil
	}
	values, err := v.fromList(new(valueBuffer), labelValues)
	if err != nil {
		return Series{}, err
	}
	return v.metric.series(values), nil
}

// GetMetricWith is like [Vec.GetMetricWithLabelValues], but takes the labels by
// name. It returns an error if a label is missing or unknown.
func (v *Vec) GetMetricWith(labels prometheus.Labels) (Series, error) {
	values, err := v.fromMap(new(valueBuffer), labels)
	if err != nil {
		return Series{}, err
	}
	return v.metric.series(values), nil
}

// WithLabelValues is like [Vec.GetMetricWithLabelValues], but panics on an
// error.
func (v *Vec) WithLabelValues(labelValues ...string) Series {
	if v.isWholeLabelSet(labelValues) {
		return v.metric.series(labelValues)
	}
	return must(v.GetMetricWithLabelValues(labelValues...))
}

// With is like [Vec.GetMetricWith], but panics on an error.
func (v *Vec) With(labels prometheus.Labels) Series { return must(v.GetMetricWith(labels)) }

// Reader returns a [Reader] for the series with these label values. The series
// need not exist yet, and is not created. Reader panics if the number of values
// is wrong.
func (v *Vec) Reader(labelValues ...string) Reader {
	return Reader{v.metric.store, slices.Clone(must(v.fromList(new(valueBuffer), labelValues)))}
}

// CurryWith returns a Vec in which these labels are already set, so that a
// lookup gives only the others. It returns an error if a label is unknown or
// already curried.
//
// The new Vec shares its series, and the limit on their number, with v. Both
// collect all of the series, so register only one of them.
func (v *Vec) CurryWith(labels prometheus.Labels) (*Vec, error) {
	m := v.metric
	next := &Vec{metric: m, uncurried: slices.Clone(v.uncurried), curried: make([]string, len(m.labelNames))}
	copy(next.curried, v.curried)
	for _, name := range slices.Sorted(maps.Keys(labels)) {
		index := slices.Index(m.labelNames, name)
		if index < 0 {
			return nil, m.errorf("there is no variable label %q", name)
		}
		at := slices.Index(next.uncurried, index)
		if at < 0 {
			return nil, m.errorf("label %q is already curried", name)
		}
		next.uncurried = slices.Delete(next.uncurried, at, at+1)
		next.curried[index] = series.Repair(labels[name])
	}
	return next, nil
}

// MustCurryWith is like [Vec.CurryWith], but panics on an error.
func (v *Vec) MustCurryWith(labels prometheus.Labels) *Vec { return must(v.CurryWith(labels)) }

// DeleteLabelValues removes the series with these label values and reports
// whether there was one. Counts that have not been scraped yet are lost. See
// "Deletion and expiry" under [Vec].
func (v *Vec) DeleteLabelValues(labelValues ...string) bool {
	values, err := v.fromList(new(valueBuffer), labelValues)
	return err == nil && v.metric.store.Delete(values)
}

// Delete is like [Vec.DeleteLabelValues], but takes the labels by name.
func (v *Vec) Delete(labels prometheus.Labels) bool {
	values, err := v.fromMap(new(valueBuffer), labels)
	return err == nil && v.metric.store.Delete(values)
}

// DeletePartialMatch removes every series that has these labels, and returns
// how many it removed.
//
// As in client_golang, the curried labels of v do not narrow the search, and
// nothing matches if labels names one of them.
func (v *Vec) DeletePartialMatch(labels prometheus.Labels) int {
	wanted := make(map[int]string, len(labels))
	for name, value := range labels {
		index := slices.Index(v.metric.labelNames, name)
		if !slices.Contains(v.uncurried, index) {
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

// isWholeLabelSet reports whether given has a value for every label, so that it
// can go to the store without being copied and merged with curried values.
func (v *Vec) isWholeLabelSet(given []string) bool {
	return v.curried == nil && len(given) == len(v.uncurried)
}

// fromList returns all the label values in the store's order.
func (v *Vec) fromList(buffer *valueBuffer, given []string) ([]string, error) {
	if len(given) != len(v.uncurried) {
		return nil, v.wrongCount(len(given))
	}
	values := v.startValues(buffer)
	for i, index := range v.uncurried {
		values[index] = given[i]
	}
	return values, nil
}

// fromMap returns all the label values in the store's order.
func (v *Vec) fromMap(buffer *valueBuffer, given prometheus.Labels) ([]string, error) {
	if len(given) != len(v.uncurried) {
		return nil, v.wrongCount(len(given))
	}
	values := v.startValues(buffer)
	for _, index := range v.uncurried {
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
	names := make([]string, len(v.uncurried))
	for i, index := range v.uncurried {
		names[i] = v.metric.labelNames[index]
	}
	return v.metric.errorf("got %d label values, want %d: %q", got, len(names), names)
}
