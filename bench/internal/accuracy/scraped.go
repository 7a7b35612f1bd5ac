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
	"github.com/qewa-go/qewa/internal/score"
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
	header := []string{"scraped every", "p99's error at"}
	for _, l := range loads {
		header = append(header, l.String())
	}
	table := report.NewTable(header...)
	var summary string
	for _, interval := range []float64{15, 60} {
		methods := contestant.Dashboard(interval)
		var byLoad []board
		for _, l := range loads {
			byLoad = append(byLoad, scoreScenarios(run, methods, l, dashboardWarmUp))
		}
		for m, method := range methods {
			row := []string{fmt.Sprintf("%v s", interval), method.Name}
			for _, b := range byLoad {
				row = append(row, b.dashboardCell(m))
			}
			table.Add(row...)
		}
		if quiet, b := byLoad[0], byLoad[1]; summary == "" {
			summary = fmt.Sprintf("At %v requests a second, scraped every %v s, promqewa's error as a multiple of a native histogram's over one minute is %v. "+
				"At %v a second and against five minutes it is %v; with a quiet window, %v.",
				loads[1].rate, interval, b.entry(promIndex).over(b.entry(nativeIndex)).means(), loads[0].rate,
				quiet.entry(promIndex).over(quiet.entry(native5MinIndex)).means(), quiet.entry(promQuietIndex).over(quiet.entry(native5MinIndex)).means())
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

// dashboardCell has the geometric mean of a method's p99 error and, for an
// exporter, its verdict against the native histogram at its better range.
func (b board) dashboardCell(method int) string {
	e := b.entry(method)
	var logs float64
	for _, s := range e.scores {
		logs += math.Log(max(s[p99].Mean(), score.Negligible))
	}
	cell := percent(math.Exp(logs / float64(len(e.scores))))
	if method <= otelQuietIndex {
		rival := b.entry(nativeIndex)
		if long := b.entry(native5MinIndex); long.over(rival).means()[p99].Value < 1 {
			rival = long
		}
		cell += ", " + verdict(e.over(rival).means()[p99])
	}
	return cell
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
	header := []string{"p99 over 1 s, share of scrapes"}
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
		row := []string{fmt.Sprintf("%v s stalls, %v/s", s.seconds, s.rate)}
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
