package accuracy

import (
	"fmt"
	"slices"
	"strings"

	"github.com/qewa-go/qewa/bench/internal/report"
	"github.com/qewa-go/qewa/internal/replay"
	"github.com/qewa-go/qewa/internal/score"
	"github.com/qewa-go/qewa/internal/stream"
)

// p99 is the index of the highest quantile.
const p99 = len(stream.Quantiles) - 1

func quantileName(q int) string { return fmt.Sprintf("p%.4g", 100*stream.Quantiles[q]) }
func percent(v float64) string  { return fmt.Sprintf("%.1f%%", 100*v) }

// quantileTable has these columns, and then one for each quantile.
func quantileTable(header ...string) *report.Table {
	for q := range stream.Quantiles {
		header = append(header, quantileName(q))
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
		part := report.Number(r.Value) + " at " + quantileName(q)
		if r.Tied() {
			part += " (tied)"
		}
		parts = append(parts, part)
	}
	return strings.Join(parts, ", ")
}

// addRivals gives the table a row for the tracker and for each histogram that
// most users would have in its place.
func (b board) addRivals(table *report.Table, cells ...string) {
	rivals := []replay.Method{replay.QuietTracker, replay.Tracker, replay.Native, replay.NativeShort, replay.Native5Min, replay.Classic, replay.Classic5Min}
	for _, e := range b.among(rivals...) {
		table.Add(e.over(b.reference()).means().row(append(slices.Clone(cells), e.name)...)...)
	}
}

// meanTarget limits the tracker's mean error at the quantile where it is highest.
func (b board) meanTarget(name string, limit float64) report.Target {
	return ratioTarget(comparison{b.ours().over(b.reference()).means()}.worst(), name, limit)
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
				at = append(at, quantileName(q))
			}
		}
		if len(at) > 0 && e.tuned {
			tuned++
		} else if len(at) > 0 {
			better = append(better, fmt.Sprintf("%s (%s)", e.name, strings.Join(at, ", ")))
		}
	}
	if tuned > 0 {
		better = append(better, fmt.Sprintf("%d tuned in hindsight", tuned))
	}
	return report.List(better)
}
