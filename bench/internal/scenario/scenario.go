// Package scenario generates latency streams whose true quantiles are known.
package scenario

import (
	"hash/fnv"
	"math"
	"math/rand/v2"

	"github.com/qewa-go/qewa/internal/stream"
)

// Scenario is a service whose true quantiles are known at every moment.
type Scenario struct {
	Name, About string
	shapeAt     func(t float64) shape
	// stall, if set, is the mean length in seconds of the spells in which the
	// scenario's mix gives only its rare latencies. It gives none between them.
	stall float64
	// load, if set, scales the rate at each moment, by at most peakLoad.
	load func(t float64) float64
}

const (
	peakLoad = 5
	// WarmUp is the number of seconds at the start that are not scored.
	WarmUp = 30
)

// Generate returns so many seconds of Poisson arrivals at a mean rate.
func (s Scenario) Generate(rate float64, seconds int, seed uint64) stream.Stream {
	name := fnv.New64a()
	name.Write([]byte(s.Name))
	r := rand.New(rand.NewPCG(name.Sum64()+seed, math.Float64bits(rate)))

	out := stream.Stream{Resolution: 1e-9, HasKnownTruth: true}
	var spell spells
	for t := s.nextArrival(r, 0, rate); t < float64(seconds); t = s.nextArrival(r, t, rate) {
		current := s.shapeAt(t)
		if s.stall > 0 {
			current = spell.pick(r, t, current.(mix), s.stall)
		}
		out.Requests = append(out.Requests, stream.Request{At: t, Latency: current.sample(r)})
	}

	var solved shape
	var truth stream.Reading
	for second := 1; second <= seconds; second++ {
		// Just before the second, so that a change at it, which no request has
		// shown yet, belongs to the next checkpoint.
		if current := s.shapeAt(float64(second) - 1e-6); current != solved {
			solved, truth = current, quantiles(current)
		}
		out.Checkpoints = append(out.Checkpoints, stream.Checkpoint{At: float64(second), Truth: truth, Scored: second > WarmUp})
	}
	return out
}

// Changes reports whether the true quantiles move within so many seconds.
func (s Scenario) Changes(seconds int) bool {
	for second := range seconds {
		if s.shapeAt(float64(second)) != s.shapeAt(0) {
			return true
		}
	}
	return false
}

func (s Scenario) nextArrival(r *rand.Rand, t, rate float64) float64 {
	if s.load == nil {
		return t + r.ExpFloat64()/rate
	}
	for { // thinning: arrivals at the peak rate, of which a share is kept
		t += r.ExpFloat64() / (rate * peakLoad)
		if r.Float64()*peakLoad < s.load(t) {
			return t
		}
	}
}

// spells alternates between a mix's two shapes so that, in the long run, they
// have their shares of the time.
type spells struct {
	calm  bool
	until float64
}

func (s *spells) pick(r *rand.Rand, t float64, m mix, meanStall float64) shape {
	for s.until <= t {
		mean := meanStall
		if s.calm = !s.calm; s.calm {
			mean *= (1 - m.share) / m.share
		}
		s.until += mean * r.ExpFloat64()
	}
	if s.calm {
		return m.usual
	}
	return m.rare
}
