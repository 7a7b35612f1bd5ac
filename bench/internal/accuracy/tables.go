package accuracy

import (
	"fmt"
	"slices"
	"strings"

	"github.com/qewa-go/qewa/bench/internal/contestant"
	"github.com/qewa-go/qewa/bench/internal/report"
	"github.com/qewa-go/qewa/internal/replay"
	"github.com/qewa-go/qewa/internal/score"
	"github.com/qewa-go/qewa/internal/stream"
)

// p99 is the index of the highest quantile.
const p99 = len(stream.Quantiles) - 1

func percent(v float64) string { return fmt.Sprintf("%.1f%%", 100*v) }

// quantileTable has these columns, and then one for each quantile.
func quantileTable(header ...string) *report.Table {
	for q := range stream.Quantiles {
		header = append(header, stream.QuantileName(q))
	}
	return report.NewTable(header...)
}

// row returns these cells, and then one for each quantile.
func (rs ratios) row(cells ...string) []string {
	for _, r := range rs {
		cells = append(cells, judged(r))
	}
	return cells
}

func (rs ratios) String() string {
	var parts []string
	for q, r := range rs {
		part := report.Number(r.Value) + " at " + stream.QuantileName(q)
		if r.Tied() {
			part += " (tied)"
		}
		parts = append(parts, part)
	}
	return strings.Join(parts, ", ")
}

// phrase turns a method's name into part of a sentence.
func phrase(name string) string {
	if name == replay.Tracker.Name {
		return "qewa with its default options"
	}
	kind, span, _ := strings.Cut(name, ", ")
	if strings.HasSuffix(kind, "histogram") {
		return fmt.Sprintf("a %s queried over %s", kind, span)
	}
	return fmt.Sprintf("the %s of %s", kind, span)
}

func (e entry) phrase() string { return phrase(e.name) }

// typicalErrors gives all three, for use in a sentence.
func (e entry) typicalErrors() string {
	var parts []string
	for q := range stream.Quantiles {
		parts = append(parts, percent(e.typical(q))+" at "+stream.QuantileName(q))
	}
	return joinWithAnd(parts)
}

func joinWithAnd(items []string) string {
	last := len(items) - 1
	if last < 1 {
		return strings.Join(items, "")
	}
	return strings.Join(items[:last], ", ") + " and " + items[last]
}

// addRivals gives the table a row of typical errors for the tracker, the exact
// window, and each histogram that most users would have in the tracker's place.
// The marks compare each row with ours.
func (b board) addRivals(table *report.Table, cells ...string) {
	ours := b.ours()
	for _, e := range b.among(replay.QuietTracker, replay.Tracker, b.methods[contestant.ReferenceIndex],
		replay.NativeShort, replay.Native, replay.Native5Min, replay.Classic, replay.Classic5Min) {
		row := append(slices.Clone(cells), e.name)
		for q, mean := range e.over(ours).means() {
			cell := report.Bold(percent(e.typical(q)), mean.Better())
			if mean.Tied() && e.name != ours.name {
				cell += ", tied"
			}
			row = append(row, cell)
		}
		table.Add(row...)
	}
}

// meanTarget limits the tracker's mean error at the quantile where it is highest.
func (b board) meanTarget(name string, limit float64) report.Target {
	return b.ratioTarget(comparison{b.ours().over(b.reference()).means()}.worst(), name, limit)
}

// worstTarget limits the tracker's error at any quantile of any trial.
func (b board) worstTarget(name string, limit float64) report.Target {
	return b.ratioTarget(b.ours().over(b.reference()).worst(), name, limit)
}

// ratioTarget is never tied: the streams are fixed and the run is seeded, so the figure is exact.
func (b board) ratioTarget(r score.Ratio, name string, limit float64) report.Target {
	return report.Target{Name: name, Against: b.reference().name, Measured: r.Value, Limit: limit}
}

// record counts the tracker's wins, ties and losses against an entry.
func (b board) record(other entry) string {
	c := b.ours().over(other)
	return fmt.Sprintf("wins %d, ties %d and loses %d", c.count(score.Ratio.Better), c.count(score.Ratio.Tied), c.count(score.Ratio.Worse))
}

// betterMethods names those that beat the tracker at some quantile. It only
// counts the ones whose step was chosen in hindsight.
func (b board) betterMethods() string {
	var better []string
	tuned := 0
	for _, e := range b.entries() {
		var at []string
		for q, mean := range e.over(b.ours()).means() {
			if mean.Better() {
				at = append(at, stream.QuantileName(q))
			}
		}
		if len(at) > 0 && e.tuned {
			tuned++
		} else if len(at) > 0 {
			better = append(better, fmt.Sprintf("%s (%s)", e.name, strings.Join(at, ", ")))
		}
	}
	if tuned > 0 {
		better = append(better, fmt.Sprintf("%d of the plot's rows whose step size was chosen in hindsight", tuned))
	}
	return report.List(better)
}

// beatenBy makes a sentence of betterMethods.
func (b board) beatenBy(streams string) string {
	better := b.betterMethods()
	if better == report.List(nil) {
		return fmt.Sprintf("On %s, no method beats qewa's typical error at any quantile by more than the noise.", streams)
	}
	return fmt.Sprintf("On %s, qewa's typical error is beaten at one or more quantiles by %s.", streams, better)
}
