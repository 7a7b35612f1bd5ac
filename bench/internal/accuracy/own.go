package accuracy

import (
	"fmt"
	"io"
	"math"
	"path/filepath"
	"slices"
	"strings"
	"text/tabwriter"

	"github.com/qewa-go/qewa/bench/internal/contestant"
	"github.com/qewa-go/qewa/bench/internal/report"
	"github.com/qewa-go/qewa/internal/replay"
	"github.com/qewa-go/qewa/internal/score"
	"github.com/qewa-go/qewa/internal/stream"
	"github.com/qewa-go/qewa/internal/work"
)

// Own compares the tracker with histograms on a user's recording. It returns the
// text to print, and writes a plot into the folder.
func Own(r stream.Recording, dir string, log io.Writer) (string, error) {
	r.Checkpoints = throughTheEnd(r.Stream)
	methods := []replay.Method{replay.Tracker, replay.Reference, replay.Native, replay.NativeShort, replay.Native5Min, replay.Classic, replay.Classic5Min}
	readings := work.Map(log, "methods", methods, func(m replay.Method) []stream.Reading { return m.Settings[0].Replay(r.Stream) })
	path := filepath.Join(dir, r.Name+".png")
	if err := ownFigure(r, methods, readings).Save(path); err != nil {
		return "", err
	}

	var text strings.Builder
	whole := stream.Exact(r.Requests)
	fmt.Fprintf(&text, "%s requests in %s seconds. Over all of them, p50 is %s ms, p90 %s ms and p99 %s ms.\n", report.Count(len(r.Requests)),
		report.Number(r.Seconds()), report.Number(1000*whole[0]), report.Number(1000*whole[1]), report.Number(1000*whole[2]))
	for _, note := range r.Notes {
		fmt.Fprintln(&text, note)
	}
	if c := r.Source; c.Known() {
		fmt.Fprintf(&text, "This is the public recording %s, from github.com/%s (%s). The tracker was %s on it.\n",
			c.Name, c.Repository, c.Licence, map[bool]string{true: "fitted", false: "not fitted"}[c.Fitted])
	}
	fmt.Fprintf(&text, "\nHow far each reading was from the exact quantile of the next %d seconds (at least %d requests), on average:\n\n",
		stream.Horizon, stream.HorizonRequests)
	text.WriteString(ownTable(r.Stream, methods, readings))
	fmt.Fprintf(&text, "\nBetter and worse are beside qewa; tied is a difference inside the noise.\nwrote %s\n", path)
	return text.String(), nil
}

// throughTheEnd adds unscored checkpoints among the last requests, which have
// too few after them to give a truth but belong in the plot.
func throughTheEnd(s stream.Stream) []stream.Checkpoint {
	checkpoints := slices.Clip(s.Checkpoints)
	for _, r := range s.Requests[len(s.Requests)-stream.HorizonRequests:] {
		if at := math.Floor(r.At) + 1; at > checkpoints[len(checkpoints)-1].At {
			checkpoints = append(checkpoints, stream.Checkpoint{At: at})
		}
	}
	return checkpoints
}

func ownTable(s stream.Stream, methods []replay.Method, readings [][]stream.Reading) string {
	lines := []string{"method\t" + quantileName(0) + "\t" + quantileName(1) + "\t" + quantileName(p99)}
	ours := score.Readings(s, readings[contestant.TrackerIndex])
	for m, method := range methods {
		cells := []string{method.Name}
		for q, theirs := range score.Readings(s, readings[m]) {
			cell := percent(theirs.Mean())
			if m != contestant.TrackerIndex {
				cell += ", " + verdict(theirs.Over(ours[q]))
			}
			cells = append(cells, cell)
		}
		lines = append(lines, strings.Join(cells, "\t"))
	}
	var aligned strings.Builder
	table := tabwriter.NewWriter(&aligned, 0, 0, 3, ' ', 0)
	work.Must(fmt.Fprintln(table, strings.Join(lines, "\n")))
	work.Check(table.Flush())
	return aligned.String()
}
