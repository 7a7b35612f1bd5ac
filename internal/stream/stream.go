// Package stream holds the requests that methods are scored on, and the true
// quantiles that their readings are compared with.
package stream

import (
	"fmt"
	"math"
	"math/rand/v2"
)

// Quantiles are the ones scored, which are the tracker's defaults.
var Quantiles = [...]float64{0.5, 0.9, 0.99}

// QuantileName returns the name, such as "p99", of the quantile at this index of [Quantiles].
func QuantileName(index int) string { return fmt.Sprintf("p%.4g", 100*Quantiles[index]) }

// Reading has a latency in seconds for each of [Quantiles].
type Reading [len(Quantiles)]float64

// Request is a latency, and the time it was observed. Both are in seconds.
type Request struct{ At, Latency float64 }

// Checkpoint is a whole second at which every method is read. It has then seen
// the requests before that second.
type Checkpoint struct {
	At     float64
	Truth  Reading
	Scored bool
}

// Stream is a run of requests and checkpoints, both in order of time.
type Stream struct {
	Requests    []Request
	Checkpoints []Checkpoint
	// Resolution stands in for smaller latencies, as zero has no logarithm.
	Resolution float64
	// HasKnownTruth is false if each truth is only taken from the requests that follow.
	HasKnownTruth bool
}

// Seconds returns the time of the last request.
func (s Stream) Seconds() float64 {
	return s.Requests[len(s.Requests)-1].At
}

// Rate returns the mean number of requests a second.
func (s Stream) Rate() float64 { return float64(len(s.Requests)) / s.Seconds() }

// Stretch makes everything but the latencies take so many times as long.
func (s Stream) Stretch(factor float64) {
	for i := range s.Requests {
		s.Requests[i].At *= factor
	}
	for i := range s.Checkpoints {
		s.Checkpoints[i].At *= factor
	}
}

// Rank returns the index of the q-quantile among n sorted values.
func Rank(q float64, n int) int {
	const slack = 1e-9 // keeps a product such as 0.07·100 from rounding up to the next rank
	return max(int(math.Ceil(q*float64(n)-slack))-1, 0)
}

// Exact returns the quantiles of at least one request.
func Exact(requests []Request) Reading {
	latencies := make([]float64, len(requests))
	for i, r := range requests {
		latencies[i] = r.Latency
	}
	var exact Reading
	placed := 0
	for i, q := range Quantiles {
		rank := Rank(q, len(latencies))
		place(latencies[placed:], rank-placed)
		exact[i], placed = latencies[rank], rank
	}
	return exact
}

// place moves the value of that rank to its index, with none larger before it
// and none smaller after it. This is Hoare's selection, which on a long recording
// saves most of the time that sorting would take.
func place(values []float64, rank int) {
	for low, high := 0, len(values)-1; low < high; {
		pivot, i, j := values[low+rand.IntN(high-low+1)], low, high
		for i <= j {
			for values[i] < pivot {
				i++
			}
			for values[j] > pivot {
				j--
			}
			if i <= j {
				values[i], values[j] = values[j], values[i]
				i, j = i+1, j-1
			}
		}
		if j < rank {
			low = i
		}
		if rank < i {
			high = j
		}
	}
}
