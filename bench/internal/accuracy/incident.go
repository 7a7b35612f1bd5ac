package accuracy

import (
	"fmt"
	"math"
	"slices"
	"strconv"

	"gonum.org/v1/gonum/stat"

	"github.com/qewa-go/qewa/bench/internal/report"
	"github.com/qewa-go/qewa/bench/internal/scenario"
	"github.com/qewa-go/qewa/internal/replay"
	"github.com/qewa-go/qewa/internal/score"
	"github.com/qewa-go/qewa/internal/stream"
	"github.com/qewa-go/qewa/internal/work"
)

// hold is the number of readings in a row that must agree before a change
// counts as seen, so that a noisy method gains nothing by a lucky one.
const hold = 10

// settledBelow is the multiple of the healthy quantile under which a reading is
// back to normal. After a deep outage, halfway down is still far from that.
const settledBelow = 2

// timing is in readings, which are a second apart unless the stream is stretched.
// It is infinite for a change that was never seen.
type timing struct {
	start, end, settled float64
	// falseAlarms counts the readings over the line while the service was
	// healthy, apart from those that end already counts.
	falseAlarms float64
}

// timeIncident draws a line halfway, on a log scale, between the healthy and the
// troubled quantile, and times the readings' crossings.
func timeIncident(s stream.Stream, readings []stream.Reading, q int) timing {
	healthy := s.Checkpoints[0].Truth[q]
	line := math.Sqrt(healthy * s.Checkpoints[scenario.IncidentStart].Truth[q])
	over := make([]bool, len(readings)) // over[i] is read at second i+1
	high := make([]bool, len(readings))
	for i, reading := range readings {
		over[i], high[i] = reading[q] > line, reading[q] > settledBelow*healthy
	}
	t := timing{
		start:   secondsUntil(true, over[scenario.IncidentStart:scenario.IncidentEnd]),
		end:     secondsUntil(false, over[scenario.IncidentEnd:]),
		settled: secondsUntil(false, high[scenario.IncidentEnd:]),
	}
	recovered := int(min(scenario.IncidentEnd+t.end, float64(len(over))))
	for _, alarm := range slices.Concat(over[scenario.WarmUp:scenario.IncidentStart], over[recovered:]) {
		if alarm {
			t.falseAlarms++
		}
	}
	if math.IsInf(t.start, 1) { // it would otherwise seem to see the end at once
		t.end = t.start
	}
	return t
}

func secondsUntil(want bool, states []bool) float64 {
	for i := 0; i+hold <= len(states); i++ {
		if !slices.Contains(states[i:i+hold], !want) {
			return float64(i + 1)
		}
	}
	return math.Inf(1)
}

// delays has, for each draw, the seconds that a method took to see a change.
type delays []float64

func (d delays) median() float64 { return slices.Sorted(slices.Values(d))[len(d)/2] }

func (d delays) String() string {
	median := d.median()
	if math.IsInf(median, 1) {
		return "never"
	}
	return fmt.Sprintf("%v s", median)
}

// aftermath is the number of seconds that a drill goes on after its incident.
const aftermath = 630

// sooner reports whether d is shorter than other beyond the noise. It compares
// logarithms, as the delays of a quiet service have a long tail.
func (d delays) sooner(other delays) bool {
	gains := make([]float64, len(d))
	for i := range d {
		gains[i] = math.Log(min(other[i], aftermath) / min(d[i], aftermath))
	}
	return stat.Mean(gains, nil) > score.MeanNoise(gains)
}

// drill is one incident at one rate.
type drill struct {
	scenario.Incident
	load
}

// drillTable has the columns that [drill.cells] fills, and then one for each method.
func drillTable(names []string) *report.Table {
	return report.NewTable(append([]string{"incident", "quantile", "requests"}, names...)...)
}

func (d drill) cells() []string {
	return []string{d.Name, stream.QuantileName(d.Watched), fmt.Sprint(d.load)}
}

// incidentList says what each incident's name stands for.
func incidentList(incidents []scenario.Incident) string {
	var items []string
	for _, incident := range incidents {
		items = append(items, fmt.Sprintf("%s: %s", incident.Name, incident.About))
	}
	return report.Bullets(items)
}

// response is how one method did in a drill.
type response struct {
	starts, ends, settles delays
	falseAlarms           float64
}

func (d drill) run(methods []replay.Method) []response {
	responses := make([]response, len(methods))
	for _, s := range d.generate(d.Scenario, scenario.IncidentEnd+aftermath) {
		for m, method := range methods {
			t, r := timeIncident(s, method.Settings[0].Replay(s), d.Watched), &responses[m]
			r.starts, r.ends, r.settles = append(r.starts, t.start), append(r.ends, t.end), append(r.settles, t.settled)
			r.falseAlarms += t.falseAlarms / float64(d.draws)
		}
	}
	return responses
}

func timeIncidents(run report.Run) report.Fields {
	methods := []replay.Method{replay.Tracker, replay.Native5Min, replay.Native, replay.NativeShort}
	names := []string{"qewa", replay.Native5Min.Name, replay.Native.Name, replay.NativeShort.Name}
	if run.NoPeers {
		methods, names = []replay.Method{replay.Tracker, replay.Reference}, []string{"qewa", replay.Reference.Name}
	}
	draws := run.Size(7, 1)
	var drills []drill
	for _, incident := range scenario.Incidents() {
		drills = append(drills, drill{incident, load{rate: 2, draws: draws}}, drill{incident, load{rate: 60, draws: draws}})
	}
	results := work.Map(run.Log, "incidents", drills, func(d drill) []response { return d.run(methods) })

	starts, ends, alarms := drillTable(names), drillTable(names), make([]float64, len(methods))
	rival := len(methods) - 1
	var soonerStarts, soonerEnds int
	for i, responses := range results {
		if responses[rival].starts.sooner(responses[0].starts) {
			soonerStarts++
		}
		if responses[rival].ends.sooner(responses[0].ends) {
			soonerEnds++
		}
		startRow, endRow := drills[i].cells(), drills[i].cells()
		for m, r := range responses {
			startRow = append(startRow, report.Bold(r.starts.String(), r.starts.sooner(responses[0].starts)))
			endRow = append(endRow, report.Bold(r.ends.String(), r.ends.sooner(responses[0].ends)))
			alarms[m] += r.falseAlarms / float64(len(drills))
		}
		starts.Add(startRow...)
		ends.Add(endRow...)
	}
	var alarmTimes []string
	for _, seconds := range alarms {
		alarmTimes = append(alarmTimes, fmt.Sprintf("%.1f s", seconds))
	}
	falseAlarms := report.NewTable(names...)
	falseAlarms.Add(alarmTimes...)
	return report.Fields{
		"starts": starts.String(), "ends": ends.String(), "incidentKinds": incidentList(scenario.Incidents()),
		"incidentDraws": report.Counted(draws, "random run"), "incidentSeconds": strconv.Itoa(scenario.IncidentEnd - scenario.IncidentStart),
		"hold": strconv.Itoa(hold), "falseAlarms": falseAlarms.String(),
		"incidentSummary": fmt.Sprintf("Out of %d simulated incidents, %s is clearly quicker than qewa to show the start in %d, and the recovery in %d.",
			len(drills), phrase(methods[rival].Name), soonerStarts, soonerEnds),
	}
}
