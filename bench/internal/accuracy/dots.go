package accuracy

import (
	"cmp"
	"slices"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/vg"

	"github.com/qewa-go/qewa/bench/internal/chart"
	"github.com/qewa-go/qewa/internal/stream"
)

var quantileDots = []chart.Curve{
	{Name: stream.QuantileName(0), Color: chart.Blue, Width: 3, Dotted: true},
	{Name: stream.QuantileName(1), Color: chart.Green, Width: 3, Dotted: true},
	{Name: stream.QuantileName(2), Color: chart.Red, Width: 3, Dotted: true},
}

const (
	relativeAxis = "multiple of the exact window's error"
	rowHeight    = 17
)

// dotPanel has a row of dots for each of the values, hollow where they are tied with 1.
func dotPanel(title, xLabel string, values []ratios) *plot.Plot {
	p := chart.Panel(title, xLabel, "")
	p.Add(chart.Stripes(len(values)))
	if xLabel == relativeAxis {
		p.Add(chart.Upright(1, len(values)))
	}
	for i, row := range values {
		for q, r := range row {
			y := float64(-i) + 0.2*float64(1-q) // equal values must not hide each other
			p.Add(quantileDots[q].Dots(plotter.XYs{{X: r.Value, Y: y}}, xLabel == relativeAxis && r.Tied()))
		}
	}
	return p
}

// dotFigure gives all panels the same rows, and the panels side by side the same scale.
func dotFigure(title string, names []string, panels ...[]*plot.Plot) chart.Figure {
	for _, row := range panels {
		low, high := row[0].X.Min, row[0].X.Max
		for _, p := range row {
			low, high = min(low, p.X.Min), max(high, p.X.Max)
		}
		for i, p := range row {
			p.X.Min, p.X.Max = low, high
			chart.LogAxis(&p.X)
			chart.NameRows(p, names, i == 0)
		}
	}
	height := 70 + len(panels)*(rowHeight*len(names)+70)
	return chart.Figure{Title: title, Legend: quantileDots, Panels: panels, Width: vg.Length(700 + 70*len(panels[0])), Height: vg.Length(height)}
}

// group is a board with a title.
type group struct {
	title string
	board
}

// rankingFigure has a panel for each group, with the methods in the first group's order.
func rankingFigure(groups ...group) chart.Figure {
	var names []string
	var panels []*plot.Plot
	for _, g := range groups {
		entries, reference := g.entries(), g.reference()
		if names == nil {
			slices.SortStableFunc(entries, func(a, b entry) int { return cmp.Compare(a.over(reference).overall(), b.over(reference).overall()) })
			for _, e := range entries {
				names = append(names, e.name)
			}
		}
		means := make([]ratios, len(names))
		for _, e := range entries {
			means[slices.Index(names, e.name)] = e.over(reference).means()
		}
		panels = append(panels, dotPanel(g.title, relativeAxis, means))
	}
	return dotFigure("Typical error of every method. Left is better, and a hollow dot is a tie with the exact one-minute window", names, panels)
}

// streamPanels returns the tracker's error on each of a group's streams, as a
// ratio and in percent.
func (g group) streamPanels() (relative, absolute *plot.Plot) {
	ours := g.ours()
	percents := make([]ratios, len(ours.scores))
	for i, s := range ours.scores {
		for q := range stream.Quantiles {
			percents[i][q].Value = max(100*s[q].Mean(), 0.1)
		}
	}
	return dotPanel(g.title, relativeAxis, ours.over(g.reference())), dotPanel(g.title, "error in % (shown as 0.1 if less)", percents)
}
