package main

import (
	"math"
	"math/rand/v2"

	"github.com/qewa-go/qewa/bench/internal/scenario"
)

// incident is one of the benchmarks' incidents at one rate.
type incident struct {
	watched int
	// allowed is the seconds in which its start and its end should show.
	allowed [2]float64
}

// allowedSeconds has, for each incident at 2 and at 60 requests a second, how
// soon its start and its end should show. A fit pays for being later.
var allowedSeconds = map[string][2][2]float64{
	"all slow":     {{8, 7}, {1, 1}},
	"cache misses": {{13, 18}, {1, 1}},
	"slow tail":    {{14, 32}, {2, 7}},
	"timeouts":     {{15, 32}, {1, 5}},
}

func incidentCases(r *rand.Rand, draws int) (cases []lossFunc) {
	for _, kind := range scenario.Incidents() {
		for i, rate := range []float64{2, 60} {
			in := incident{kind.Watched, allowedSeconds[kind.Name][i]}
			for range draws {
				cases = append(cases, in.lateness(newTrial(kind.Name, kind.Generate(rate, scenario.IncidentEnd+100, r.Uint64()))))
			}
		}
	}
	return cases
}

// delays returns the seconds that the reading spends on the wrong side of the
// line halfway between the two truths, up to the incident's end and after it.
func (in incident) delays(t *trial, targets *targets) [2]float64 {
	const first = scenario.WarmUp + 1 // the second of the first checkpoint
	k := in.watched
	line := (t.checkpoints[0].truth[k] + t.checkpoints[scenario.IncidentEnd-first].truth[k]) / 2
	delays, second := [2]float64{1, 1}, first
	t.replay(targets, func(c *checkpoint, got *levels) {
		if (got[k] > line) != (c.truth[k] > line) {
			delays[min(second/(scenario.IncidentEnd+1), 1)]++
		}
		second++
	})
	return delays
}

// lateness is the loss of a draw. A second more weighs most where only a second is allowed.
func (in incident) lateness(t *trial) lossFunc {
	return func(targets *targets) (losses levels) {
		for i, delay := range in.delays(t, targets) {
			losses[in.watched] += math.Log(max(delay/in.allowed[i], 1)) * (1 + 3/in.allowed[i])
		}
		return losses
	}
}
