package indoor

import (
	_ "embed"
	"fmt"
	"path/filepath"
	"slices"
	"strings"

	"gonum.org/v1/gonum/stat"

	"github.com/qewa-go/qewa/bench/internal/report"
	"github.com/qewa-go/qewa/internal/work"
)

//go:embed section.md
var text string

// The settings that the paper leaves open, and the variations that show whether
// the result depends on them.
const (
	lambda       = 0.05
	tightLimit   = paperLimit / 10
	heavyPenalty = 1
)

var otherLambdas = []float64{0.01, 0.2, 0.5}

// result is one room of one recording.
type result struct {
	once, retrained, tight forecasts
	// These are counts of retrainings at the paper's limit.
	mostWithOtherLambdas, withHeavyPenalty int
}

func experiment(examples []example) result {
	// Most runs share their first model, which is the slowest to fit.
	models := map[int]model{}
	train := func(past []example) model {
		if _, ok := models[len(past)]; !ok {
			models[len(past)] = crossValidated(past)
		}
		return models[len(past)]
	}
	r := result{
		once:             trainOnce(examples, train),
		retrained:        policy{train, lambda, paperLimit}.retrain(examples),
		tight:            policy{train, lambda, tightLimit}.retrain(examples),
		withHeavyPenalty: len(policy{withPenalty(heavyPenalty), lambda, paperLimit}.retrain(examples).retrainings),
	}
	for _, other := range otherLambdas {
		r.mostWithOtherLambdas = max(r.mostWithOtherLambdas, len(policy{train, other, paperLimit}.retrain(examples).retrainings))
	}
	return r
}

// Section runs the experiment on both rooms of each recording.
func Section(run report.Run, recordings []Recording) (report.Section, error) {
	var series [][]example
	for _, recording := range recordings {
		for room := range rooms {
			series = append(series, recording.examples(room))
		}
	}
	results := work.Map(run.Log, "indoor climate", series, experiment)

	var plots []string
	for i, recording := range recordings {
		name := fmt.Sprintf("paper-indoor-%d.png", i+1)
		if err := figure(recording.name, results[i*len(rooms):][:len(rooms)]).Save(filepath.Join(run.Images, name)); err != nil {
			return report.Section{}, err
		}
		plots = append(plots, fmt.Sprintf("[The forecast errors on %s](img/%s)", report.Escape(recording.name), name))
	}
	fields := findings(results)
	fields["plots"] = "!" + strings.Join(plots, "\n\n") // the first is shown, and the others are links
	fields["credit"] = "The source of the data in this run is not known."
	if !slices.ContainsFunc(recordings, func(r Recording) bool { return !r.isSML2010 }) {
		fields["credit"] = "The data is SML2010, by Romeu-Guallart and Zamora-Martínez (UCI Machine Learning Repository, " +
			"doi 10.24432/C5RS3S, CC BY 4.0). The paper does not say which file it used."
	}
	body, err := report.Fill(text, fields)
	summary := fmt.Sprintf("The paper also uses QEWA to decide when to retrain a forecast of room temperature, and reports %d retrainings. "+
		"When that experiment is repeated here, the number is %s.", paperRetrainings, fields["retrainings"])
	return report.Section{Summary: summary, Body: body}, err
}

// findings gives each figure's range over the rooms, and the verdicts.
func findings(results []result) report.Fields {
	span := func(format string, figure func(result) float64) string {
		var values []float64
		for _, r := range results {
			values = append(values, figure(r))
		}
		low, high := fmt.Sprintf(format, slices.Min(values)), fmt.Sprintf(format, slices.Max(values))
		return strings.Join(slices.Compact([]string{low, high}), " to ")
	}
	count := func(figure func(result) int) string {
		return span("%.0f", func(r result) float64 { return float64(figure(r)) })
	}
	verdict := func(agrees func(result) bool) string {
		disagreeing := len(slices.DeleteFunc(slices.Clone(results), agrees))
		switch disagreeing {
		case 0:
			return "This run agrees"
		case len(results):
			return "This run disagrees"
		}
		return fmt.Sprintf("This run agrees in %d of %d cases", len(results)-disagreeing, len(results))
	}
	return report.Fields{
		"lambda": fmt.Sprint(lambda), "otherLambdas": fmt.Sprintf("%v to %v", slices.Min(otherLambdas), slices.Max(otherLambdas)),
		"tightLimit": fmt.Sprint(tightLimit), "heavyPenalty": fmt.Sprint(heavyPenalty),

		"driftVerdict": verdict(func(r result) bool { return r.once.rise() > tightLimit }),
		"onceError":    span("%.2f", func(r result) float64 { return stat.Mean(r.once.errors, nil) }),
		"onceRise":     span("%.2f", func(r result) float64 { return r.once.rise() }),

		"retrainVerdict":   verdict(func(r result) bool { return len(r.retrained.retrainings) == paperRetrainings }),
		"retrainings":      count(func(r result) int { return len(r.retrained.retrainings) }),
		"highest":          span("%.2f", func(r result) float64 { return slices.Max(r.retrained.estimates) }),
		"withOtherLambdas": count(func(r result) int { return r.mostWithOtherLambdas }),
		"withHeavyPenalty": count(func(r result) int { return r.withHeavyPenalty }),

		"controlVerdict":   verdict(func(r result) bool { return r.tight.rise() < tightLimit && r.tight.shareAbove(tightLimit) < 1-quantile }),
		"tightRetrainings": count(func(r result) int { return len(r.tight.retrainings) }),
		"aboveWithout":     span("%.0f", func(r result) float64 { return 100 * r.retrained.shareAbove(tightLimit) }),
		"aboveWith":        span("%.0f", func(r result) float64 { return 100 * r.tight.shareAbove(tightLimit) }),
	}
}
