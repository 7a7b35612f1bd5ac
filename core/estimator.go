package core

import (
	"fmt"
	"math"
)

// Estimator follows one quantile of a stream of finite values, which may be
// negative. It is the QEWA algorithm as published by Hammer, Yazidi and Rue (arXiv
// 1901.04681). Make one with [NewEstimator].
//
// For latencies, use a [Tracker] instead. An Estimator needs two step sizes that
// suit the stream, and it is not safe for concurrent use. It also has no clock: old
// values lose their influence only as new ones arrive.
type Estimator struct {
	q, lambda, gamma float64

	started  bool
	estimate float64
	up, down float64 // the paper's μ⁺ − Q and Q − μ⁻
}

// smallestGap is the smallest normal float64. The paper's rule divides by the
// gaps, and a long run of equal values would take one to zero.
const smallestGap = 0x1p-1022

// NewEstimator returns an estimator of the quantile q, which must be above 0 and
// below 1. If an argument is invalid, it returns an error that names it.
//
// The step size lambda sets how far each value moves the estimate. A larger one
// follows a change sooner, and a smaller one gives a steadier result. The estimator
// also keeps two running averages, of how far the values lie above the estimate and
// how far below, and gamma is the step size of those. Both step sizes must be above
// 0 and at most 1. The paper gets its best results with gamma near lambda/100.
//
// The paper gives no starting values. Here the estimate starts at the first value,
// and both averages start at 1.
func NewEstimator(q, lambda, gamma float64) (*Estimator, error) {
	switch {
	case !(q > 0 && q < 1):
		return nil, fmt.Errorf("q is %v, want a value in (0, 1)", q)
	case !(lambda > 0 && lambda <= 1):
		return nil, fmt.Errorf("lambda is %v, want a value in (0, 1]", lambda)
	case !(gamma > 0 && gamma <= 1):
		return nil, fmt.Errorf("gamma is %v, want a value in (0, 1]", gamma)
	}
	return &Estimator{q: q, lambda: lambda, gamma: gamma, up: 1, down: 1}, nil
}

// Observe updates the estimate with x. It ignores NaN and infinite values.
func (e *Estimator) Observe(x float64) {
	if math.IsNaN(x) || math.IsInf(x, 0) {
		return
	}
	if !e.started {
		e.started, e.estimate = true, x
		return
	}
	a := upwardShare(e.q, e.up, e.down)
	distance := min(math.Abs(x-e.estimate), math.MaxFloat64)
	if x > e.estimate {
		e.estimate = blend(e.estimate, x, e.lambda*a)
		e.up = max(blend(e.up, distance, e.gamma), smallestGap)
	} else {
		e.estimate = blend(e.estimate, x, e.lambda*(1-a))
		e.down = max(blend(e.down, distance, e.gamma), smallestGap)
	}
}

// Value returns the estimate, or 0 before the first observation.
func (e *Estimator) Value() float64 { return e.estimate }

// upwardShare is the paper's a. It weighs steps up against steps down so that
// they cancel exactly at the q-quantile. Written with the ratio of the gaps, it
// stays within [0, 1] even where that ratio overflows.
func upwardShare(q, up, down float64) float64 {
	return q / (q + (1-q)*(up/down))
}

// blend returns the exponentially weighted average of old and x, which is
// finite and between them for all finite arguments.
func blend(old, x, weight float64) float64 {
	mixed := old + weight*(x-old)
	if math.IsInf(x-old, 0) { // opposite signs, so this form cannot overflow
		mixed = (1-weight)*old + weight*x
	}
	return min(max(mixed, min(old, x)), max(old, x))
}
