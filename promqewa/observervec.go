package promqewa

import "github.com/prometheus/client_golang/prometheus"

// ObserverVec returns a view of v for promhttp's InstrumentHandlerDuration,
// InstrumentRoundTripperDuration and their kin, and for any other code that
// wants the interface.
//
// InstrumentRoundTripperDuration drops every failed call, so a hung dependency
// looks healthy. Use [Transport] for an HTTP client.
//
// Register v, not the view. Those helpers hang on a collector with more than
// one descriptor, so the view describes only one. It still collects every
// series, which an ordinary registry accepts and a pedantic one reports.
func (v *Vec) ObserverVec() prometheus.ObserverVec { return observerVec{v} }

type observerVec struct{ vec *Vec }

// Describe sends the one descriptor that has exactly the vec's own labels.
func (o observerVec) Describe(ch chan<- *prometheus.Desc) { ch <- o.vec.metric.descs.count }

func (o observerVec) Collect(ch chan<- prometheus.Metric) { o.vec.Collect(ch) }

func (o observerVec) GetMetricWith(labels prometheus.Labels) (prometheus.Observer, error) {
	return asObserver(o.vec.GetMetricWith(labels))
}

func (o observerVec) GetMetricWithLabelValues(values ...string) (prometheus.Observer, error) {
	return asObserver(o.vec.GetMetricWithLabelValues(values...))
}

func (o observerVec) With(labels prometheus.Labels) prometheus.Observer { return o.vec.With(labels) }

func (o observerVec) WithLabelValues(values ...string) prometheus.Observer {
	return o.vec.WithLabelValues(values...)
}

func (o observerVec) CurryWith(labels prometheus.Labels) (prometheus.ObserverVec, error) {
	curried, err := o.vec.CurryWith(labels)
	if err != nil {
		return nil, err
	}
	return curried.ObserverVec(), nil
}

func (o observerVec) MustCurryWith(labels prometheus.Labels) prometheus.ObserverVec {
	return must(o.CurryWith(labels))
}

func asObserver(s Series, err error) (prometheus.Observer, error) {
	if err != nil {
		return nil, err
	}
	return s, nil
}
