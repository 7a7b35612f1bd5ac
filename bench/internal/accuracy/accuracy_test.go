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
	"github.com/qewa-go/qewa/internal/score"
	"github.com/qewa-go/qewa/internal/stream"
)

func TestADifferenceInsideTheNoiseIsTied(t *testing.T) {
	reference := score.Errors{0.1, 0.2, 0.1, 0.2}
	assert.Equal(t, "0.90×, better", judged(score.Errors{0.09, 0.18, 0.09, 0.18}.Over(reference)))
	assert.Equal(t, "0.90×, tied", judged(score.Errors{0.18, 0.09, 0.18, 0.09}.Over(reference)))
	assert.Equal(t, "2.00×, worse", judged(score.Errors{0.21, 0.39, 0.19, 0.41}.Over(reference)))
	assert.Equal(t, "1.00×, tied", judged(score.Errors{0.001, 0.001}.Over(score.Errors{0.004, 0.004})), "both are negligible")

	assert.True(t, delays{4, 5, 3, 6}.sooner(delays{14, 15, 20, 16}))
	assert.False(t, delays{4, 20, 3, 18}.sooner(delays{14, 15, 20, 16}))
}

// steady returns scores that have no noise.
func steady(p50, p90, p99 float64) score.ByQuantile {
	return score.ByQuantile{{p50, p50}, {p90, p90}, {p99, p99}}
}

func TestBoard(t *testing.T) {
	one, two := make([]replay.Setting, 1), make([]replay.Setting, 2)
	b := board{
		methods: []replay.Method{{Name: "ours", Settings: one}, {Name: "exact", Settings: one}, {Name: "tuned", Settings: two}},
		trials: []trial{
			{{steady(0.05, 0.1, 0.001)}, {steady(0.1, 0.1, 0)}, {steady(0.1, 1, 1), steady(0.4, 1, 1)}},
			{{steady(0.05, 0.4, 0.1)}, {steady(0.1, 0.1, 0.1)}, {steady(0.1, 1, 1), steady(0.04, 1, 1)}},
		},
	}
	entries, reference := b.entries(), b.reference()
	assert.Equal(t, "0.50 at p50, 2.00 at p90, 1.00 at p99 (tied)", entries[0].over(reference).means().String())
	assert.InDelta(t, 1, entries[2].over(reference).means()[0].Value, 1e-12, "one step for all")
	assert.InDelta(t, math.Sqrt(0.4), entries[3].over(reference).means()[0].Value, 1e-12, "the best step for each")

	assert.Equal(t, "wins 2, ties 3 and loses 1", b.record(reference))
	assert.InDelta(t, 4, b.ours().over(reference).worst().Value, 1e-12)
	assert.InDelta(t, 2, b.meanTarget("", 1).Measured, 1e-12)
	assert.Equal(t, "exact (p90)", b.betterMethods())
}

func TestExceedancesAreCountedByRate(t *testing.T) {
	var requests []stream.Request
	for i := range 1000 { // one a second, each slower than all before it
		requests = append(requests, stream.Request{At: float64(i), Latency: math.Pow(1.01, float64(i))})
	}
	for i := range 1000 { // after a pause, one every ten seconds, all alike
		requests = append(requests, stream.Request{At: float64(2000 + 10*i), Latency: 1})
	}
	var counts exceedancesByRate
	counts.add(replay.Tracker.Settings[0], requests)
	assert.Equal(t, exceedancesByRate{{requests: 999}, {950, [3]int{950, 950, 950}}}, counts)
}

func TestRecordingsAreReportedByTheirPartInTheFit(t *testing.T) {
	s := scenario.Slowdown().Generate(5, 100, 0)
	source := stream.Source{Name: "public", Repository: "owner/name", Commit: "abc"}
	fittedSource := source
	fittedSource.Fitted = true
	section, err := Recorded(report.Run{NoPeers: true, Images: t.TempDir(), Log: io.Discard}, []stream.Recording{
		{Name: "a|b", Stream: s}, {Source: fittedSource, Stream: s}, {Source: source, Stream: s}, {Source: fittedSource, Stream: s},
	})
	require.NoError(t, err)
	assert.Regexp(t, "On 1 real log that .* were not fitted on, .* On 2 real logs that .* were fitted on, .* On 1 real log of unknown source", section.Summary)
	assert.Contains(t, section.Body, `- a\|b: source not known`)
	assert.Contains(t, section.Body, "https://github.com/owner/name/tree/abc")
}

func TestTimeIncident(t *testing.T) {
	s := scenario.Slowdown().Generate(1, scenario.IncidentEnd+100, 0)
	delayed := func(seconds int) []stream.Reading {
		readings := make([]stream.Reading, len(s.Checkpoints))
		for i := range readings {
			readings[i] = s.Checkpoints[max(i-seconds, 0)].Truth
		}
		return readings
	}
	assert.Equal(t, timing{1, 1, 1, 0}, timeIncident(s, delayed(0), 0))
	assert.Equal(t, timing{21, 21, 21, 0}, timeIncident(s, delayed(20), 0))
	assert.Equal(t, timing{96, math.Inf(1), math.Inf(1), 0}, timeIncident(s, delayed(95), 0))
	assert.Equal(t, "never", delays{timeIncident(s, delayed(1000), 0).start}.String())

	noisy := delayed(20)
	for _, second := range []int{100, scenario.IncidentStart + 5, scenario.IncidentEnd + 80} {
		noisy[second][0] = 9
	}
	assert.Equal(t, timing{21, 21, 21, 2}, timeIncident(s, noisy, 0))

	lingering := delayed(0)
	for i := range 40 { // under the halfway line, but not yet back to normal
		lingering[scenario.IncidentEnd+i][0] *= 2.2
	}
	assert.Equal(t, timing{1, 1, 41, 0}, timeIncident(s, lingering, 0))
}
