package paper

import (
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/stat"

	"github.com/qewa-go/qewa/bench/internal/baseline"
	"github.com/qewa-go/qewa/bench/internal/report"
)

// publishedSelection is the paper's four tables: the selection algorithm's RMSE
// by family, period and quantile.
var publishedSelection = map[family]map[int][3]float64{
	{}:                                 {100: {1.4278, 1.5279, 1.7646}, 500: {1.4233, 1.5433, 1.7342}},
	{switches: true}:                   {100: {2.0541, 2.3171, 2.5479}, 500: {2.0947, 2.3489, 2.5427}},
	{chiSquared: true}:                 {100: {1.4441, 1.7423, 2.4316}, 500: {1.4386, 1.7273, 2.6951}},
	{chiSquared: true, switches: true}: {100: {2.0367, 2.3913, 3.3717}, 500: {2.0462, 2.4137, 3.1166}},
}

func (t task) published() float64 {
	return publishedSelection[t.family][t.period][slices.Index(quantiles, t.q)]
}

// selectionRuns is how often the selection algorithm is run on a task. A stream
// has room for only a few candidates, so one run is mostly luck.
const selectionRuns = 9

// selectionResult has RMSEs.
type selectionResult struct {
	median, best float64
	// wholeStream is for the exact quantile of all values, which the algorithm
	// searches for.
	wholeStream float64
}

func (t task) runSelection(d data) selectionResult {
	runs := make([]float64, selectionRuns)
	for i := range runs {
		// Each run starts one period later, and wraps around.
		start := i * t.period
		rotated := data{slices.Concat(d.values[start:], d.values[:start]), d.truth}
		runs[i] = rotated.rmse(baseline.NewSelection(t.q, len(d.values)), 0)
	}
	slices.Sort(runs)
	return selectionResult{median: runs[selectionRuns/2], best: runs[0], wholeStream: d.wholeStreamRMSE(t.q)}
}

// fixed is an estimate that never moves.
type fixed float64

func (fixed) Observe(float64)  {}
func (f fixed) Value() float64 { return float64(f) }

func (d data) wholeStreamRMSE(q float64) float64 {
	sorted := slices.Clone(d.values)
	slices.Sort(sorted)
	return d.rmse(fixed(stat.Quantile(q, stat.Empirical, sorted, nil)), 0)
}

// selectionFields compares the runs with the paper's tables.
func selectionFields(results []result, values int) report.Fields {
	const tolerance = 0.03
	var medians, bests []float64
	var wholeStreamClose, qewaWins int
	for _, r := range results {
		medians, bests = append(medians, r.selection.median/r.published()), append(bests, r.selection.best/r.published())
		if math.Abs(r.selection.wholeStream/r.published()-1) <= tolerance {
			wholeStreamClose++
		}
		if r.qewa().best() < min(r.selection.median, r.published()) {
			qewaWins++
		}
	}
	rounds := math.Ceil(float64(values) / float64(baseline.NewSelection(quantiles[0], values).RoundLength()))
	return report.Fields{
		"selectionRuns": fmt.Sprint(selectionRuns), "candidates": report.Counted(int(rounds), "candidate value"),
		"medianRatio": report.Number(stat.GeometricMean(medians, nil)), "bestRatio": report.Number(stat.GeometricMean(bests, nil)),
		"close": fmt.Sprint(100 * tolerance), "wholeStreamClose": fmt.Sprint(wholeStreamClose), "selectionLosses": fmt.Sprint(qewaWins),
	}
}
