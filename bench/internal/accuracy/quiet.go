package accuracy

import (
	"cmp"
	_ "embed"
	"errors"
	"fmt"
	"maps"
	"path/filepath"
	"slices"
	"strconv"

	"github.com/qewa-go/qewa/bench/internal/contestant"
	"github.com/qewa-go/qewa/bench/internal/report"
	"github.com/qewa-go/qewa/bench/internal/scenario"
	"github.com/qewa-go/qewa/internal/replay"
	"github.com/qewa-go/qewa/internal/score"
	"github.com/qewa-go/qewa/internal/stream"
)

//go:embed quiet.md
var quietText string

// quietStretch makes the unscored start of a scenario as long as the five-minute window.
const quietStretch = stream.UsualWindow / scenario.WarmUp

// plainIndex is the place in quietMethods of the tracker without a quiet window.
const plainIndex = contestant.ReferenceIndex + 1

// quietMethods puts the tracker with a quiet window where a board has ours.
func quietMethods(run report.Run) []replay.Method {
	methods := []replay.Method{contestant.TrackerIndex: replay.QuietTracker, contestant.ReferenceIndex: replay.QuietReference, plainIndex: replay.Tracker}
	if run.NoPeers {
		return methods
	}
	return append(methods, replay.Native5Min, replay.Classic5Min)
}

// Quiet measures what a quiet window gains and costs on generated streams.
func Quiet(run report.Run) (report.Section, error) {
	loads := []load{{0.02, run.Size(12, 1), quietStretch}, {0.1, run.Size(6, 1), quietStretch}, {0.5, run.Size(3, 1), quietStretch}}
	all, rivals := board{methods: quietMethods(run)}, quantileTable("rate", "error ÷ exact five-minute window's")
	kinds := quantileTable("rate", "scenarios")
	var byLoad []group
	var names []string
	for _, l := range loads {
		b := scoreScenarios(run, all.methods, l, scenario.WarmUp)
		byLoad, all.trials = append(byLoad, group{fmt.Sprintf("%v requests a second", l.rate), b}), append(all.trials, b.trials...)
		b.addRivals(rivals, l.String())
		steady, changing := b.ours().over(b.reference()).splitByChange(scenarioSeconds(run))
		kinds.Add(steady.means().row(l.String(), fmt.Sprintf("%d steady", len(steady)))...)
		kinds.Add(changing.means().row(l.String(), fmt.Sprintf("%d changing", len(changing)))...)
		for _, s := range scenario.All() {
			names = append(names, fmt.Sprintf("%s at %v", s.Name, l))
		}
	}
	all.addRivals(rivals, "all")

	busy, busyTargets := compareWhenBusy(run)
	fields := report.Fields{
		"stretch": strconv.Itoa(quietStretch), "hours": fmt.Sprintf("%.1f", float64(scenarioSeconds(run)*quietStretch)/3600),
		"rivals": rivals.String(), "kinds": kinds.String(), "losses": all.lossTable(names), "busy": busy,
	}
	maps.Copy(fields, timeQuietIncidents(run, loads))
	body, err := report.Fill(quietText, fields)
	section := report.Section{
		Summary: all.quietSummary() + " " + fields["delaySummary"], Body: body,
		Targets: append(all.quietTargets("scenarios", 0.6, 0.6, 0.7), busyTargets...),
	}
	figure := scenarioFigure("The error with a quiet window. A hollow dot is tied with the exact five-minute window", byLoad)
	return section, errors.Join(err, figure.Save(filepath.Join(run.Images, "quiet-streams.png")))
}

// splitByChange takes a comparison on every scenario.
func (c comparison) splitByChange(seconds int) (steady, changing comparison) {
	for i, s := range scenario.All() {
		if s.Changes(seconds) {
			changing = append(changing, c[i])
		} else {
			steady = append(steady, c[i])
		}
	}
	return steady, changing
}

func (b board) quietSummary() string {
	return fmt.Sprintf("As a multiple of an exact five-minute window's, the tracker's error is %v. With a quiet window of an hour it is %v.",
		b.entry(plainIndex).over(b.reference()).means(), b.ours().over(b.reference()).means())
}

// quietTargets takes a limit for each quantile.
func (b board) quietTargets(streams string, limits ...float64) report.Targets {
	var targets report.Targets
	for q, mean := range b.ours().over(b.reference()).means() {
		target := ratioTarget(mean, fmt.Sprintf("%s's error on quiet %s", quantileName(q), streams), limits[q])
		target.Against = b.reference().name
		targets = append(targets, target)
	}
	return targets
}

// lossTable says where the quiet window does worse than the exact window, and
// than no quiet window. It takes a name for each trial.
func (b board) lossTable(names []string) string {
	table := report.NewTable("against", "the quiet window", "its largest losses, as a multiple of the other's error")
	plain := b.entry(plainIndex)
	plain.name = "the tracker without it"
	for _, other := range []entry{b.reference(), plain} {
		table.Add(other.name, b.record(other), report.List(b.ours().over(other).largestLosses(names)))
	}
	return table.String()
}

// largestLosses describes the worst few of the results that are worse beyond the noise.
func (c comparison) largestLosses(names []string) []string {
	const most = 5
	type loss struct {
		where string
		score.Ratio
	}
	var losses []loss
	for i, trial := range c {
		for q, r := range trial {
			if r.Worse() {
				losses = append(losses, loss{names[i] + ", " + quantileName(q), r})
			}
		}
	}
	slices.SortStableFunc(losses, func(a, b loss) int { return cmp.Compare(b.Value, a.Value) })
	var items []string
	for _, l := range losses[:min(len(losses), most)] {
		items = append(items, fmt.Sprintf("%s (%s×)", l.where, report.Number(l.Value)))
	}
	return items
}
