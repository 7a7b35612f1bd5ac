package accuracy

import (
	"fmt"
	"math"
	"slices"

	"github.com/qewa-go/qewa/bench/internal/report"
	"github.com/qewa-go/qewa/bench/internal/scenario"
	"github.com/qewa-go/qewa/internal/replay"
	"github.com/qewa-go/qewa/internal/work"
)

// compareWhenBusy measures how much a quiet window changes a series that does not need one.
func compareWhenBusy(run report.Run) (string, report.Targets) {
	const limit = 5 // percent
	methods := []replay.Method{replay.QuietTracker, replay.Tracker}
	loads := []load{{rate: 10, draws: 3}, {rate: 60, draws: 1}, {rate: 600, draws: 1}}
	if run.Quick {
		loads = []load{{rate: 10, draws: 1}}
	}
	var mostError, mostOnAStream, mostTime float64
	for _, l := range loads {
		b := scoreScenarios(run, methods, l, scenario.WarmUp)
		c := b.ours().over(b.reference())
		times := work.Map(run.Log, "incidents at "+l.String(), scenario.Incidents(), func(incident scenario.Incident) float64 {
			r := drill{incident, load{rate: l.rate, draws: run.Size(7, 1)}}.run(methods)
			return max(math.Abs(r[0].starts.total()/r[1].starts.total()-1), math.Abs(r[0].ends.total()/r[1].ends.total()-1))
		})
		mostError, mostOnAStream = max(mostError, comparison{c.means()}.largestChange()), max(mostOnAStream, c.largestChange())
		mostTime = max(mostTime, slices.Max(times))
	}
	text := fmt.Sprintf("At %s requests a second, the quiet window changes the typical error by at most %s of its value, up or down. "+
		"The largest such change is %s for any one scenario's error, and %s for the time that an incident or a recovery takes to show.",
		rateList(loads), percent(mostError), percent(mostOnAStream), percent(mostTime))
	from := fmt.Sprintf(" from %v up, in %%", loads[0])
	return text, report.Targets{
		{Name: "change in mean error" + from, Against: "no quiet window", Measured: 100 * mostError, Limit: limit},
		{Name: "change in incident times" + from, Against: "no quiet window", Measured: 100 * mostTime, Limit: limit},
	}
}

// largestChange returns how far from 1 the farthest ratio is, on either side.
func (c comparison) largestChange() float64 {
	var largest float64
	for _, trial := range c {
		for _, r := range trial {
			largest = max(largest, math.Abs(r.Value-1))
		}
	}
	return largest
}

// total counts a change that was never seen as the whole aftermath.
func (d delays) total() float64 {
	var total float64
	for _, delay := range d {
		total += min(delay, aftermath)
	}
	return total
}
