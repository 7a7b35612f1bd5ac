package main

import (
	"math"
	"math/rand/v2"

	"github.com/qewa-go/qewa/internal/stream"
)

// promise is a situation in which the tracker has to read within a tolerance,
// however a window would do.
type promise struct {
	name      string
	tolerance float64
	// play sends the requests, and says when to read.
	play func(*script)
}

// script builds a stream step by step.
type script struct {
	*rand.Rand
	stream.Stream
	now float64
}

func (s *script) send(n int, rate float64, m mixture) {
	for range n {
		s.now += 1 / rate
		s.Requests = append(s.Requests, stream.Request{At: s.now, Latency: math.Exp(m.draw(s.Rand, s.Float64()))})
	}
}

func (s *script) expect(m mixture) {
	s.now += 1e-6
	c := stream.Checkpoint{At: s.now, Scored: true}
	for k, q := range stream.Quantiles {
		c.Truth[k] = math.Exp(m.quantile(q, 0))
	}
	s.Checkpoints = append(s.Checkpoints, c)
}

func logNormal(median, sigma float64) mixture { return mixture{{1, math.Log(median), sigma}} }

func promiseCases(r *rand.Rand, draws int) (cases []lossFunc) {
	usual, slow := logNormal(0.02, 0.5), logNormal(0.1, 0.5)
	all := []promise{
		{name: "a tight loop", tolerance: 0.05, play: func(s *script) {
			for _, m := range []mixture{usual, slow} {
				s.send(10_000, 1e9, m)
				s.expect(m)
			}
		}},
		{name: "a long steady run", tolerance: 0.05, play: func(s *script) {
			s.send(40_000, between(s.Rand, 10, 2000), usual)
			s.expect(usual)
		}},
		{name: "after ties", tolerance: 0.15, play: func(s *script) {
			m := logNormal(between(s.Rand, 0.002, 0.2), 0.5)
			s.send(10_000, 100, logNormal(0.02, 0))
			s.send(3000, 100, m)
			s.expect(m)
		}},
		{name: "after a pile-up", tolerance: 0.15, play: func(s *script) {
			s.send(6000, 200, usual)
			s.send(12_000, 200, usual.with(mode{between(s.Rand, 0.05, 1), math.Log(30), 0}))
			s.send(6000, 200, usual)
			s.expect(usual)
		}},
		{name: "after turmoil", tolerance: 0.2, play: func(s *script) {
			sigma := between(s.Rand, 2, 6)
			for range 20 {
				s.send(10+s.IntN(90), 100, logNormal(math.Exp(sigma*s.NormFloat64()), 0))
			}
			s.send(4000, 30, usual)
			s.expect(usual)
		}},
		{name: "a mode that just holds a quantile", tolerance: 1, play: func(s *script) {
			share := [...]float64{0.43, 0.57, 0.075, 0.13, 0.006, 0.016}[s.IntN(6)]
			m := usual.with(mode{share, math.Log(2), 0.4})
			s.send(18_000, 300, m)
			for range 40 {
				s.send(300, 300, m)
				s.expect(m)
			}
		}},
		{name: "after stragglers", tolerance: 0.4, play: func(s *script) {
			m, delayed := logNormal(0.009, 0.4).with(mode{0.15, math.Log(0.035), 0.55}), logNormal(0.4, 0.27)
			s.send(6000, 200, m)
			s.send(4000, 200, delayed)
			for share := 0.5; share > 0.03; share /= 2 {
				delayed[0].share = share
				s.send(30, 200, m.with(delayed[0]))
			}
			s.send(1900, 200, m)
			s.expect(m)
		}},
	}
	for _, p := range all {
		for range draws {
			s := script{Rand: r}
			p.play(&s)
			cases = append(cases, p.breach(newTrial(p.name, s.Stream)))
		}
	}
	for range draws {
		cases = append(cases, outlierCase(&script{Rand: r}, usual))
	}
	return cases
}

// outlierCase has for its loss how far one huge value moves a young, quiet series.
func outlierCase(s *script, usual mixture) lossFunc {
	const tolerance = 0.1 / math.Ln2
	s.send(150+s.IntN(500), 2, usual)
	s.expect(usual)
	s.send(1, 2, logNormal(3600, 0))
	s.expect(usual)
	t := newTrial("an outlier", s.Stream)
	t.checkpoints[0].high = t.checkpoints[1].high // the maximum must not be what holds the first reading down
	return func(targets *targets) (moves levels) {
		t.replay(targets, func(_ *checkpoint, got *levels) {
			for k := range got {
				moves[k] = got[k]/tolerance - moves[k]
			}
		})
		for k, move := range moves {
			moves[k] = 5 * math.Log1p(math.Abs(move))
		}
		return moves
	}
}

// breach is the loss of a draw. It starts at half the tolerance, to leave a margin.
func (p promise) breach(t *trial) lossFunc {
	return func(targets *targets) (losses levels) {
		t.replay(targets, func(c *checkpoint, got *levels) {
			for k := range got {
				miss := math.Abs(got[k]-c.truth[k]) / math.Log2(1+p.tolerance)
				losses[k] = max(losses[k], math.Log(max(2*miss, 1))+3*math.Log(max(miss, 1)))
			}
		})
		return losses
	}
}
