// Package score measures how far a method's readings are from the truth, and
// reports that for a user's own log.
package score

import (
	"math"

	"github.com/qewa-go/qewa/internal/stream"
)

// Negligible is the least error that a ratio is taken of. Without it, a stream
// on which one method is never wrong would outweigh all others.
const Negligible = 0.005

const (
	// mostStretches is the number of parts that a long stream is cut into.
	mostStretches = 10
	// requestsPerStretch is the fewest requests that a recording must have for each part.
	requestsPerStretch = 2 * stream.HorizonRequests
)

// Errors has a method's error on each successive stretch of a stream. Neighbouring
// readings are far from independent, so the noise is judged from these few.
type Errors []float64

// Mean returns the error on the whole stream.
func (e Errors) Mean() float64 { return mean(e) }

// ByQuantile has the errors for each of [stream.Quantiles].
type ByQuantile [len(stream.Quantiles)]Errors

// Readings takes the mean of |ln(reading/truth)| over the scored checkpoints.
func Readings(s stream.Stream, readings []stream.Reading) ByQuantile {
	var scored []int
	for i, checkpoint := range s.Checkpoints {
		if checkpoint.Scored {
			scored = append(scored, i)
		}
	}
	stretches := countStretches(s, len(scored))
	var result ByQuantile
	for q := range result {
		result[q] = make(Errors, stretches)
		for n, i := range scored {
			miss := math.Log(max(readings[i][q], s.Resolution) / max(s.Checkpoints[i].Truth[q], s.Resolution))
			result[q][n*stretches/len(scored)] += math.Abs(miss) * float64(stretches) / float64(len(scored))
		}
	}
	return result
}

// countStretches keeps the stretches long enough to be about independent. Where the
// truth is taken from the next few hundred requests, shorter ones would share most
// of those, and the same luck in all of them would pass for a lasting difference.
func countStretches(s stream.Stream, scored int) int {
	stretches := min(max(scored/stream.Horizon, 2), mostStretches)
	if s.HasKnownTruth {
		return stretches
	}
	scoredRequests := len(s.Requests) - stream.WarmUpRequests - stream.HorizonRequests
	return max(min(stretches, scoredRequests/requestsPerStretch), 1)
}

// Ratio is one error as a multiple of another.
type Ratio struct {
	Value float64
	// Noise is half the width of the 95% interval of the value's logarithm.
	Noise float64
}

// Over compares two methods' errors on the same stream.
func (e Errors) Over(other Errors) Ratio {
	ours, theirs, noise := max(e.Mean(), Negligible), max(other.Mean(), Negligible), e.noiseBeside(other)
	if ours == theirs {
		return Ratio{1, noise / ours}
	}
	// On this scale, the ratio is tied just when the difference is inside its noise.
	return Ratio{ours / theirs, noise * math.Log(ours/theirs) / (ours - theirs)}
}

// noiseBeside returns how far the difference between the two mean errors may be off.
func (e Errors) noiseBeside(other Errors) float64 {
	differences := make([]float64, len(e))
	for i := range e {
		differences[i] = e[i] - other[i]
	}
	return MeanNoise(differences)
}

// Tied reports whether the difference between the errors is inside the noise.
func (r Ratio) Tied() bool { return math.Abs(math.Log(r.Value)) <= r.Noise }

// Better reports whether the first error is smaller, beyond the noise.
func (r Ratio) Better() bool { return r.Value < 1 && !r.Tied() }

// Worse reports whether the first error is larger, beyond the noise.
func (r Ratio) Worse() bool { return r.Value > 1 && !r.Tied() }
