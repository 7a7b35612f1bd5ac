package main

import (
	"fmt"
	"image/color"
	"io"
	"path/filepath"
	"slices"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/plotter"

	"github.com/qewa-go/qewa/bench/internal/chart"
	"github.com/qewa-go/qewa/internal/score"
)

// scoreFile does what `qewa score` does, but writes the plot as a PNG.
func scoreFile(o options, stdout, log io.Writer) error {
	recording, err := o.loader.File(o.file)
	if err != nil {
		return err
	}
	dir, err := o.makeOutput()
	if err != nil {
		return err
	}
	comparison := score.Compare(recording, log)
	path := filepath.Join(dir, recording.Name+".png")
	if err := figureOf(comparison.Plot()).Save(path); err != nil {
		return err
	}
	_, err = fmt.Fprintf(stdout, "%swrote %s\n", comparison.Report(), path)
	return err
}

func figureOf(p score.Plot) chart.Figure {
	figure := chart.Figure{Title: p.Title, Width: 900, Height: 560}
	colors := []color.Color{chart.Blue, chart.Green, chart.Orange, chart.Purple}
	for i, line := range p.Panels[0].Lines {
		figure.Legend = append(figure.Legend, chart.Curve{Name: line.Name, Color: colors[i], Width: 1.4})
	}
	requests := chart.Curve{Name: "requests", Color: color.Gray{0xc4}, Width: 1, Dotted: true}
	figure.Legend = append(figure.Legend, requests)
	for _, panel := range p.Panels {
		drawn := chart.Panel("", "", panel.YLabel)
		drawn.Add(requests.Dots(toXYs(p.Requests), false))
		for i, line := range slices.Backward(panel.Lines) { // so that qewa's is on top
			for _, run := range line.Runs {
				drawn.Add(figure.Legend[i].Line(toXYs(run)))
			}
		}
		chart.LogAxis(&drawn.Y)
		figure.Panels = append(figure.Panels, []*plot.Plot{drawn})
	}
	figure.Panels[len(p.Panels)-1][0].X.Label.Text = p.XLabel
	return figure
}

func toXYs(points []score.Point) plotter.XYs {
	xys := make(plotter.XYs, len(points))
	for i, point := range points {
		xys[i] = plotter.XY(point)
	}
	return xys
}
