package main

import (
	"math"
	"math/rand/v2"
	"slices"

	"github.com/qewa-go/qewa/internal/stream"
)

// longestPause is what a pause in a recording is cut to, in seconds, so that the
// window has something in it to compare with.
const longestPause = 1

// excerpt returns a random stretch of a recording, perhaps reversed, thinned or
// slowed down. That makes many streams of a few, so that the fit learns less of
// their accidents.
func excerpt(r *rand.Rand, recording stream.Recording) *trial {
	requests := slices.Clone(recording.Requests)
	if r.IntN(3) == 0 {
		slices.Reverse(requests)
	}
	if r.IntN(3) == 0 && len(requests) > 4000 {
		kept := between(r, 0.2, 0.8)
		requests = slices.DeleteFunc(requests, func(stream.Request) bool { return r.Float64() > kept })
	}
	length := min(int(between(r, 3000, 30_000)), len(requests))
	requests = requests[r.IntN(len(requests)-length+1):][:length]
	return fromRequests(recording.Name, requests, between(r, 0.7, 2), checkpoints)
}

// imitation returns a stream like a real log, so that the fit does not rest on a
// few recordings alone. A few kinds of request come in runs, and their shares
// and latencies wander over seconds and over minutes.
func imitation(r *rand.Rand) *trial {
	type wander struct{ value, sigma, seconds float64 }
	newWander := func(low, high, shortest, longest float64) *wander {
		return &wander{sigma: between(r, low, high), seconds: between(r, shortest, longest)}
	}
	move := func(w *wander, seconds float64) float64 {
		kept := math.Exp(-seconds / w.seconds)
		w.value = kept*w.value + math.Sqrt(1-kept*kept)*w.sigma*r.NormFloat64()
		return w.value
	}
	quick, slow, shares := newWander(0.05, 0.6, 0.1, 5), newWander(0.02, 0.7, 30, 2000), newWander(0.05, 1, 3, 600)
	kinds := logNormal(0.01, between(r, 0.15, 1))
	for range r.IntN(4) {
		kinds = kinds.with(mode{between(r, 0.01, 0.6), kinds[0].mean + between(r, 0.5, 5), between(r, 0.15, 1)})
	}
	rate, runLength := between(r, 1, 60), between(r, 1, 8)
	requests := make([]stream.Request, int(between(r, 3000, 20_000)))
	var now, kind float64
	for i := range requests {
		wait := r.ExpFloat64() / rate
		if now += wait; r.Float64()*runLength < 1 {
			kind = r.Float64()
		}
		odds := kind / (1 - kind) * math.Exp(move(shares, wait))
		requests[i] = stream.Request{At: now, Latency: math.Exp(kinds.draw(r, odds/(1+odds)) + move(quick, wait) + move(slow, wait))}
	}
	return fromRequests("imitation", requests, 1, checkpoints)
}

func whole(recording stream.Recording) *trial {
	return fromRequests(recording.Name, slices.Clone(recording.Requests), 1, 5*checkpoints)
}

// fromRequests judges each reading by the requests that follow it, at up to about
// so many checkpoints. It changes their times.
func fromRequests(name string, requests []stream.Request, stretch, checkpoints float64) *trial {
	var now float64
	previous := requests[0].At
	for i, r := range requests {
		now += min(max(r.At-previous, previous-r.At), longestPause) * stretch
		previous, requests[i].At = r.At, now
	}
	s := stream.Stream{Requests: requests}
	var next float64
	var ahead histogram
	first, end := 0, 0
	for i := stream.HorizonRequests; i+stream.HorizonRequests <= len(requests); i++ {
		at := requests[i].At
		if at < next || at == requests[i-1].At {
			continue
		}
		next = at + max(now/checkpoints, 1)
		for ; end < len(requests) && (end < i+stream.HorizonRequests || requests[end].At < at+stream.Horizon); end++ {
			ahead.add(requests[end].Latency, +1)
		}
		for ; first < i; first++ {
			ahead.add(requests[first].Latency, -1)
		}
		s.Checkpoints = append(s.Checkpoints, stream.Checkpoint{At: at, Truth: ahead.quantiles(), Scored: true})
	}
	return newTrial(name, s)
}
