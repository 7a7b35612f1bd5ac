package score

import (
	"math"
	"slices"

	"github.com/qewa-go/qewa/internal/replay"
	"github.com/qewa-go/qewa/internal/stream"
)

// A panel can show about so many different places, across and up.
const gridColumns, gridRows = 700, 150

// Plot is a recording's requests under the methods' readings, thinned to what a
// picture can show.
type Plot struct {
	Title, XLabel string
	Requests      []Point
	Panels        []Panel
}

// Point is a time in the unit of the plot's XLabel, and a latency in milliseconds.
type Point struct{ X, Y float64 }

// Panel has the readings of one quantile. Every panel has the same methods, qewa first.
type Panel struct {
	YLabel string
	Lines  []Line
}

// Line is a method's readings, with a run of points for each stretch of traffic.
type Line struct {
	Name string
	Runs [][]Point
}

// Plot returns the readings of p99 and p50 by qewa, by both histograms over a
// minute and, on a quiet recording, by qewa with a quiet window.
func (c Comparison) Plot() Plot {
	drawn := []result{c.qewa}
	for _, h := range c.histograms {
		if slices.Contains([]string{replay.Native.Name, replay.Classic.Name}, h.name) {
			drawn = append(drawn, h)
		}
	}
	if c.lulls.areCommon() {
		drawn = append(drawn, c.quiet)
	}
	s := c.recording.Stream
	unit := timeUnitFor(s.Seconds())
	plot := Plot{Title: c.recording.Name, XLabel: unit.name + " since the first request", Requests: requestDots(s, unit.seconds)}
	for _, q := range []int{p99, p50} {
		panel := Panel{YLabel: "requests and " + stream.QuantileName(q) + ", ms"}
		for _, r := range drawn {
			panel.Lines = append(panel.Lines, Line{r.name, readingRuns(s, r.readings, q, unit.seconds)})
		}
		plot.Panels = append(plot.Panels, panel)
	}
	return plot
}

// requestDots keeps one request for each place, so that no outlier is lost
// however many requests there are.
func requestDots(s stream.Stream, unit float64) []Point {
	slowest := 2 * s.Resolution
	for _, r := range s.Requests {
		slowest = max(slowest, r.Latency)
	}
	height := math.Log(slowest / s.Resolution)
	var taken [gridColumns + 1][gridRows + 1]bool
	var dots []Point
	for _, r := range s.Requests {
		latency := max(r.Latency, s.Resolution)
		if place := &taken[int(gridColumns*r.At/s.Seconds())][int(gridRows*math.Log(latency/s.Resolution)/height)]; !*place {
			*place, dots = true, append(dots, Point{X: r.At / unit, Y: 1000 * latency})
		}
	}
	return dots
}

// readingRuns returns a line for each stretch of traffic, with at most one
// reading for each column of the grid.
func readingRuns(s stream.Stream, readings []stream.Reading, q int, unit float64) [][]Point {
	column := s.Seconds() / gridColumns
	var runs [][]Point
	last, tail := math.Inf(-1), s.Requests[len(s.Requests)-stream.HorizonRequests].At
	for i, checkpoint := range s.Checkpoints {
		if !checkpoint.Scored && checkpoint.At < tail || checkpoint.At-last < column {
			continue
		}
		if checkpoint.At-last > max(4*column, stream.Horizon) {
			runs = append(runs, nil)
		}
		run := &runs[len(runs)-1]
		*run, last = append(*run, Point{X: checkpoint.At / unit, Y: 1000 * max(readings[i][q], s.Resolution)}), checkpoint.At
	}
	return runs
}
