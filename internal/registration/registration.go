// Package registration lets several servers or clients share the metrics in one
// Prometheus registry.
package registration

import (
	"errors"
	"fmt"

	"github.com/prometheus/client_golang/prometheus"

	"github.com/qewa-go/qewa/internal/series"
)

// Collector is a collector that can be compared with another of its type.
type Collector interface {
	prometheus.Collector
	Config() series.Config
}

// RegisterOrShare returns c, or the twin that reg already has. As in promauto, a
// nil reg registers nothing. An error calls the metrics by the name in what.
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
