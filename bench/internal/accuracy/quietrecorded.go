package accuracy

import (
	_ "embed"
	"fmt"
	"slices"

	"github.com/qewa-go/qewa/bench/internal/report"
	"github.com/qewa-go/qewa/internal/replay"
	"github.com/qewa-go/qewa/internal/stream"
	"github.com/qewa-go/qewa/internal/work"
)

//go:embed quietrecorded.md
var quietRecordedText string

// quietRate is in requests a second, over a whole recording.
const quietRate = 0.3

// QuietRecorded scores the quiet window on those of the recordings that are quiet.
func QuietRecorded(run report.Run, recordings []stream.Recording) (report.Section, error) {
	recordings = slices.DeleteFunc(slices.Clone(recordings), func(r stream.Recording) bool { return r.Rate() >= quietRate })
	if len(recordings) == 0 {
		none := fmt.Sprintf("No recording has under %v requests a second.", quietRate)
		return report.Section{Summary: none, Body: none}, nil
	}
	b := board{methods: quietMethods(run)}
	b.trials = work.Map(run.Log, "quiet recordings", recordings, func(r stream.Recording) trial { return runTrial(b.methods, r.Stream) })
	rivals, each := quantileTable("method"), quantileTable("recording", "requests", "fitted on or left out")
	b.addRivals(rivals)
	var names []string
	for i, ours := range b.ours().over(b.reference()) {
		r := recordings[i]
		names = append(names, report.Escape(displayName(r)))
		each.Add(ours.row(names[i], fmt.Sprintf("%.2g/s", r.Rate()), setOf(r))...)
	}
	slower, most := quietExceedanceTable(recordings, names)
	body, err := report.Fill(quietRecordedText, report.Fields{
		"rate": fmt.Sprint(quietRate), "rivals": rivals.String(), "each": each.String(), "losses": b.quietLosses(names), "slower": slower,
	})
	return report.Section{
		Summary: fmt.Sprintf("On %s of real traffic with under %v requests a second, %s "+
			"Only 1%% of requests should be slower than the latest p99, and on the worst recording %s are by default, or %s with the quiet window.",
			report.Counted(len(recordings), "recording"), quietRate, b.quietSummary(), percent(most[1]), percent(most[0])),
		Body: body,
		Targets: append(b.quietTargets("recordings", 0.85, 0.75, 0.6),
			report.Target{Name: "requests above p99 on the worst recording, in %", Against: "those with a reading", Measured: 100 * most[0], Limit: 3}),
	}, err
}

// quietExceedanceTable also returns each column's largest share above p99.
func quietExceedanceTable(recordings []stream.Recording, names []string) (string, []float64) {
	methods := []replay.Method{replay.QuietTracker, replay.Tracker, replay.QuietReference}
	table := report.NewTable("recording", "qewa, quiet window", "qewa, default options", replay.QuietReference.Name)
	most := make([]float64, len(methods))
	for i, r := range recordings {
		row := []string{names[i]}
		for m, method := range methods {
			counts := exceedancesOf(method.Settings[0], r.Requests)
			if counts.requests == 0 {
				row = append(row, "no reading")
				continue
			}
			covered := float64(counts.requests) / float64(len(r.Requests)-stream.WarmUpRequests)
			row, most[m] = append(row, fmt.Sprintf("%s (%s)", percent(counts.share(p99)), percent(covered))), max(most[m], counts.share(p99))
		}
		table.Add(row...)
	}
	return table.String(), most
}
