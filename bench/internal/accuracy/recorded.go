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
	"github.com/qewa-go/qewa/internal/replay"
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

	rivals := quantileTable("recordings", "method")
	var targets report.Targets
	var typical, betterMethods []string
	for _, s := range sets {
		s.addRivals(rivals, fmt.Sprintf("%d %s", len(s.recordings), s.title))
		limit := map[string]float64{leftOut: 0.97, fitted: 1, unknown: 1}[s.title]
		targets = append(targets, s.meanTarget("each quantile's mean error, "+s.heading(), limit))
		rival := s.rival(replay.Native)
		typical = append(typical, fmt.Sprintf("On %s, qewa's typical error at p99 is %s, against %s for %s.",
			s.describe(), percent(s.ours().typical(p99)), percent(rival.typical(p99)), rival.phrase()))
		betterMethods = append(betterMethods, s.beatenBy("the "+s.heading()))
	}
	all := board{methods, trials}
	var names []string
	for _, r := range recordings {
		names = append(names, report.Escape(displayName(r)))
	}

	body, err := report.Fill(recordedText, report.Fields{
		"horizon": strconv.Itoa(stream.Horizon), "horizonRequests": strconv.Itoa(stream.HorizonRequests),
		"warmUp": strconv.Itoa(stream.WarmUpRequests), "maxScored": report.Count(stream.MaxScored),
		"rivals": rivals.String(), "betterMethods": strings.Join(betterMethods, "\n"), "losses": all.lossReport("qewa", all.reference(), names),
		"exceedances": exceedanceTable(sets), "sources": sourceList(sets),
	})
	summary := fmt.Sprintf("%s Compared with the exact quantile of the last minute, qewa does worst at %v.",
		strings.Join(typical, " "), all.ours().contests(all.reference(), names)[0])
	section := report.Section{Summary: summary, Body: body, Targets: append(targets, all.worstTarget("error on the worst recording", 1.5))}
	return section, errors.Join(err, saveRecordedFigures(run.Images, sets))
}

func (s set) heading() string {
	return "recordings " + map[string]string{leftOut: "left out of the fit", fitted: "used in the fit", unknown: "of unknown source"}[s.title]
}

// describe counts the set's recordings, for the summary.
func (s set) describe() string {
	return report.Counted(len(s.recordings), "real log") + map[string]string{
		leftOut: " that qewa's constants were not fitted on", fitted: " that qewa's constants were fitted on", unknown: " of unknown source",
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
		groups, all.trials = append(groups, group{s.heading(), s.board}), append(all.trials, s.trials...)
		for _, r := range s.recordings {
			names = append(names, fmt.Sprintf("%s (%s)", displayName(r), s.title))
		}
	}
	relative, absolute := all.streamPanels()
	each := dotFigure("qewa's error on each recording. Left is better, and a hollow dot is a tie with the exact one-minute window",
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
