package main

import (
	"io"
	"math"
	"math/rand/v2"

	"github.com/qewa-go/qewa/internal/rule"
	"github.com/qewa-go/qewa/internal/stream"
	"github.com/qewa-go/qewa/internal/work"
)

// lossFunc scores one case, for each quantile. Less is better.
type lossFunc func(*targets) levels

// goal is a set of cases, of which each step of the search draws so many.
type goal struct {
	cases  []lossFunc
	draws  int
	weight float64
}

// The search works on the logarithms of the constants.
const (
	probeSize = 0.15
	firstStep = 0.008
	// A leap on one stream can change its loss by far more than a probe is worth.
	maxDifference = 3.0
)

// search is an evolution strategy. Each case that it draws is scored at a random
// probe and at its opposite, which gives a noisy gradient that Adam then follows.
// It returns the mean of the last third of its path.
func search(start rule.Tuning, goals []goal, steps int, r *rand.Rand, stepDone func()) rule.Tuning {
	size := len(numbers(&start))
	at, mean := make([]float64, size), make([]float64, size)
	momentum, variance := make([]float64, size), make([]float64, size)
	averaged := max(steps/3, 1)
	for step := range steps {
		gradient := make([]float64, size)
		for _, p := range probeAll(scaled(start, at, 1), goals, r) {
			for k, direction := range p.directions {
				for i := range gradient {
					gradient[i] += p.weight * min(max(p.differences[k], -maxDifference), maxDifference) * direction[i]
				}
			}
		}
		rate := firstStep * (1 - 0.8*float64(step)/float64(steps))
		for i, g := range gradient {
			momentum[i] += 0.2 * (g - momentum[i])
			variance[i] += max(0.02, 1/float64(step+1)) * (g*g - variance[i])
			at[i] -= rate * momentum[i] / (math.Sqrt(variance[i]) + 1e-12)
			if step >= steps-averaged {
				mean[i] += at[i] / float64(averaged)
			}
		}
		stepDone()
	}
	return rounded(scaled(start, mean, 1))
}

// probe is one case, scored on either side of a tuning. The quantiles hardly
// affect each other, so each tries a direction of its own.
type probe struct {
	loss        lossFunc
	weight      float64
	directions  [len(targets{})][]float64
	differences levels
}

func probeAll(at rule.Tuning, goals []goal, r *rand.Rand) []probe {
	var probes []probe
	size := len(numbers(&at))
	for _, g := range goals {
		for range g.draws {
			p := probe{loss: g.cases[r.IntN(len(g.cases))], weight: g.weight / float64(g.draws)}
			for k := range p.directions {
				for range size {
					p.directions[k] = append(p.directions[k], r.NormFloat64())
				}
			}
			probes = append(probes, p)
		}
	}
	return work.Map(io.Discard, "", probes, func(p probe) probe {
		for _, side := range []float64{+1, -1} {
			var t targets
			for k, q := range stream.Quantiles {
				t[k] = scaled(at, p.directions[k], side*probeSize).Target(q)
			}
			for k, loss := range p.loss(&t) {
				p.differences[k] += side * loss
			}
		}
		return p
	})
}

func scaled(t rule.Tuning, logarithms []float64, times float64) rule.Tuning {
	for i, x := range numbers(&t) {
		*x *= math.Exp(times * logarithms[i])
	}
	return t
}

// regret is the loss of a trial: the logarithm of its error ratio, and ever more
// steeply so where the window wins clearly.
func (t *trial) regret(targets *targets) levels {
	losses := t.ratios(targets)
	for k, ratio := range losses {
		losses[k] = math.Log(ratio) + 3*max(math.Log(ratio/1.1), 0) + 5*max(math.Log(ratio/1.3), 0)
	}
	return losses
}
