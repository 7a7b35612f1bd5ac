package accuracy

import (
	"image/color"
	"math"
	"slices"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/plotter"

	"github.com/qewa-go/qewa/bench/internal/chart"
	"github.com/qewa-go/qewa/internal/replay"
	"github.com/qewa-go/qewa/internal/stream"
)

// A panel can show about so many different places, across and up.
const gridColumns, gridRows = 700, 150

// ownFigure draws a recording's requests under the readings of p99 and p50.
func ownFigure(r stream.Recording, methods []replay.Method, readings [][]stream.Reading) chart.Figure {
	requests := chart.Curve{Name: "requests", Color: color.Gray{0xc4}, Width: 1, Dotted: true}
	curves := []chart.Curve{ // later ones are drawn on top
		{Name: replay.Classic.Name, Color: chart.Orange, Width: 1.2},
		{Name: replay.Native.Name, Color: chart.Green, Width: 1.2},
		{Name: replay.Tracker.Name, Color: chart.Blue, Width: 1.6},
	}
	unit, unitName := timeUnit(r.Seconds())
	dots := requestDots(r.Stream, unit)
	figure := chart.Figure{Title: r.Name, Width: 900, Height: 560, Legend: []chart.Curve{curves[2], curves[1], curves[0], requests}}
	for _, q := range []int{p99, 0} {
		p := chart.Panel("", "", "requests and "+quantileName(q)+", ms")
		p.Add(requests.Dots(dots, false))
		for _, curve := range curves {
			m := slices.IndexFunc(methods, func(m replay.Method) bool { return m.Name == curve.Name })
			for _, run := range readingRuns(r.Stream, readings[m], q, unit) {
				p.Add(curve.Line(run))
			}
		}
		chart.LogAxis(&p.Y)
		figure.Panels = append(figure.Panels, []*plot.Plot{p})
	}
	figure.Panels[1][0].X.Label.Text = unitName + " since the first request"
	return figure
}

// timeUnit returns the seconds in a unit that suits the span.
func timeUnit(span float64) (seconds float64, name string) {
	switch {
	case span > 4*86400:
		return 86400, "days"
	case span > 4*3600:
		return 3600, "hours"
	case span > 15*60:
		return 60, "minutes"
	default:
		return 1, "seconds"
	}
}

// requestDots keeps one request for each place, so that no outlier is lost
// however many requests there are.
func requestDots(s stream.Stream, unit float64) plotter.XYs {
	slowest := 2 * s.Resolution
	for _, r := range s.Requests {
		slowest = max(slowest, r.Latency)
	}
	height := math.Log(slowest / s.Resolution)
	var taken [gridColumns + 1][gridRows + 1]bool
	var dots plotter.XYs
	for _, r := range s.Requests {
		latency := max(r.Latency, s.Resolution)
		if place := &taken[int(gridColumns*r.At/s.Seconds())][int(gridRows*math.Log(latency/s.Resolution)/height)]; !*place {
			*place, dots = true, append(dots, plotter.XY{X: r.At / unit, Y: 1000 * latency})
		}
	}
	return dots
}

// readingRuns returns a line for each stretch of traffic, with at most one
// reading for each column of the grid.
func readingRuns(s stream.Stream, readings []stream.Reading, q int, unit float64) []plotter.XYs {
	column := s.Seconds() / gridColumns
	var runs []plotter.XYs
	last, tail := math.Inf(-1), s.Requests[len(s.Requests)-stream.HorizonRequests].At
	for i, checkpoint := range s.Checkpoints {
		if !checkpoint.Scored && checkpoint.At < tail || checkpoint.At-last < column {
			continue
		}
		if checkpoint.At-last > max(4*column, stream.Horizon) {
			runs = append(runs, nil)
		}
		run := &runs[len(runs)-1]
		*run, last = append(*run, plotter.XY{X: checkpoint.At / unit, Y: 1000 * max(readings[i][q], s.Resolution)}), checkpoint.At
	}
	return runs
}
