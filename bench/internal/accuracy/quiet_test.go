package accuracy

import (
	"io"
	"math"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/qewa-go/qewa/bench/internal/report"
	"github.com/qewa-go/qewa/bench/internal/scenario"
	"github.com/qewa-go/qewa/internal/replay"
	"github.com/qewa-go/qewa/internal/stream"
)

func TestAStretchedLoadHasItsRateAndItsTruth(t *testing.T) {
	s := load{0.02, 1, 50}.generate(scenario.Slowdown().Scenario, 1000)[0]
	assert.InEpsilon(t, 0.02, s.Rate(), 0.1)
	// The five-minute window is then six readings long, so it is clear by the sixth.
	timed := timeIncident(s, replay.QuietReference.Settings[0].Replay(s), 0)
	assert.InDelta(t, 3.5, timed.start, 2.5)
	assert.InDelta(t, 3.5, timed.settled, 2.5)
}

func TestASlowStartIsTheFirstThatASeriesSees(t *testing.T) {
	incidents := scenario.QuietIncidents()
	slowStart := incidents[len(incidents)-1]
	require.True(t, slowStart.AtBirth)
	slow := 0
	for i, r := range slowStart.Generate(1, scenario.IncidentEnd+100, 0).Requests {
		if r.Latency > 1 {
			require.Equal(t, slow, i, "a healthy request came before a slow one")
			slow++
		}
	}
	assert.InDelta(t, 20, slow, 10)
}

func TestDelaysAreGivenInRequestsAndInTime(t *testing.T) {
	never := math.Inf(1)
	drills := []drill{{scenario.Slowdown(), load{rate: 0.1}}, {scenario.Slowdown(), load{rate: 0.5}}, {}}
	got := compareDelays(drills, [][]response{
		{{starts: delays{29, 30, 31}}, {starts: delays{5, 5, 5}}},
		{{starts: delays{9, 9, 9}}, {starts: delays{8, never, never}}},
		{{}, {}},
	}, []string{"ours", "theirs"}, func(_ drill, r response) delays { return r.starts })
	assert.Contains(t, got.table, "0.1/s | 30 (5 min) | **5 (50 s)** |")
	assert.Contains(t, got.table, "0.5/s | 9 (18 s) | never |")
	assert.Equal(t, delayResult{got.table, 2, 1, []float64{300, never}}, got)
}

func TestScenariosAreSplitByWhetherTheyChange(t *testing.T) {
	var c comparison
	for _, s := range scenario.All() {
		c = append(c, ratios{{Value: map[string]float64{"long stalls": 1, "batch traffic": 2, "wave": 3, "timeouts": 4}[s.Name]}})
	}
	steady, changing := c.splitByChange(200)
	assert.Subset(t, steady, comparison{{{Value: 1}}, {{Value: 2}}})
	assert.Subset(t, changing, comparison{{{Value: 3}}, {{Value: 4}}})
}

func TestChanges(t *testing.T) {
	c := comparison{{{Value: 1.2}, {Value: 0.3}, {Value: 1.6, Noise: 1}}, {{Value: 1}, {Value: 1}, {Value: 1.5}}}
	assert.InDelta(t, 0.7, c.largestChange(), 1e-12, "a gain is a change too")
	assert.InDelta(t, 3+aftermath, delays{3, math.Inf(1)}.total(), 1e-12)
}

func TestOnlyRequestsWithAReadingCanExceedIt(t *testing.T) {
	requests := make([]stream.Request, stream.WarmUpRequests+100)
	for i := range requests { // too far apart for any but the quiet window
		requests[i] = stream.Request{At: float64(600 * i), Latency: 1}
	}
	requests[len(requests)-1].Latency = 2
	table, most := quietExceedanceTable([]stream.Recording{{Stream: stream.Stream{Requests: requests}}}, []string{"rare"})
	assert.Contains(t, table, "| rare | 1.0% (100.0%) | no reading | no reading |")
	assert.Equal(t, []float64{0.01, 0, 0}, most)
}

func TestOnlyQuietRecordingsAreScoredAsQuiet(t *testing.T) {
	run := report.Run{NoPeers: true, Log: io.Discard}
	busy := stream.Recording{Name: "crowded", Stream: scenario.Slowdown().Generate(5, 100, 0)}
	quiet := stream.Recording{Name: "sleepy", Stream: load{0.1, 1, 10}.generate(scenario.Slowdown().Scenario, 300)[0]}
	section, err := QuietRecorded(run, []stream.Recording{busy, quiet})
	require.NoError(t, err)
	assert.Contains(t, section.Body, "| sleepy |")
	assert.NotContains(t, section.Body, "crowded")
	assert.Len(t, section.Targets, 4)

	section, err = QuietRecorded(run, []stream.Recording{busy})
	require.NoError(t, err)
	assert.Equal(t, "No recording has under 0.3 requests a second.", section.Body)
}
