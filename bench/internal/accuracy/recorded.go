package accuracy

import (
	_ "embed"
	"errors"
	"fmt"
	"path/filepath"
	"slices"
	"strconv"
	"strings"

	"gonum.org/v1/plot"

	"github.com/qewa-go/qewa/bench/internal/report"
	"github.com/qewa-go/qewa/internal/stream"
	"github.com/qewa-go/qewa/internal/work"
)

//go:embed recorded.md
var recordedText string

// The sets of recordings, which are reported apart.
const (
	leftOut = "left out"
	fitted  = "fitted on"
	unknown = "other"
)

func setOf(r stream.Recording) string {
	switch {
	case !r.Source.Known():
		return unknown
	case r.Source.Fitted:
		return fitted
	default:
		return leftOut
	}
}

// set is a group of recordings with its results.
type set struct {
	group
	recordings []stream.Recording
}

// Recorded scores the methods on recordings.
func Recorded(run report.Run, recordings []stream.Recording) (report.Section, error) {
	methods := allMethods(run)
	trials := work.Map(run.Log, "recordings", recordings, func(r stream.Recording) trial { return runTrial(methods, r.Stream) })
	var sets []set
	for _, title := range []string{leftOut, fitted, unknown} {
		s := set{group: group{title, board{methods: methods}}}
		for i, r := range recordings {
			if setOf(r) == title {
				s.trials, s.recordings = append(s.trials, trials[i]), append(s.recordings, r)
			}
		}
		if len(s.trials) > 0 {
			sets = append(sets, s)
		}
	}

	rivals := quantileTable("recordings", "error ÷ exact window's")
	var targets report.Targets
	var means, betterMethods []string
	for _, s := range sets {
		s.addRivals(rivals, s.title)
		limit := map[string]float64{leftOut: 0.97, fitted: 1, unknown: 1}[s.title]
		targets = append(targets, s.meanTarget("each quantile's mean on those "+s.title, limit))
		means = append(means, fmt.Sprintf("%v on %s", s.ours().over(s.reference()).means(), s.describe()))
		betterMethods = append(betterMethods, s.title+", "+s.betterMethods())
	}
	all := board{methods, trials}
	targets = append(targets, ratioTarget(all.ours().over(all.reference()).worst(), "worst recording", 1.5))

	body, err := report.Fill(recordedText, report.Fields{
		"horizon": strconv.Itoa(stream.Horizon), "horizonRequests": strconv.Itoa(stream.HorizonRequests),
		"warmUp": strconv.Itoa(stream.WarmUpRequests), "maxScored": report.Count(stream.MaxScored),
		"rivals": rivals.String(), "targets": targets.List(), "betterMethods": strings.Join(betterMethods, ". On those "),
		"exceedances": exceedanceTable(sets), "sources": sourceList(sets),
	})
	summary := fmt.Sprintf("That multiple is %s. %s", strings.Join(means, "; and "), targets.Summary())
	return report.Section{Summary: summary, Body: body}, errors.Join(err, saveRecordedFigures(run.Images, sets))
}

func (s set) describe() string {
	return strconv.Itoa(len(s.recordings)) + map[string]string{
		leftOut: " recordings left out of the fit", fitted: " that the tracker was fitted on", unknown: " of unknown source",
	}[s.title]
}

// displayName keeps a file from passing for a public recording by its name.
func displayName(r stream.Recording) string {
	if r.Source.Known() {
		return r.Source.Name
	}
	return r.Name
}

func saveRecordedFigures(dir string, sets []set) error {
	var groups []group
	var names []string
	all := group{board: board{methods: sets[0].methods}}
	for _, s := range sets {
		groups, all.trials = append(groups, group{s.describe(), s.board}), append(all.trials, s.trials...)
		for _, r := range s.recordings {
			names = append(names, fmt.Sprintf("%s (%s)", displayName(r), s.title))
		}
	}
	relative, absolute := all.streamPanels()
	each := dotFigure("The tracker's error on each recording. A hollow dot is tied with the exact one-minute window",
		names, []*plot.Plot{relative}, []*plot.Plot{absolute})
	return errors.Join(rankingFigure(groups...).Save(filepath.Join(dir, "recorded-methods.png")), each.Save(filepath.Join(dir, "recorded-streams.png")))
}

func sourceList(sets []set) string {
	var items []string
	for _, s := range sets {
		for _, r := range s.recordings {
			credit := "source not known"
			if c := r.Source; c.Known() {
				credit = fmt.Sprintf("%s ([%s@%s](https://github.com/%[2]s/tree/%[3]s), %s)", c.About, c.Repository, c.Commit, c.Licence)
			}
			items = append(items, fmt.Sprintf("- %s: %s", report.Escape(displayName(r)), credit))
		}
	}
	slices.Sort(items)
	return strings.Join(items, "\n")
}
