package scenario

import (
	"math"
	"math/rand/v2"

	"github.com/qewa-go/qewa/internal/stream"
)

// shape is a latency distribution that can be both sampled and solved for its
// quantiles.
type shape interface {
	sample(*rand.Rand) float64
	// cdf returns the share of latencies that are at most x.
	cdf(x float64) float64
}

// quantiles finds each quantile by bisection, between 1 ns and a day.
func quantiles(s shape) stream.Reading {
	var truth stream.Reading
	for i, q := range stream.Quantiles {
		low, high := 1e-9, 86400.0
		for range 40 {
			if middle := math.Sqrt(low * high); s.cdf(middle) < q {
				low = middle
			} else {
				high = middle
			}
		}
		truth[i] = high
	}
	return truth
}

type logNormal struct{ median, sigma float64 }

func (l logNormal) sample(r *rand.Rand) float64 { return l.median * math.Exp(l.sigma*r.NormFloat64()) }

func (l logNormal) cdf(x float64) float64 {
	return math.Erfc(-math.Log(x/l.median)/l.sigma/math.Sqrt2) / 2
}

type pareto struct{ least, alpha float64 }

func (p pareto) sample(r *rand.Rand) float64 { return p.least * math.Exp(r.ExpFloat64()/p.alpha) }
func (p pareto) cdf(x float64) float64       { return max(1-math.Pow(p.least/x, p.alpha), 0) }

// constant is a point mass, such as a timeout.
type constant float64

func (c constant) sample(*rand.Rand) float64 { return float64(c) }

func (c constant) cdf(x float64) float64 {
	if x < float64(c) {
		return 0
	}
	return 1
}

// mix takes a share of its latencies from the rare shape.
type mix struct {
	usual, rare shape
	share       float64
}

func (m mix) sample(r *rand.Rand) float64 {
	if r.Float64() < m.share {
		return m.rare.sample(r)
	}
	return m.usual.sample(r)
}

func (m mix) cdf(x float64) float64 { return (1-m.share)*m.usual.cdf(x) + m.share*m.rare.cdf(x) }

// roundedUp is a shape measured by a coarse clock.
type roundedUp struct {
	exact shape
	unit  float64
}

func (u roundedUp) sample(r *rand.Rand) float64 { return math.Ceil(u.exact.sample(r)/u.unit) * u.unit }
func (u roundedUp) cdf(x float64) float64       { return u.exact.cdf(math.Floor(x/u.unit) * u.unit) }
