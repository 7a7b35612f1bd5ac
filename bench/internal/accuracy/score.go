// Package accuracy scores every method on latency streams.
package accuracy

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/qewa-go/qewa/bench/internal/report"
	"github.com/qewa-go/qewa/internal/replay"
	"github.com/qewa-go/qewa/internal/score"
	"github.com/qewa-go/qewa/internal/stream"
)

// scoreDraws averages over several draws of the same stream.
func scoreDraws(setting replay.Setting, draws []stream.Stream) score.ByQuantile {
	var mean score.ByQuantile
	for _, draw := range draws {
		for q, s := range score.Readings(draw, setting.Replay(draw)) {
			if mean[q] == nil {
				mean[q] = make(score.Errors, len(s))
			}
			floats.AddScaled(mean[q], 1/float64(len(draws)), s)
		}
	}
	return mean
}

// geometricMean has the noise of these very streams, not that of choosing others.
func geometricMean(ratios []score.Ratio) score.Ratio {
	var logs, squares float64
	for _, r := range ratios {
		logs, squares = logs+math.Log(r.Value), squares+r.Noise*r.Noise
	}
	n := float64(len(ratios))
	return score.Ratio{Value: math.Exp(logs / n), Noise: math.Sqrt(squares) / n}
}

func verdict(r score.Ratio) string {
	switch {
	case r.Better():
		return "better"
	case r.Worse():
		return "worse"
	default:
		return "tied"
	}
}

func judged(r score.Ratio) string { return report.Number(r.Value) + "×, " + verdict(r) }
