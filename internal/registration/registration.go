// Package registration lets several servers or clients share the metrics in one
// Prometheus registry.
package registration

import (
	"errors"
	"fmt"

	"github.com/prometheus/client_golang/prometheus"

	"github.com/qewa-go/qewa/internal/series"
)

// Collector is a collector that reveals its configuration, so that it can be
// compared with one that is already registered.
type Collector interface {
	prometheus.Collector
	Config() series.Config
}

// RegisterOrShare registers c with reg and returns it. If reg already has the
// same metrics, it returns their collector instead, or an error if the two are
// configured differently. As in promauto, a nil reg registers nothing. Error
// messages refer to the metrics as what.
func RegisterOrShare[C Collector](reg prometheus.Registerer, c C, what string) (C, error) {
	if reg == nil {
		return c, nil
	}
	err := reg.Register(c)
	if err == nil {
		return c, nil
	}
	var already prometheus.AlreadyRegisteredError
	errors.As(err, &already)
	twin, isTwin := already.ExistingCollector.(C)
	if !isTwin {
		return c, fmt.Errorf("registering %s: %w", what, err)
	}
	if field := c.Config().DifferingField(twin.Config()); field != "" {
		return c, fmt.Errorf("the registry already has %s with a different With%s: "+
			"use the same options, or tell the two apart with prometheus.WrapRegistererWith", what, field)
	}
	return twin, nil
}
