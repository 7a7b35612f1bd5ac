package promqewa

import (
	"time"

	"github.com/qewa-go/qewa/internal/exchange"
	"github.com/qewa-go/qewa/internal/httplabel"
	"github.com/qewa-go/qewa/internal/series"
)

// clientCollector holds the HTTP client metric.
type clientCollector struct {
	*Vec
	config series.Config
}

func newClientCollector(config series.Config) (*clientCollector, error) {
	byHost, err := newHTTPVec(config, httplabel.ClientMetric, httplabel.ClientHelp,
		httplabel.MethodKey, httplabel.AddressKey, httplabel.PortKey, httplabel.StatusClassKey)
	if err != nil {
		return nil, err
	}
	return &clientCollector{byHost, config}, nil
}

// Record counts a request for its host.
func (c *clientCollector) Record(o exchange.ClientOutcome) {
	byHost := c.WithLabelValues(o.Method, o.Address, o.Port, o.Class).stored
	seconds := float64(o.Duration) / float64(time.Second) // Duration.Seconds is slower.
	byHost.ObserveAt(seconds, o.End)
	if o.Exemplar != nil && wantsExemplar(seconds, o.End, byHost) {
		keepExemplar(seconds, o.End, o.Exemplar(o.Context), byHost)
	}
}

func (c *clientCollector) Config() series.Config { return c.config }
