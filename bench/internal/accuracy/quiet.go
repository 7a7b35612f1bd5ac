package accuracy

import (
	_ "embed"
	"errors"
	"fmt"
	"maps"
	"path/filepath"
	"strconv"

	"github.com/qewa-go/qewa/bench/internal/contestant"
	"github.com/qewa-go/qewa/bench/internal/report"
	"github.com/qewa-go/qewa/bench/internal/scenario"
	"github.com/qewa-go/qewa/internal/replay"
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
	all, rivals, kinds := board{methods: quietMethods(run)}, quantileTable("requests", "method"), quantileTable("requests", "scenarios")
	var byLoad []group
	for _, l := range loads {
		b := scoreScenarios(run, all.methods, l, scenario.WarmUp)
		byLoad, all.trials = append(byLoad, group{fmt.Sprintf("%v requests a second", l.rate), b}), append(all.trials, b.trials...)
		b.addRivals(rivals, l.String())
		steady, changing := b.ours().over(b.reference()).splitByChange(scenarioSeconds(run))
		kinds.Add(steady.means().row(l.String(), fmt.Sprintf("%d steady", len(steady)))...)
		kinds.Add(changing.means().row(l.String(), fmt.Sprintf("%d changing", len(changing)))...)
	}

	busy, busyTargets := compareWhenBusy(run)
	fields := report.Fields{
		"stretch": strconv.Itoa(quietStretch), "hours": fmt.Sprintf("%.1f", float64(scenarioSeconds(run)*quietStretch)/3600),
		"rivals": rivals.String(), "kinds": kinds.String(), "losses": all.quietLosses(scenarioNames(loads)), "busy": busy,
	}
	maps.Copy(fields, timeQuietIncidents(run, loads))
	body, err := report.Fill(quietText, fields)
	const quoted = 1 // the middle load
	section := report.Section{
		Summary: fmt.Sprintf("With one simulated request every %v seconds, %s %s", 1/loads[quoted].rate, byLoad[quoted].quietSummary(), fields["delaySummary"]),
		Body:    body,
		Targets: append(all.quietTargets("scenarios", 0.6, 0.6, 0.7), busyTargets...),
	}
	figure := scenarioFigure("qewa's error with a quiet window. Left is better, and a hollow dot is a tie with the exact five-minute window", byLoad)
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

// quietSummary ends a sentence that has named the streams, and adds another.
func (b board) quietSummary() string {
	rival := b.rival(replay.Native5Min)
	return fmt.Sprintf("qewa's typical error at p99 is %s by default, against %s for %s. "+
		"With a quiet window, an option that lets qewa draw on the last hour, it is %s.",
		percent(b.entry(plainIndex).typical(p99)), percent(rival.typical(p99)), rival.phrase(), percent(b.ours().typical(p99)))
}

// quietTargets takes a limit for each quantile.
func (b board) quietTargets(streams string, limits ...float64) report.Targets {
	var targets report.Targets
	for q, mean := range b.ours().over(b.reference()).means() {
		targets = append(targets, b.ratioTarget(mean, fmt.Sprintf("%s's error on quiet %s", stream.QuantileName(q), streams), limits[q]))
	}
	return targets
}

// quietLosses says where the quiet window does worse than the exact window, and
// than no quiet window. It takes a name for each trial.
func (b board) quietLosses(names []string) string {
	return b.lossReport("qewa with a quiet window", b.reference(), names) + "\n\n" + b.lossReport("the quiet window", b.entry(plainIndex), names)
}
