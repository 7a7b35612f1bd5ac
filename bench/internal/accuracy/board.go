package accuracy

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/qewa-go/qewa/bench/internal/contestant"
	"github.com/qewa-go/qewa/internal/replay"
	"github.com/qewa-go/qewa/internal/score"
	"github.com/qewa-go/qewa/internal/stream"
)

// trial holds the scores on one stream, by method and setting.
type trial [][]score.ByQuantile

func runTrial(methods []replay.Method, draws ...stream.Stream) trial {
	t := make(trial, len(methods))
	for m, method := range methods {
		for _, setting := range method.Settings {
			t[m] = append(t[m], scoreDraws(setting, draws))
		}
	}
	return t
}

// board is every method's result on a group of streams.
type board struct {
	methods []replay.Method
	trials  []trial
}

// entry is a line of the ranking, with scores for each trial.
type entry struct {
	name   string
	tuned  bool
	scores []score.ByQuantile
}

// typical returns the geometric mean of the errors at a quantile. Two entries'
// typical errors are in the ratio that [comparison.means] gives.
func (e entry) typical(q int) float64 {
	var logs float64
	for _, s := range e.scores {
		logs += math.Log(max(s[q].Mean(), score.Negligible))
	}
	return math.Exp(logs / float64(len(e.scores)))
}

// entry gives the method, for each quantile, the setting that does best over all trials.
func (b board) entry(method int) entry {
	e := entry{b.methods[method].Name, b.methods[method].Tuned(), make([]score.ByQuantile, len(b.trials))}
	for q := range stream.Quantiles {
		logSums := make([]float64, len(b.methods[method].Settings))
		for setting := range logSums {
			for _, t := range b.trials {
				logSums[setting] += math.Log(max(t[method][setting][q].Mean(), score.Negligible))
			}
		}
		for i, t := range b.trials {
			e.scores[i][q] = t[method][floats.MinIdx(logSums)][q]
		}
	}
	return e
}

func (b board) ours() entry      { return b.entry(contestant.TrackerIndex) }
func (b board) reference() entry { return b.entry(contestant.ReferenceIndex) }

// entries has a method with a step size twice.
func (b board) entries() []entry {
	var entries []entry
	for m, method := range b.methods {
		shared := b.entry(m)
		if !method.Tuned() {
			entries = append(entries, shared)
			continue
		}
		shared.name += ", one step size for all"
		each := entry{name: method.Name + ", best step size for each", tuned: true}
		for i := range b.trials {
			each.scores = append(each.scores, board{b.methods, b.trials[i : i+1]}.entry(m).scores...)
		}
		entries = append(entries, shared, each)
	}
	return entries
}

// among returns the entries of those of the methods that ran.
func (b board) among(methods ...replay.Method) []entry {
	var entries []entry
	for _, wanted := range methods {
		if m := slices.IndexFunc(b.methods, func(m replay.Method) bool { return m.Name == wanted.Name }); m >= 0 {
			entries = append(entries, b.entry(m))
		}
	}
	return entries
}

// rival returns the entry of a histogram that a summary quotes, or the reference's if it did not run.
func (b board) rival(histogram replay.Method) entry {
	return append(b.among(histogram), b.reference())[0]
}

// ratios has one for each of stream.Quantiles.
type ratios [len(stream.Quantiles)]score.Ratio

// comparison has one entry's errors over another's, for each trial.
type comparison []ratios

func (e entry) over(other entry) comparison {
	c := make(comparison, len(e.scores))
	for i := range c {
		for q := range c[i] {
			c[i][q] = e.scores[i][q].Over(other.scores[i][q])
		}
	}
	return c
}

// means returns the geometric mean over the trials.
func (c comparison) means() ratios {
	var means ratios
	for q := range means {
		var column []score.Ratio
		for _, trial := range c {
			column = append(column, trial[q])
		}
		means[q] = geometricMean(column)
	}
	return means
}

func (c comparison) overall() float64 {
	means := c.means()
	return geometricMean(means[:]).Value
}

func (c comparison) worst() score.Ratio {
	var worst score.Ratio
	for _, trial := range c {
		for _, r := range trial {
			if r.Value > worst.Value {
				worst = r
			}
		}
	}
	return worst
}

// count returns the number of pairs of trial and quantile that have the verdict.
func (c comparison) count(verdict func(score.Ratio) bool) int {
	count := 0
	for _, trial := range c {
		for _, r := range trial {
			if verdict(r) {
				count++
			}
		}
	}
	return count
}
