package paper

import (
	"cmp"
	_ "embed"
	"fmt"
	"maps"
	"math"
	"path/filepath"
	"slices"
	"strconv"
	"strings"

	"gonum.org/v1/gonum/stat"

	"github.com/qewa-go/qewa/bench/internal/report"
	"github.com/qewa-go/qewa/internal/work"
)

//go:embed section.md
var text string

// tie is the largest difference in RMSE that counts as none. Another seed, or
// another grid of step sizes, moves an RMSE by about this much.
const tie = 0.01

// Section runs the 24 tasks.
func Section(run report.Run) (report.Section, error) {
	values, steps := run.Size(1_000_000, 20_000), run.Size(26, 9)
	results := work.Map(run.Log, "paper's tasks", tasks(), func(t task) result { return t.run(values, steps) })
	plots, err := savePlots(run.Images, results)
	if err != nil {
		return report.Section{}, err
	}
	if err := saveScores(filepath.Join(run.Images, "paper-tasks.csv"), results); err != nil {
		return report.Section{}, err
	}

	var fromReference float64
	for _, r := range results {
		fromReference = max(fromReference, math.Abs(r.qewa().best()/r.reference-1))
	}
	ties, losses := verdicts(results)
	summary := fmt.Sprintf("The paper that qewa is built on tests its estimator, QEWA, on %d synthetic tasks. "+
		"Repeated here against the best other method on each task, QEWA wins %d, ties %d and loses %d.",
		len(results), len(results)-ties-len(losses), ties, len(losses))
	fields := report.Fields{
		"values": report.Count(values), "steps": strconv.Itoa(steps), "shift": strconv.Itoa(positiveShift),
		"tie": fmt.Sprint(100 * tie), "tasks": strconv.Itoa(len(results)), "losses": describeLosses(losses), "plots": plots,
		"fromReference": fmt.Sprintf("%.0e", fromReference), "batchSizes": strings.ReplaceAll(strings.Trim(fmt.Sprint(ewsaBatchSizes), "[]"), " ", ", "),
	}
	maps.Copy(fields, divisorFields(results))
	maps.Copy(fields, selectionFields(results, values))
	body, err := report.Fill(text, fields)
	return report.Section{Summary: summary, Body: body}, err
}

// verdicts compares QEWA with the best other method on each task.
func verdicts(results []result) (ties int, losses []string) {
	for _, r := range results {
		rival := slices.MinFunc(r.others(), func(a, b score) int { return cmp.Compare(a.rmse, b.rmse) })
		switch excess := r.qewa().best()/rival.rmse - 1; {
		case excess > tie:
			losses = append(losses, fmt.Sprintf("%v (%.1f%% more error than %s)", r.task, 100*excess, rival.name))
		case excess >= -tie:
			ties++
		}
	}
	return ties, losses
}

// describeLosses continues an item of a list.
func describeLosses(losses []string) string {
	if len(losses) == 0 {
		return "Here QEWA loses no task."
	}
	return fmt.Sprintf("Here QEWA loses %s:\n  - %s", report.Counted(len(losses), "task"), strings.Join(losses, "\n  - "))
}

// divisorFields counts the tasks on which γ/λ is best as small as the paper
// recommends, or smaller, and gives the cost of γ = λ.
func divisorFields(results []result) report.Fields {
	var smallWins int
	var ratios []float64
	for _, r := range results {
		if winner(r.byDivisor) >= recommended {
			smallWins++
		}
		ratios = append(ratios, r.byDivisor[0].best()/r.qewa().best())
	}
	return report.Fields{"smallWins": strconv.Itoa(smallWins), "equalSteps": report.Number(stat.GeometricMean(ratios, nil))}
}

func ratioName(i int) string { return fmt.Sprint(1 / gammaDivisors[i]) }
