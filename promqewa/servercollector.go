package promqewa

import (
	"slices"
	"sync/atomic"
	"time"

	"github.com/prometheus/client_golang/prometheus"

	"github.com/qewa-go/qewa/internal/exchange"
	"github.com/qewa-go/qewa/internal/httplabel"
	"github.com/qewa-go/qewa/internal/series"
)

// The "qewa" keeps this name apart from otelhttp's and from a user's own gauge.
const (
	inFlightName = "http_server_qewa_requests_in_flight"
	inFlightHelp = "Number of HTTP requests being served, without streams and hijacked connections."
)

var statusClasses = httplabel.StatusClasses()

// serverCollector holds the HTTP server metrics. They are one collector so that
// they are registered, or found to be registered already, in one step.
type serverCollector struct {
	config           series.Config
	byRoute, overall *Vec
	byClass          [len(statusClasses)]Series // The series of overall.

	inFlight      atomic.Int64
	inFlightGauge prometheus.GaugeFunc
}

func newServerCollector(config series.Config) (*serverCollector, error) {
	byRoute, err := newHTTPVec(config, httplabel.RouteMetric, httplabel.RouteHelp,
		httplabel.MethodKey, httplabel.RouteKey, httplabel.StatusClassKey)
	if err != nil {
		return nil, err
	}
	overall, err := newHTTPVec(config.Permanent(), httplabel.OverallMetric, httplabel.OverallHelp, httplabel.StatusClassKey)
	if err != nil {
		return nil, err
	}
	c := &serverCollector{config: config, byRoute: byRoute, overall: overall}
	// PromQL sees no increase in a counter's first sample, so a first burst of
	// errors shows only if the counter was exported at zero before it.
	for i, class := range statusClasses {
		c.byClass[i] = overall.WithLabelValues(class)
	}
	c.inFlightGauge = prometheus.NewGaugeFunc(prometheus.GaugeOpts{Name: inFlightName, Help: inFlightHelp},
		func() float64 { return float64(c.inFlight.Load()) })
	return c, nil
}

func newHTTPVec(config series.Config, name, help string, keys ...string) (*Vec, error) {
	for i, key := range keys {
		keys[i] = httplabel.Prometheus(key)
	}
	return newVec(Opts{Name: httplabel.Prometheus(name) + "_seconds", Help: help}, config, keys)
}

// Record counts a request for its route and for the whole service.
func (c *serverCollector) Record(o exchange.Outcome) {
	byRoute := c.byRoute.WithLabelValues(httplabel.Method(o.Method), o.Route, o.Class).stored
	overall := c.byClass[slices.Index(statusClasses[:], o.Class)].stored
	if o.IsStream {
		byRoute.CountUntimed()
		overall.CountUntimed()
		return
	}
	seconds := float64(o.Duration) / float64(time.Second) // Duration.Seconds is slower.
	byRoute.ObserveAt(seconds, o.End)
	overall.ObserveAt(seconds, o.End)
	if o.Exemplar != nil && wantsExemplar(seconds, o.End, byRoute, overall) {
		keepExemplar(seconds, o.End, o.Exemplar(o.Context), byRoute, overall)
	}
}

func (c *serverCollector) AddInFlight(delta int64) { c.inFlight.Add(delta) }

func (c *serverCollector) Config() series.Config { return c.config }

func (c *serverCollector) Describe(ch chan<- *prometheus.Desc) {
	c.byRoute.Describe(ch)
	c.overall.Describe(ch)
	c.inFlightGauge.Describe(ch)
}

func (c *serverCollector) Collect(ch chan<- prometheus.Metric) {
	c.byRoute.Collect(ch)
	c.overall.Collect(ch)
	c.inFlightGauge.Collect(ch)
}
