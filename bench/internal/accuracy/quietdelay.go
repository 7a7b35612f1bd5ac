package accuracy

import (
	"fmt"
	"math"
	"strconv"

	"github.com/qewa-go/qewa/bench/internal/report"
	"github.com/qewa-go/qewa/bench/internal/scenario"
	"github.com/qewa-go/qewa/internal/replay"
	"github.com/qewa-go/qewa/internal/work"
)

// timeQuietIncidents stretches each incident until it has one request for each
// reading, on average. A delay in readings is then also one in requests.
func timeQuietIncidents(run report.Run, loads []load) report.Fields {
	methods := []replay.Method{replay.QuietTracker, replay.Tracker, replay.Native5Min}
	names := []string{"qewa, quiet window", "qewa, default options", replay.Native5Min.Name}
	if run.NoPeers {
		methods[2], names[2] = replay.QuietReference, replay.QuietReference.Name
	}
	draws := run.Size(21, 1)
	var drills []drill
	for _, incident := range scenario.QuietIncidents() {
		for _, l := range loads {
			drills = append(drills, drill{incident, load{l.rate, draws, 1 / l.rate}})
		}
	}
	results := work.Map(run.Log, "quiet incidents", drills, func(d drill) []response { return d.run(methods) })

	shows := compareDelays(drills, results, names, func(d drill, r response) delays {
		if d.AtBirth {
			return nil
		}
		return r.starts
	})
	settles := compareDelays(drills, results, names, func(_ drill, r response) delays { return r.settles })
	rival := phrase(methods[2].Name)
	return report.Fields{
		"shows": shows.table, "showsLost": shows.describeLost(rival), "settles": settles.table, "settlesLost": settles.describeLost(rival),
		"incidentKinds": incidentList(scenario.QuietIncidents()[len(scenario.Incidents()):]), "incidentDraws": report.Counted(draws, "random run"),
		"incidentRequests": strconv.Itoa(scenario.IncidentEnd - scenario.IncidentStart), "aftermath": strconv.Itoa(aftermath),
		"hold": strconv.Itoa(hold), "settledBelow": strconv.Itoa(settledBelow),
		"delaySummary": fmt.Sprintf("A long memory delays the return to normal after an incident: "+
			"the longest wait at any rate tested is %s with the quiet window, against %s for %s.",
			duration(settles.longest[0]), duration(settles.longest[2]), rival),
	}
}

// delayResult is a table of delays, with what a summary needs of it.
type delayResult struct {
	table string
	// lost counts the rows in which the last method beats the first beyond the noise.
	rows, lost int
	// longest has each method's longest median, in seconds.
	longest []float64
}

func (r delayResult) describeLost(rival string) string {
	return fmt.Sprintf("In %d of the %d cases, %s is clearly sooner than qewa with a quiet window.", r.lost, r.rows, rival)
}

// compareDelays has a row for each drill that has such delays.
func compareDelays(drills []drill, results [][]response, names []string, pick func(drill, response) delays) delayResult {
	table := drillTable(names)
	result := delayResult{longest: make([]float64, len(names))}
	for i, d := range drills {
		ours := pick(d, results[i][0])
		if ours == nil {
			continue
		}
		row := d.cells()
		for m, r := range results[i] {
			theirs := pick(d, r)
			row = append(row, report.Bold(requestsAndTime(theirs.median(), d.rate), theirs.sooner(ours)))
			result.longest[m] = max(result.longest[m], theirs.median()/d.rate)
			if m == len(names)-1 && theirs.sooner(ours) {
				result.lost++
			}
		}
		table.Add(row...)
		result.rows++
	}
	result.table = table.String()
	return result
}

func requestsAndTime(requests, rate float64) string {
	if math.IsInf(requests, 1) {
		return "never"
	}
	return fmt.Sprintf("%v (%s)", requests, duration(requests/rate))
}

func duration(seconds float64) string {
	switch {
	case math.IsInf(seconds, 1):
		return "longer than the test"
	case seconds < 120:
		return fmt.Sprintf("%.0f s", seconds)
	default:
		return fmt.Sprintf("%.0f min", seconds/60)
	}
}
