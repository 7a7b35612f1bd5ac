package prometheus_test

import (
	"maps"
	"math"
	"slices"
	"strings"
	"time"

	"github.com/prometheus/common/model"
)

// This file works out what a panel should show from what really happened.

// window is the trackers' Window in every process.
const window = 8 * time.Second

const (
	routeMetric   = "http_server_request_duration"
	serviceMetric = routeMetric + "_overall"
	overflow      = "_OVERFLOW"
)

// An event is one observation, as the process that made it noted it.
type event struct {
	metric            string
	labels            model.LabelSet
	at                time.Time
	value             float64
	threshold         float64 // zero if the metric has none
	inHistogram       bool
	fromOpenTelemetry bool
	inFleet           bool // a shipped fleet rule covers its metric
}

func (e event) dropped() bool      { return math.IsNaN(e.value) }
func (e event) timed() bool        { return !e.dropped() }
func (e event) hasThreshold() bool { return e.threshold > 0 }
func (e event) slow() bool         { return e.hasThreshold() && e.value > e.threshold }
func (e event) canceled() bool     { return e.labels["status_class"] == "canceled" }

func (e event) failed() bool {
	return e.labels["status_class"] == "5xx" || e.labels["status_class"] == "error"
}

func (e event) overflowed() bool {
	return slices.Contains(slices.Collect(maps.Values(e.labels)), overflow)
}

func (e event) fastFailure() bool {
	return !e.slow() && (e.failed() || e.labels["status_class"] == "4xx")
}

// A history is the events up to a moment.
type history struct {
	events []event
	end    time.Time
}

func (h history) where(keep func(event) bool) history {
	kept := history{end: h.end}
	for _, e := range h.events {
		if keep(e) {
			kept.events = append(kept.events, e)
		}
	}
	return kept
}

func (h history) of(metric string) history {
	return h.where(func(e event) bool { return e.metric == metric })
}

// with keeps the events whose label has one of the values, if any are given.
func (h history) with(label string, values ...string) history {
	if len(values) == 0 || values[0] == allValues {
		return h
	}
	return h.where(func(e event) bool { return slices.Contains(values, string(e.labels[model.LabelName(label)])) })
}

func (h history) last(d time.Duration) history {
	return h.where(func(e event) bool { return e.at.After(h.end.Add(-d)) && !e.at.After(h.end) })
}

func (h history) groupBy(key func(model.LabelSet) string) map[string]history {
	groups := map[string]history{}
	for _, e := range h.events {
		k := key(e.labels)
		groups[k] = history{append(groups[k].events, e), h.end}
	}
	return groups
}

func (h history) sorted() []float64 {
	var values []float64
	for _, e := range h.events {
		values = append(values, e.value)
	}
	slices.Sort(values)
	return values
}

func rank(sorted []float64, q float64) float64 {
	return sorted[min(max(int(q*float64(len(sorted))), 0), len(sorted)-1)]
}

// A span is the values that count as right.
type span struct{ low, high float64 }

// A measure gives the right values for one line of a panel.
type measure func(history) span

// count allows for Prometheus extrapolating over the ends of the interval. If
// nothing happened at all, only zero is right.
func count(h history) span {
	if len(h.events) == 0 {
		return span{}
	}
	n := float64(len(h.last(rateInterval).events))
	slack := 0.05*n + 1.5*math.Sqrt(n) + 2
	return span{max(n-slack, 0), n + slack}
}

func rate(h history) span {
	n := count(h)
	return span{n.low / rateInterval.Seconds(), n.high / rateInterval.Seconds()}
}

func rateOf(keep func(event) bool) measure {
	return func(h history) span { return rate(h.where(keep)) }
}

func shareOf(keep func(event) bool) measure {
	return func(h history) span {
		part, whole := count(h.where(keep)), count(h)
		return span{part.low / whole.high, min(part.high/max(whole.low, 1), 1)}
	}
}

func mean(h history) span {
	values := h.last(rateInterval).sorted()
	var sum float64
	for _, v := range values {
		sum += v
	}
	return span{0.85 * sum / float64(len(values)), 1.15 * sum / float64(len(values))}
}

func recentMax(h history) span {
	surely := h.last(window - scrapeInterval)
	surely.end = h.end.Add(-scrapeInterval) // a later event may not have been scraped
	return span{
		slices.Max(append(surely.last(window).sorted(), 0)),
		slices.Max(h.sorted()) * 1.1,
	}
}

// quantile allows three standard errors in rank, and then a factor in value.
func quantile(q, factor float64) measure {
	return func(h history) span {
		values := h.sorted()
		if len(values) < 100 { // too few to promise more than their range
			return span{values[0] / factor, values[len(values)-1] * factor}
		}
		slack := 3 * math.Sqrt(q*(1-q)/float64(len(values)))
		return span{rank(values, q-slack) / factor, rank(values, q+slack) * factor}
	}
}

func highest(q float64) measure { return overSeries(q, math.Max, 0) }
func lowest(q float64) measure  { return overSeries(q, math.Min, math.Inf(1)) }

// peak lies between the reading and the recent maximum.
func peak(q float64) measure {
	return func(h history) span { return span{highest(q)(h).low, recentMax(h).high} }
}

// merged is a fleet's estimate, of the highest of the label sets that it has.
func merged(q float64) measure {
	return func(h history) span {
		var picked span
		for _, set := range h.groupBy(labelSet) {
			s := quantile(q, 1.3)(set)
			picked = span{max(picked.low, s.low), max(picked.high, s.high)}
		}
		return picked
	}
}

func labelSet(labels model.LabelSet) string {
	return labels.Merge(model.LabelSet{"instance": ""}).Fingerprint().String()
}

// ofBusiestClass measures only the status class with the most events.
func ofBusiestClass(m measure) measure {
	return func(h history) span {
		classes := h.groupBy(func(l model.LabelSet) string { return string(l["status_class"]) })
		return m(slices.MaxFunc(slices.Collect(maps.Values(classes)), func(a, b history) int { return len(a.events) - len(b.events) }))
	}
}

// eitherOf allows what one measure or the other does.
func eitherOf(a, b measure) measure {
	return func(h history) span {
		x, y := a(h), b(h)
		return span{min(x.low, y.low), max(x.high, y.high)}
	}
}

// inFlight is at most a few times the mean, which by Little's law is the time
// that requests took in each second.
func inFlight(h history) span { return span{0, 10 + 3*rate(h).high*mean(h).high} }

func zero(history) span { return span{} }

func instances(h history) span {
	n := float64(len(h.groupBy(func(l model.LabelSet) string { return string(l["instance"]) })))
	return span{n, n}
}

// The values behind the tables' State column.
const (
	stateActive  = 1
	stateOK      = 2
	stateAlert   = 5
	stateFailing = 6
	stateDown    = 8
)

// orAlert allows for the one alert of a calm fleet, which is on the edge's overflow.
func orAlert(state float64) measure {
	return func(h history) span {
		if h.events[0].labels["job"] == edgeJob {
			return span{state, stateAlert}
		}
		return span{state, state}
	}
}

// calmState is OK, unless 1% of the requests fail.
func calmState(h history) span {
	s, errors := orAlert(stateOK)(h), shareOf(event.failed)(h)
	if errors.low >= 0.01 {
		s.low = stateFailing
	}
	if errors.high >= 0.01 {
		s.high = stateFailing
	}
	return s
}

// overSeries picks among the quantiles of the separately tracked series.
func overSeries(q float64, pick func(a, b float64) float64, start float64) measure {
	return func(h history) span {
		picked := span{start, start}
		for _, series := range h.groupBy(func(l model.LabelSet) string { return l.Fingerprint().String() }) {
			s := quantile(q, 1.2)(series)
			picked = span{pick(picked.low, s.low), pick(picked.high, s.high)}
		}
		return picked
	}
}

const mostLines = 6

// An expectation is what one query should give: a line for each group of events.
type expectation struct {
	from    history
	by      []string // besides the job
	measure measure
	// hidesZero says that a line is left out while it is zero.
	hidesZero bool
	// onlyTop says that the graph draws no more than mostLines lines.
	onlyTop bool
}

func expect(from history, m measure, by ...string) expectation {
	return expectation{from: from, by: by, measure: m}
}

func (x expectation) unlessZero() expectation {
	x.hidesZero = true
	return x
}

func (x expectation) top() expectation {
	x.onlyTop = true
	return x
}

func (x expectation) key(labels model.LabelSet) string {
	parts := []string{string(labels["job"])}
	for _, name := range x.by {
		parts = append(parts, string(labels[model.LabelName(name)]))
	}
	return strings.Join(parts, " ")
}
