package contestant

import (
	"github.com/qewa-go/qewa/bench/internal/baseline"
	"github.com/qewa-go/qewa/core"
	"github.com/qewa-go/qewa/internal/replay"
	"github.com/qewa-go/qewa/internal/stream"
	"github.com/qewa-go/qewa/internal/work"
)

// estimators has an incremental estimator for each quantile.
type estimators [len(stream.Quantiles)]baseline.Estimator

func stepped(build func(q, step float64) baseline.Estimator, steps []float64) []replay.Setting {
	var settings []replay.Setting
	for _, step := range steps {
		settings = append(settings, func() replay.Instance {
			var all estimators
			for i, q := range stream.Quantiles {
				all[i] = build(q, step)
			}
			return &all
		})
	}
	return settings
}

func newEstimator(gammaPerLambda float64) func(q, lambda float64) baseline.Estimator {
	return func(q, lambda float64) baseline.Estimator {
		return work.Must(core.NewEstimator(q, lambda, lambda*gammaPerLambda))
	}
}

func (all *estimators) Observe(r stream.Request) {
	for _, e := range all {
		e.Observe(r.Latency)
	}
}

func (all *estimators) Read(float64) (stream.Reading, bool) {
	var reading stream.Reading
	for i, e := range all {
		reading[i] = e.Value()
	}
	return reading, true
}
