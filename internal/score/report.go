package score

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
	"text/tabwriter"

	"github.com/qewa-go/qewa/internal/stream"
	"github.com/qewa-go/qewa/internal/work"
)

var tableHeading = fmt.Sprintf(`The table has each method's mean error, so less is better. A method is read once a second, and
its reading is compared with the exact quantile of the requests that came next: those of %d
seconds, and at least %d. The words say how a method did beside qewa.`, stream.Horizon, stream.HorizonRequests)

const tableNotes = `An error of 10% is a reading about a tenth too high or too low, and 70% is off by a factor of two.
The time after a histogram is the range of its query, and the classic one has the default buckets.
The exact window is a yardstick: it is the true quantile of the last minute's requests.`

const variesNote = `"Varies" means that the difference changes a lot from one part of the log to another, as with an incident.`

// Report returns the text to print. Its last line is the conclusion.
func (c Comparison) Report() string {
	table, notes := c.table(), tableNotes
	if strings.Contains(table, string(varies)) {
		notes += "\n" + variesNote
	}
	paragraphs := []string{c.describeLog(), tableHeading, table, notes}
	if c.lulls.areCommon() {
		paragraphs = append(paragraphs, c.quietAdvice())
	}
	return strings.Join(append(paragraphs, c.conclusion()), "\n\n") + "\n"
}

func (c Comparison) describeLog() string {
	r := c.recording
	whole := stream.Exact(r.Requests)
	unit := timeUnitFor(r.Seconds())
	lines := []string{fmt.Sprintf("The log has %d requests in %.1f %s. Over all of them, p50 is %s, p90 %s and p99 %s.",
		len(r.Requests), r.Seconds()/unit.seconds, unit.name, latency(whole[0]), latency(whole[1]), latency(whole[2]))}
	if longestPause(r.Requests) > r.Seconds()/2 {
		lines = append(lines, "Most of that time is one pause, which is not scored. If there was none, look for a row with a wrong time.")
	}
	lines = append(lines, r.Notes...)
	if source := r.Source; source.Known() {
		fitted := "were not fitted on it"
		if source.Fitted {
			fitted = "were fitted on it, which flatters qewa"
		}
		lines = append(lines, fmt.Sprintf("This is the public recording %s, from github.com/%s (%s). qewa's constants %s.",
			source.Name, source.Repository, source.Licence, fitted))
	}
	return strings.Join(lines, "\n")
}

func longestPause(requests []stream.Request) (seconds float64) {
	for i := 1; i < len(requests); i++ {
		seconds = max(seconds, requests[i].At-requests[i-1].At)
	}
	return seconds
}

func (c Comparison) table() string {
	header, ours := []string{"method"}, []string{c.qewa.name}
	for q, errors := range c.qewa.errors {
		header, ours = append(header, stream.QuantileName(q)), append(ours, percent(errors))
	}
	others := append(slices.Clone(c.histograms), c.exact)
	if c.lulls.areCommon() {
		others = slices.Insert(others, 0, c.quiet)
	}
	lines := []string{strings.Join(header, "\t"), strings.Join(ours, "\t")}
	for _, other := range others {
		cells := []string{other.name}
		for q, errors := range other.errors {
			cells = append(cells, fmt.Sprintf("%s, %s", percent(errors), c.judge(errors, c.qewa.errors[q])))
		}
		lines = append(lines, strings.Join(cells, "\t"))
	}
	var aligned strings.Builder
	table := tabwriter.NewWriter(&aligned, 0, 0, 3, ' ', 0)
	work.Must(fmt.Fprint(table, strings.Join(lines, "\n")))
	work.Check(table.Flush())
	return aligned.String()
}

// conclusion compares qewa's p99 with the histograms'. qewa has its quiet window if
// the report advises one.
func (c Comparison) conclusion() string {
	ours, subject := c.qewa.errors[p99], "qewa's p99"
	if c.lulls.areCommon() && c.quietVerdict() == better {
		ours, subject = c.quiet.errors[p99], "qewa's p99 with a quiet window"
	}
	rival, v := c.bestHistogram(ours)
	theirs := rival.errors[p99]
	figures := fmt.Sprintf("its error was %s, against %s for the %s", percent(ours), percent(theirs), strings.Replace(rival.name, ", ", " over ", 1))
	closer, further := subject+" was closer to the truth than every histogram's", subject+" was further from the truth than a histogram's"
	switch {
	case v == worse:
		return fmt.Sprintf("On this log, %s: %s.", closer, figures)
	case v == better:
		return fmt.Sprintf("On this log, %s: %s.", further, figures)
	case v == aboutTheSame:
		return fmt.Sprintf("On this log, %s was about as close to the truth as a histogram's: %s.", subject, figures)
	case v == tooShort:
		return fmt.Sprintf("This log is too short to tell whether %s is closer to the truth than a histogram's: %s.", subject, figures)
	case ours.Mean() < theirs.Mean(): // Here and below, the verdict is "varies".
		return fmt.Sprintf("On average, %s, but the difference varies over the log: %s.", closer, figures)
	default:
		return fmt.Sprintf("On average, %s, but the difference varies over the log: %s.", further, figures)
	}
}

// bestHistogram returns the histogram to quote, and how the histograms did beside
// qewa at p99. It is the one with the least error, unless only others are surely
// better than qewa. The verdict is "worse" only if every histogram is surely worse.
func (c Comparison) bestHistogram(ours Errors) (result, verdict) {
	ranked := slices.SortedStableFunc(slices.Values(c.histograms), func(a, b result) int {
		return cmp.Compare(a.errors[p99].Mean(), b.errors[p99].Mean())
	})
	verdicts := make([]verdict, len(ranked))
	for i, histogram := range ranked {
		verdicts[i] = c.judge(histogram.errors[p99], ours)
	}
	if i := slices.Index(verdicts, better); i >= 0 {
		return ranked[i], better
	}
	if i := slices.IndexFunc(verdicts, func(v verdict) bool { return v != worse }); i >= 0 {
		return ranked[0], verdicts[i]
	}
	return ranked[0], worse
}
