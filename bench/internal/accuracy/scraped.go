package accuracy

import (
	_ "embed"
	"fmt"
	"math"
	"slices"
	"strconv"

	"github.com/qewa-go/qewa/bench/internal/contestant"
	"github.com/qewa-go/qewa/bench/internal/report"
	"github.com/qewa-go/qewa/bench/internal/scenario"
	"github.com/qewa-go/qewa/internal/stream"
	"github.com/qewa-go/qewa/internal/work"
)

//go:embed scraped.md
var scrapedText string

// The places of the methods in contestant.Dashboard.
const (
	promIndex = iota
	otelIndex
	promQuietIndex
	otelQuietIndex
	nativeIndex
	native5MinIndex
)

// dashboardWarmUp is in seconds, and leaves time for two scrapes at the longest interval.
const dashboardWarmUp = 130

// Scraped scores what a dashboard shows, through both exporters.
func Scraped(run report.Run) (report.Section, error) {
	loads := []load{{rate: 0.2, draws: run.Size(6, 1)}, {rate: 2, draws: run.Size(3, 1)}, {rate: 60, draws: 1}}
	header := []string{"scraped every", "method"}
	for _, l := range loads {
		header = append(header, fmt.Sprintf("%v requests/s", l.rate))
	}
	table := report.NewTable(header...)
	var summary string
	for _, interval := range []float64{15, 60} {
		methods := contestant.Dashboard(interval)
		var byLoad []board
		for _, l := range loads {
			byLoad = append(byLoad, scoreScenarios(run, methods, l, dashboardWarmUp))
		}
		for _, row := range dashboardRows(byLoad) {
			table.Add(append([]string{fmt.Sprintf("%v s", interval)}, row...)...)
		}
		if quiet, busier := byLoad[0], byLoad[1]; summary == "" {
			summary = fmt.Sprintf("With simulated traffic of %v requests a second and a scrape every %v s, the p99 that qewa exports has a typical error of %s. "+
				"At %v requests a second, the error is %s. With qewa's option for quiet series, that last case has an error of %s.",
				loads[1].rate, interval, busier.againstNative(), loads[0].rate, quiet.againstNative(), percent(quiet.entry(promQuietIndex).typical(p99)))
		}
	}
	stalls, err := stallTable(run)
	if err != nil {
		return report.Section{}, err
	}
	body, err := report.Fill(scrapedText, report.Fields{
		"errors": table.String(), "stalls": stalls, "stallEvery": strconv.Itoa(scenario.StallEvery), "stallInterval": strconv.Itoa(stallInterval),
	})
	return report.Section{Summary: summary, Body: body}, err
}

// dashboardRows has a method's name and its cell at each load. The two exporters
// share a row if their cells are the same.
func dashboardRows(byLoad []board) [][]string {
	var rows [][]string
	for m, method := range byLoad[0].methods {
		row := []string{method.Name}
		for _, b := range byLoad {
			row = append(row, b.dashboardCell(m))
		}
		if last := len(rows) - 1; (m == otelIndex || m == otelQuietIndex) && slices.Equal(row[1:], rows[last][1:]) {
			rows[last][0] = "promqewa or " + method.Name
			continue
		}
		rows = append(rows, row)
	}
	return rows
}

// dashboardCell has a method's typical error at p99 and, for an exporter, its
// verdict against the native histogram.
func (b board) dashboardCell(method int) string {
	e := b.entry(method)
	cell := percent(e.typical(p99))
	if method <= otelQuietIndex {
		cell += ", " + verdict(e.over(b.betterNative()).means()[p99])
	}
	return cell
}

// betterNative returns the native histogram at the range that has the lower error at p99.
func (b board) betterNative() entry {
	short, long := b.entry(nativeIndex), b.entry(native5MinIndex)
	if long.typical(p99) < short.typical(p99) {
		return long
	}
	return short
}

func (b board) againstNative() string {
	native := b.betterNative()
	return fmt.Sprintf("%s, against %s for %s", percent(b.entry(promIndex).typical(p99)), percent(native.typical(p99)), native.phrase())
}

const (
	stallInterval = 30
	// stallLine lies between the healthy p99 and a stall's latency, in seconds.
	stallLine = 1
)

// stallTable says how often each method's p99 shows recurring stalls.
func stallTable(run report.Run) (string, error) {
	panel := contestant.Dashboard(stallInterval)
	methods := slices.Concat(panel[:otelIndex], contestant.Peaks(stallInterval), panel[nativeIndex:native5MinIndex+1])
	header := []string{"stall", "requests"}
	for _, method := range methods {
		header = append(header, method.Name)
	}
	type stall struct {
		seconds, rate float64
	}
	stalls := []stall{{10, 5}, {10, 100}, {2, 5}, {2, 100}, {0.1, 100}}
	shares := work.Map(run.Log, "stalls", stalls, func(s stall) []float64 {
		in := scenario.RecurringStalls(s.seconds).Generate(s.rate, run.Size(125, 15)*scenario.StallEvery, 0)
		var row []float64
		for _, method := range methods {
			row = append(row, shareOver(stallLine, method.Settings[0].Replay(in)[3*scenario.StallEvery:]))
		}
		return row
	})
	table := report.NewTable(header...)
	for i, s := range stalls {
		row := []string{fmt.Sprintf("%v s", s.seconds), fmt.Sprintf("%v/s", s.rate)}
		for m, share := range shares[i] {
			if math.IsNaN(share) {
				return "", fmt.Errorf("%s exported no p99", methods[m].Name)
			}
			row = append(row, fmt.Sprintf("%.0f%%", 100*share))
		}
		table.Add(row...)
	}
	return table.String(), nil
}

// shareOver returns the share of the readings whose p99 is over the line, or NaN
// if any has no p99.
func shareOver(line float64, readings []stream.Reading) float64 {
	var over float64
	for _, reading := range readings {
		if reading[p99] == 0 {
			return math.NaN()
		}
		if reading[p99] > line {
			over++
		}
	}
	return over / float64(len(readings))
}
