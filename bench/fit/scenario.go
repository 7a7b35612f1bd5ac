package main

import (
	"fmt"
	"math"
	"math/rand/v2"

	"github.com/qewa-go/qewa/internal/stream"
)

// mode is a share of the requests, whose natural logarithm is normal.
type mode struct{ share, mean, sigma float64 }

type mixture []mode

// with gives a further mode its share, at the expense of the others.
func (m mixture) with(added mode) mixture {
	return append(m.changed(func(c *mode) { c.share *= 1 - added.share }), added)
}

func (m mixture) changed(change func(*mode)) mixture {
	out := append(mixture(nil), m...)
	for i := range out {
		change(&out[i])
	}
	return out
}

// draw takes the mode that u, between 0 and 1, falls in.
func (m mixture) draw(r *rand.Rand, u float64) float64 {
	i := 0
	for u -= m[0].share; u > 0 && i < len(m)-1; u -= m[i].share {
		i++
	}
	return m[i].mean + m[i].sigma*r.NormFloat64()
}

// quantile adds normal noise with this sigma to every mode.
func (m mixture) quantile(q, sigma float64) float64 {
	low, high := -30.0, 30.0
	for range 30 {
		middle, below := (low+high)/2, 0.0
		for _, c := range m {
			below += c.share * math.Erfc((c.mean-middle)/(math.Hypot(c.sigma, sigma)+1e-9)/math.Sqrt2) / 2
		}
		if below < q {
			low = middle
		} else {
			high = middle
		}
	}
	return high
}

// service is a made-up service whose true quantiles are known at every moment.
type service struct {
	name          string
	rate, seconds float64
	// The phases take turns, for so many seconds each.
	phases  [2]mixture
	lengths [2]float64
	// ramp is the logarithm of a slowdown that grows in one phase and fades in the other.
	ramp float64
	// Requests share a slowdown with this sigma, which is drawn anew every so many seconds.
	burstSigma, burstSeconds float64
	// With stalls, all the requests of a burst take the same mode.
	stalls bool
	// resolution is that of a coarse clock, or zero.
	resolution float64
}

// between draws evenly on a logarithmic scale.
func between(r *rand.Rand, low, high float64) float64 { return low * math.Pow(high/low, r.Float64()) }

func randomService(r *rand.Rand) service {
	s := service{rate: between(r, 0.7, 100)}
	switch r.IntN(8) {
	case 0:
		s.rate = between(r, 100, 1000)
	case 1, 2: // most series are quiet
		s.rate = between(r, 1, 4)
	}
	s.seconds = min(max(30_000/s.rate, 400), 1500)
	for i := range s.lengths {
		s.lengths[i] = s.seconds * between(r, 0.08, 0.35)
	}
	usual := s.pickShape(r)
	s.phases = [2]mixture{usual, usual}
	s.pickChange(r, usual)
	s.burstSeconds = between(r, 0.03, 1)
	// It takes traffic for a burst to hold many requests.
	if kind := r.IntN(8); !s.stalls && (kind < 2 || kind < 5 && s.rate > 60) {
		s.name, s.burstSigma = s.name+", bursts", between(r, 0.15, 0.7)
	}
	return s
}

func (s *service) pickShape(r *rand.Rand) mixture {
	body := mode{1, math.Log(between(r, 0.001, 1)), between(r, 0.25, 0.9)}
	m := mixture{body}
	switch kind := r.IntN(10); {
	case kind == 9 || kind > 6 && s.rate > 60:
		s.name, s.stalls = "stalls", true
		m = m.with(mode{between(r, 0.025, 0.25), body.mean + between(r, 0.8, 2.5), body.sigma})
	case kind == 0:
		s.name, m[0].sigma = "narrow", between(r, 0.01, 0.2)
	case kind == 1:
		s.name, m = "heavy tail", m.with(mode{between(r, 0.03, 0.3), body.mean + between(r, 0.3, 1.5), between(r, 0.9, 1.8)})
	case kind <= 3:
		s.name, m = "two modes", m.with(mode{between(r, 0.03, 0.7), body.mean + between(r, 2, 6), between(r, 0.2, 0.6)})
	case kind == 4:
		s.name, m = "outliers", m.with(mode{between(r, 0.0003, 0.005), body.mean + between(r, 3, 9), float64(r.IntN(2))})
	case kind == 5:
		s.name, s.resolution = "ties", math.Exp(body.mean)/between(r, 0.7, 12)
	default:
		s.name = "plain"
	}
	return m
}

func (s *service) pickChange(r *rand.Rand, usual mixture) {
	body, change := usual[0], "steady"
	shifted := func(by float64) mixture { return usual.changed(func(c *mode) { c.mean += by }) }
	switch r.IntN(15) {
	case 0:
		change, s.phases[1] = "small step", shifted(between(r, 0.15, 0.7))
	case 1, 2:
		change, s.phases[1] = "step", shifted(between(r, 0.7, 3))
	case 3, 10, 11:
		change, s.ramp = "ramp", between(r, 0.6, 2)
		s.lengths = [2]float64{s.seconds / 4, s.seconds / 4}
	case 4, 5:
		change, s.phases[1] = "slow tail", usual.with(mode{between(r, 0.03, 0.12), body.mean + between(r, 2, 5), 0.5 * float64(r.IntN(2))})
	case 6:
		change, s.phases[1] = "outage", usual.with(mode{between(r, 0.15, 1), body.mean + between(r, 3, 8), 0})
		s.lengths[1] = between(r, 20, 150)
	case 7, 8:
		miss := mode{between(r, 0.025, 0.08), body.mean + between(r, 2.5, 5), between(r, 0.25, 0.6)}
		change, s.phases[0] = "cache misses", usual.with(miss)
		miss.share = between(r, 0.2, 0.8)
		s.phases[1] = usual.with(miss)
	case 9:
		change, s.phases[0], s.lengths = "cold start", shifted(between(r, 1, 5)), [2]float64{between(r, 1, 15), s.seconds}
	}
	s.name += ", " + change
}

// at returns the phase and the ramp's slowdown at a time.
func (s service) at(t float64) (phase int, slowdown float64) {
	t = math.Mod(t, s.lengths[0]+s.lengths[1])
	if t < s.lengths[0] {
		return 0, s.ramp * t / s.lengths[0]
	}
	return 1, s.ramp * (1 - (t-s.lengths[0])/s.lengths[1])
}

func (s service) latency(logarithm float64) float64 {
	if s.resolution > 0 {
		return math.Ceil(math.Exp(logarithm)/s.resolution) * s.resolution
	}
	return math.Exp(logarithm)
}

func (s service) generate(r *rand.Rand) *trial {
	var out stream.Stream
	var burst, burstMode, burstEnd float64
	for t := 0.0; t < s.seconds; t += r.ExpFloat64() / s.rate {
		if t >= burstEnd {
			burst, burstMode, burstEnd = s.burstSigma*r.NormFloat64(), r.Float64(), t+s.burstSeconds*r.ExpFloat64()
		}
		u := burstMode
		if !s.stalls {
			u = r.Float64()
		}
		phase, slowdown := s.at(t)
		out.Requests = append(out.Requests, stream.Request{At: t, Latency: s.latency(s.phases[phase].draw(r, u) + slowdown + burst)})
	}
	var truths [2]stream.Reading
	for phase, m := range s.phases {
		for k, q := range stream.Quantiles {
			truths[phase][k] = m.quantile(q, s.burstSigma)
		}
	}
	for t := 15 + r.Float64(); t < s.seconds; t += s.seconds / checkpoints {
		phase, slowdown := s.at(t)
		c := stream.Checkpoint{At: t, Scored: true}
		for k, truth := range truths[phase] {
			c.Truth[k] = s.latency(truth + slowdown)
		}
		out.Checkpoints = append(out.Checkpoints, c)
	}
	return newTrial(fmt.Sprintf("%s, %.3g/s", s.name, s.rate), out)
}
