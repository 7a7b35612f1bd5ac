package promqewa

import "github.com/prometheus/client_golang/prometheus"

// ObserverVec returns a view of v that implements [prometheus.ObserverVec].
// Pass it to promhttp's InstrumentHandlerDuration and similar helpers, or to
// any other code that needs the interface.
//
// Register v, not the view. promhttp's helpers hang on a collector that has
// more than one descriptor, as a Vec does, so the view describes only one of
// the metric's series. It still collects all of them, which an ordinary
// registry accepts but a pedantic one reports as an error.
//
// To measure an HTTP client, use [Transport] rather than promhttp's
// InstrumentRoundTripperDuration. That helper records nothing for a failed
// call, so a dependency that hangs until the timeout looks healthy.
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
