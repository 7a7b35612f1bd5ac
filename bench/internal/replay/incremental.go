package replay

import (
	"math"
	"time"

	"github.com/qewa-go/qewa/bench/internal/baseline"
	"github.com/qewa-go/qewa/bench/internal/stream"
	"github.com/qewa-go/qewa/bench/internal/work"
	"github.com/qewa-go/qewa/core"
)

// clock is the simulated time of one method, in seconds.
type clock struct{ at float64 }

func (c *clock) now() time.Time {
	return time.Unix(1_700_000_000, 0).Add(time.Duration(c.at * float64(time.Second)))
}

type tracker struct {
	tracker *core.Tracker
	clock
}

func newTracker(quiet time.Duration) Setting {
	return func() instance {
		t := &tracker{}
		t.tracker = work.Must(core.NewTracker(core.Options{QuietWindow: quiet, Now: t.now}))
		return t
	}
}

func (t *tracker) observe(r stream.Request) {
	t.at = r.At
	t.tracker.Observe(r.Latency)
}

func (t *tracker) read(at float64) (stream.Reading, bool) {
	t.at = at
	return each(func(q float64) float64 {
		if v, ok := t.tracker.Quantile(q); ok {
			return v
		}
		return math.NaN()
	})
}

// estimators has an incremental estimator for each quantile.
type estimators [len(stream.Quantiles)]baseline.Estimator

func stepped(build func(q, step float64) baseline.Estimator, steps []float64) []Setting {
	var settings []Setting
	for _, step := range steps {
		settings = append(settings, func() instance {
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

func (all *estimators) observe(r stream.Request) {
	for _, e := range all {
		e.Observe(r.Latency)
	}
}

func (all *estimators) read(float64) (stream.Reading, bool) {
	var reading stream.Reading
	for i, e := range all {
		reading[i] = e.Value()
	}
	return reading, true
}
