package score

import (
	"fmt"
	"math"
	"slices"
	"sort"
	"time"

	"github.com/qewa-go/qewa/internal/rule"
	"github.com/qewa-go/qewa/internal/stream"
)

// lulls describes the times at which a stream is quiet enough for a quiet window to
// act. The mean rate cannot tell that: one busy hour hides a quiet day, and one
// long pause makes a busy log look quiet.
type lulls struct {
	// share is their part of the scored checkpoints.
	share float64
	// gap is the typical number of seconds between two requests at those times.
	gap float64
}

func findLulls(s stream.Stream) lulls {
	var gaps []float64
	scored := 0
	for _, c := range s.Checkpoints {
		if !c.Scored {
			continue
		}
		scored++
		next := s.Requests[sort.Search(len(s.Requests), func(i int) bool { return s.Requests[i].At >= c.At }):]
		next = next[:min(len(next), rule.QuietLoad)]
		if span := next[len(next)-1].At - next[0].At; span > stream.LongWindow {
			gaps = append(gaps, span/float64(len(next)-1))
		}
	}
	if len(gaps) == 0 {
		return lulls{}
	}
	slices.Sort(gaps)
	return lulls{float64(len(gaps)) / float64(scored), gaps[len(gaps)/2]}
}

// areCommon reports whether a quiet window is worth trying. It takes a fifth of the
// time, because even a busy log looks quiet for a few seconds before each pause.
func (l lulls) areCommon() bool { return l.share >= 0.2 }

// quietWindow follows the manual's advice: an hour, or as many hours as hold about
// a hundred requests. Latency from more than a day ago is no longer "now".
func (l lulls) quietWindow() time.Duration {
	const enoughRequests, mostHours = 100, 24
	return time.Duration(min(math.Ceil(enoughRequests*l.gap/time.Hour.Seconds()), mostHours)) * time.Hour
}

// quietVerdict goes by p99, which is the quantile that few requests hurt most.
func (c Comparison) quietVerdict() verdict { return c.judge(c.quiet.errors[p99], c.qewa.errors[p99]) }

func (c Comparison) quietAdvice() string {
	option := "time.Hour"
	if hours := c.lulls.quietWindow().Hours(); hours > 1 {
		option = fmt.Sprintf("%.0f*time.Hour", hours)
	}
	intro := fmt.Sprintf("For %.0f%% of the time that is scored, this log has fewer than %d requests a minute: typically %s.\nSo qewa was also run with WithQuietWindow(%s).\n",
		100*c.lulls.share, rule.QuietLoad, pace(1/c.lulls.gap), option)
	with, without := percent(c.quiet.errors[p99]), percent(c.qewa.errors[p99])
	switch c.quietVerdict() {
	case better:
		return intro + fmt.Sprintf("Set that option: it lowers the error of p99 from %s to %s. A change then takes some tens of requests\n"+
			"to show. Leave it off if this is one of many replicas that get a few requests a second between them.", without, with)
	case worse:
		return intro + fmt.Sprintf("Leave that option off: it raises the error of p99 from %s to %s.", without, with)
	case aboutTheSame:
		return intro + "You can leave that option off, since it does little for p99 here."
	case varies:
		return intro + "Whether that helps varies over the log. It usually does below about one request a second."
	default:
		return intro + "The log is too short to tell whether that helps. It usually does below about one request a second."
	}
}
