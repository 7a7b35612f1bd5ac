package main

import (
	"math/rand/v2"
	"slices"
	"strings"

	"github.com/qewa-go/qewa/internal/stream"
)

// An excerpt with fewer checkpoints than this says more of luck than of the rule.
const leastCheckpoints = 20

// split leaves a third of the recordings out of the fit: the public ones that the
// benchmarks report as such, and every third of any others.
func split(recordings []stream.Recording) (fitted, leftOut []stream.Recording) {
	for i, r := range recordings {
		if r.Source.Fitted || !r.Source.Known() && i%3 != 2 {
			fitted = append(fitted, r)
		} else {
			leftOut = append(leftOut, r)
		}
	}
	return fitted, leftOut
}

func repeat(n int, r *rand.Rand, next func(*rand.Rand) *trial) (trials []*trial) {
	for range max(n, 1) {
		trials = append(trials, next(r))
	}
	return trials
}

func anyScenario(r *rand.Rand) *trial { return randomService(r).generate(r) }

func excerpts(n int, r *rand.Rand, recordings []stream.Recording) (trials []*trial) {
	for _, recording := range recordings {
		trials = append(trials, repeat(n, r, func(r *rand.Rand) *trial { return excerpt(r, recording) })...)
	}
	return slices.DeleteFunc(trials, func(t *trial) bool { return len(t.checkpoints) < leastCheckpoints })
}

func wholes(recordings []stream.Recording) (trials []*trial) {
	for _, recording := range recordings {
		trials = append(trials, whole(recording))
	}
	return trials
}

func regrets(trials []*trial) (cases []lossFunc) {
	for _, t := range trials {
		cases = append(cases, t.regret)
	}
	return cases
}

// goals returns what the search is to minimise.
func goals(r *rand.Rand, scenarios int, recordings []stream.Recording) []goal {
	recorded := slices.Concat(excerpts(scenarios/40, r, recordings), slices.Repeat(wholes(recordings), scenarios/100))
	return slices.DeleteFunc([]goal{
		{cases: regrets(repeat(scenarios, r, anyScenario)), draws: 48, weight: 1.6},
		{cases: regrets(recorded), draws: 24, weight: 0.8},
		{cases: regrets(repeat(scenarios/4, r, imitation)), draws: 10, weight: 0.4},
		{cases: incidentCases(r, max(scenarios/50, 1)), draws: 14, weight: 2},
		{cases: promiseCases(r, max(scenarios/12, 1)), draws: 14, weight: 1.2},
	}, func(g goal) bool { return len(g.cases) == 0 })
}

// set is streams that judge a tuning.
type set struct {
	name   string
	trials []*trial
}

func judges(r *rand.Rand, scenarios int, fitted, leftOut []stream.Recording) []set {
	others := repeat(scenarios/3, r, anyScenario)
	busyAndBursty := repeat(scenarios/30, r, func(r *rand.Rand) *trial {
		for {
			if s := randomService(r); s.rate > 100 && (s.stalls || s.burstSigma > 0) {
				return s.generate(r)
			}
		}
	})
	return slices.DeleteFunc([]set{
		{"other scenarios", others},
		{"those with ties", slices.DeleteFunc(slices.Clone(others), func(t *trial) bool { return !strings.HasPrefix(t.name, "ties") })},
		{"busy and bursty", busyAndBursty},
		{"other imitations", repeat(scenarios/6, r, imitation)},
		{"recordings left out", wholes(leftOut)},
		{"recordings fitted on", wholes(fitted)},
	}, func(s set) bool { return len(s.trials) == 0 })
}
