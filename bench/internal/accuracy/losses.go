package accuracy

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/qewa-go/qewa/bench/internal/report"
	"github.com/qewa-go/qewa/internal/score"
	"github.com/qewa-go/qewa/internal/stream"
)

// contest is two methods' errors at one quantile of one stream.
type contest struct {
	where        string
	ours, theirs float64
	ratio        score.Ratio
}

func (c contest) String() string {
	return fmt.Sprintf("%s, with an error of %s against %s", c.where, percent(c.ours), percent(c.theirs))
}

// contests takes a name for each trial. The one in which e does worst beside the other comes first.
func (e entry) contests(other entry, names []string) []contest {
	var contests []contest
	for i, trial := range e.over(other) {
		for q, r := range trial {
			contests = append(contests, contest{stream.QuantileName(q) + " of " + names[i], e.scores[i][q].Mean(), other.scores[i][q].Mean(), r})
		}
	}
	slices.SortStableFunc(contests, func(a, b contest) int { return cmp.Compare(b.ratio.Value, a.ratio.Value) })
	return contests
}

// largestLosses describes the first few contests that are lost beyond the noise.
func largestLosses(contests []contest) []string {
	const most = 5
	var losses []string
	for _, c := range contests {
		if c.ratio.Worse() && len(losses) < most {
			losses = append(losses, c.String())
		}
	}
	return losses
}

// lossReport gives our record against another entry, and says where we do worst.
func (b board) lossReport(ourName string, other entry, names []string) string {
	contests := b.ours().contests(other, names)
	paragraphs := []string{fmt.Sprintf("Against %s, %s %s.", other.phrase(), ourName, b.record(other))}
	switch losses := largestLosses(contests); len(losses) {
	case 0:
	case 1:
		paragraphs[0] += " The loss is at " + losses[0] + "."
	default:
		paragraphs[0] += " Its largest losses are:"
		paragraphs = append(paragraphs, report.Bullets(losses))
	}
	// A tie can hide a large error that comes from one short spell.
	if worst := contests[0]; worst.ratio.Value > 1 && worst.ratio.Tied() {
		paragraphs = append(paragraphs, fmt.Sprintf("Its worst result in that comparison is at %v. "+
			"That counts as a tie only because the difference varies so much from one part of the stream to the next.", worst))
	}
	return strings.Join(paragraphs, "\n\n")
}
