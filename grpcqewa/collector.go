package grpcqewa

import (
	"github.com/prometheus/client_golang/prometheus"

	"github.com/qewa-go/qewa/internal/httplabel"
	"github.com/qewa-go/qewa/internal/series"
	"github.com/qewa-go/qewa/promqewa"
)

// side is "server" or "client", as the metrics' names have it.
type side string

const (
	serverSide side = "server"
	clientSide side = "client"
)

// collector holds the two metrics of one side. They are one collector so that
// they are registered, or found to be registered already, in one step.
type collector struct {
	config            series.Config
	byMethod, overall *promqewa.Vec
}

// newCollector panics unless config has been validated.
func newCollector(s side, config series.Config) *collector {
	name, help := "grpc_"+string(s)+"_call_duration", "Duration of gRPC "+string(s)+" calls"
	c := &collector{
		config:   config,
		byMethod: newVec(name, help, config, "grpc_service", "grpc_method", httplabel.StatusClassKey),
		overall:  newVec(name+"_overall", help+" over all methods", config.Permanent(), httplabel.StatusClassKey),
	}
	// Counters that start at zero let increase() see the first burst of errors.
	for _, class := range []string{httplabel.Success, httplabel.ClientError, httplabel.ServerError, httplabel.Canceled} {
		c.overall.WithLabelValues(class)
	}
	return c
}

func newVec(name, help string, c series.Config, labelNames ...string) *promqewa.Vec {
	return promqewa.NewVec(promqewa.Opts{
		Name: name + "_seconds", Help: help,
		Quantiles: c.Quantiles, Window: c.Window, QuietWindow: c.QuietWindow, Now: c.Now,
		MaxSeries: c.MaxSeries, IdleExpiry: c.IdleExpiry, SlowThreshold: c.SlowThreshold,
	}, labelNames)
}

func (c *collector) Describe(ch chan<- *prometheus.Desc) {
	c.byMethod.Describe(ch)
	c.overall.Describe(ch)
}

func (c *collector) Collect(ch chan<- prometheus.Metric) {
	c.byMethod.Collect(ch)
	c.overall.Collect(ch)
}

func (c *collector) Config() series.Config { return c.config }
