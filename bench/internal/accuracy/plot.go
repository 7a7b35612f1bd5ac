package accuracy

import (
	"fmt"
	"image/color"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/plotter"

	"github.com/qewa-go/qewa/bench/internal/chart"
	"github.com/qewa-go/qewa/bench/internal/contestant"
	"github.com/qewa-go/qewa/bench/internal/scenario"
	"github.com/qewa-go/qewa/internal/replay"
	"github.com/qewa-go/qewa/internal/stream"
)

// The plot's request rate, and its span in seconds from the incident's start.
const (
	plotRate         = 60
	plotFrom, plotTo = -60, 300
)

// incidentFigure shows one slowdown as the tracker and client_golang report it.
func incidentFigure() chart.Figure {
	incident := scenario.Slowdown()
	s := incident.Generate(plotRate, scenario.IncidentStart+plotTo, 0)
	truth := make([]stream.Reading, len(s.Checkpoints))
	for i, checkpoint := range s.Checkpoints {
		truth[i] = checkpoint.Truth
	}
	traces := []struct {
		chart.Curve
		readings []stream.Reading
	}{ // later ones are drawn on top
		{chart.Curve{Name: "truth", Color: color.Gray{0xc8}, Width: 7}, truth},
		{chart.Curve{Name: contestant.Summary.Name, Color: chart.Purple, Width: 1.5, Dashed: true}, contestant.Summary.Settings[0].Replay(s)},
		{chart.Curve{Name: replay.Classic.Name, Color: chart.Orange, Width: 1.5}, replay.Classic.Settings[0].Replay(s)},
		{chart.Curve{Name: replay.Native.Name, Color: chart.Green, Width: 1.5, Dashed: true}, replay.Native.Settings[0].Replay(s)},
		{chart.Curve{Name: "qewa", Color: chart.Blue, Width: 2.5}, replay.Tracker.Settings[0].Replay(s)},
	}

	figure := chart.Figure{
		Title: fmt.Sprintf("For %d seconds %s (%d requests a second)", scenario.IncidentEnd-scenario.IncidentStart, incident.About, plotRate),
		Width: 760, Height: 440,
	}
	for _, q := range []int{p99, 0} {
		p := chart.Panel("", "", stream.QuantileName(q)+" latency, ms")
		for _, trace := range traces {
			p.Add(trace.Line(milliseconds(s, trace.readings, q)))
		}
		p.Y.Min, p.Y.Max = 0, 1.05*p.Y.Max
		p.X.Tick.Marker = chart.Ticks(-60, 0, 60, 120, 180, 240, 300)
		figure.Panels = append(figure.Panels, []*plot.Plot{p})
	}
	figure.Panels[1][0].X.Label.Text = "seconds since the incident began"
	for _, i := range []int{4, 0, 3, 2, 1} {
		figure.Legend = append(figure.Legend, traces[i].Curve)
	}
	return figure
}

func milliseconds(s stream.Stream, readings []stream.Reading, q int) plotter.XYs {
	var points plotter.XYs
	for i, checkpoint := range s.Checkpoints {
		if x := checkpoint.At - scenario.IncidentStart; x >= plotFrom {
			points = append(points, plotter.XY{X: x, Y: 1000 * readings[i][q]})
		}
	}
	return points
}
