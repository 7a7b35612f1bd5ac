package accuracy

import (
	_ "embed"
	"errors"
	"fmt"
	"maps"
	"path/filepath"
	"strconv"

	"gonum.org/v1/plot"

	"github.com/qewa-go/qewa/bench/internal/chart"
	"github.com/qewa-go/qewa/bench/internal/contestant"
	"github.com/qewa-go/qewa/bench/internal/report"
	"github.com/qewa-go/qewa/bench/internal/scenario"
	"github.com/qewa-go/qewa/internal/replay"
	"github.com/qewa-go/qewa/internal/stream"
	"github.com/qewa-go/qewa/internal/work"
)

//go:embed synthetic.md
var syntheticText string

// load is a request rate. Slow streams are the noisiest, so they get more draws.
type load struct {
	rate  float64
	draws int
	// stretch, if set, slows the scenario down, so that a quiet rate puts enough
	// requests in each of its phases. Checkpoints are then so many seconds apart.
	stretch float64
}

func (l load) String() string { return fmt.Sprintf("%v/s", l.rate) }

func (l load) generate(s scenario.Scenario, seconds int) []stream.Stream {
	draws := make([]stream.Stream, l.draws)
	stretch := max(l.stretch, 1)
	for seed := range draws {
		draws[seed] = s.Generate(l.rate*stretch, seconds, uint64(seed))
		draws[seed].Stretch(stretch)
	}
	return draws
}

func allMethods(run report.Run) []replay.Method {
	methods := contestant.All(run.Size(12, 4))
	if run.NoPeers {
		return methods[:contestant.ReferenceIndex+1]
	}
	return methods
}

func scenarioSeconds(run report.Run) int { return run.Size(1260, 200) }

// scoreScenarios returns a board of all the scenarios at one load, with their first seconds unscored.
func scoreScenarios(run report.Run, methods []replay.Method, l load, warmUp int) board {
	return board{methods, work.Map(run.Log, "streams at "+l.String(), scenario.All(), func(s scenario.Scenario) trial {
		draws := l.generate(s, scenarioSeconds(run))
		for _, draw := range draws {
			for i := range warmUp {
				draw.Checkpoints[i].Scored = false
			}
		}
		return runTrial(methods, draws...)
	})}
}

// Synthetic scores the methods on generated streams and times incidents.
func Synthetic(run report.Run) (report.Section, error) {
	loads := []load{{rate: 1.5, draws: 3}, {rate: 12, draws: 2}, {rate: 90, draws: 1}, {rate: 600, draws: 1}}
	if run.Quick {
		loads = []load{{rate: 1.5, draws: 1}, {rate: 90, draws: 1}}
	}
	all := board{methods: allMethods(run)}
	var byLoad []group
	for _, l := range loads {
		b := scoreScenarios(run, all.methods, l, scenario.WarmUp)
		byLoad, all.trials = append(byLoad, group{fmt.Sprintf("%v requests a second", l.rate), b}), append(all.trials, b.trials...)
	}
	rivals := quantileTable("method")
	all.addRivals(rivals)

	fields := report.Fields{
		"scenarios": strconv.Itoa(len(scenario.All())), "seconds": report.Count(scenarioSeconds(run)), "warmUp": strconv.Itoa(scenario.WarmUp),
		"rates": rateList(loads), "rivals": rivals.String(), "multiples": all.ours().over(all.reference()).means().String(),
		"betterMethods": all.beatenBy("these streams"), "losses": all.lossReport("qewa", all.reference(), scenarioNames(loads)),
	}
	maps.Copy(fields, timeIncidents(run))
	body, err := report.Fill(syntheticText, fields)
	rival := all.rival(replay.Native)
	section := report.Section{
		Summary: fmt.Sprintf("On simulated traffic, qewa's typical error is %s. For %s, it is %s. %s",
			all.ours().typicalErrors(), rival.phrase(), rival.typicalErrors(), fields["incidentSummary"]),
		Body:    body,
		Targets: report.Targets{all.meanTarget("each quantile's mean error", 0.7), all.worstTarget("error on the worst stream", 2)},
	}
	each := scenarioFigure("qewa's error in each scenario. Left is better, and a hollow dot is a tie with the exact one-minute window", byLoad)
	return section, errors.Join(err,
		rankingFigure(group{"all synthetic streams", all}).Save(filepath.Join(run.Images, "synthetic-methods.png")),
		each.Save(filepath.Join(run.Images, "synthetic-streams.png")),
		incidentFigure().Save(filepath.Join(run.Images, "incident.png")))
}

func rateList(loads []load) string {
	var rates []string
	for _, l := range loads {
		rates = append(rates, fmt.Sprint(l.rate))
	}
	return joinWithAnd(rates)
}

// scenarioNames names the trials of a board that has every scenario at each load.
func scenarioNames(loads []load) []string {
	var names []string
	for _, l := range loads {
		for _, s := range scenario.All() {
			names = append(names, fmt.Sprintf("%q at %v", s.Name, l))
		}
	}
	return names
}

func scenarioFigure(title string, byLoad []group) chart.Figure {
	var names []string
	for _, s := range scenario.All() {
		names = append(names, s.Name)
	}
	relative, absolute := make([]*plot.Plot, len(byLoad)), make([]*plot.Plot, len(byLoad))
	for i, g := range byLoad {
		relative[i], absolute[i] = g.streamPanels()
	}
	return dotFigure(title, names, relative, absolute)
}
