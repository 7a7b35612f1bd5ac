package contestant

import (
	"math"
	"slices"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/qewa-go/qewa/bench/internal/peer"
	"github.com/qewa-go/qewa/bench/internal/scenario"
	"github.com/qewa-go/qewa/internal/replay"
	"github.com/qewa-go/qewa/internal/stream"
)

func slowdown(rate float64) stream.Stream {
	return scenario.Slowdown().Generate(rate, scenario.IncidentStart+90, 0)
}

func TestExactWindowAgreesWithSorting(t *testing.T) {
	s := slowdown(5)
	for i, reading := range replay.Reference.Settings[0].Replay(s) {
		at := s.Checkpoints[i].At
		window := slices.DeleteFunc(slices.Clone(s.Requests), func(r stream.Request) bool { return r.At < at-60 || r.At >= at })
		require.Equal(t, stream.Exact(window), reading, "at %v", at)
	}
}

// A bucket index or a window that is off by one would make a peer look worse
// than it is, and would show here as a bias against the exact window.
func TestFineHistogramsFollowTheExactWindow(t *testing.T) {
	s := slowdown(50)
	checked := 0
	for _, method := range All(2) {
		name, span, _ := strings.Cut(method.Name, ", ")
		if !slices.Contains([]string{"native histogram", "OpenTelemetry exponential", "VictoriaMetrics histogram", "DDSketch"}, name) {
			continue
		}
		checked++
		exact := replay.Windowed("", map[string]float64{"5 min": 300, "1 min": 60, "15 s": 15}[span], replay.NewExact).Settings[0].Replay(s)
		var mean float64
		for i, reading := range method.Settings[0].Replay(s) {
			for q := range reading {
				mean += math.Abs(math.Log(reading[q]/exact[i][q])) / float64(len(exact)*len(reading))
			}
		}
		assert.Less(t, mean, 0.012, method.Name)
	}
	assert.Equal(t, 9, checked)
}

func TestCoarseHistogramsInterpolateAsPromQL(t *testing.T) {
	s := stream.Stream{Checkpoints: []stream.Checkpoint{{At: 1}}}
	for latency, count := range map[float64]int{0.001: 80, 0.3: 15, 60: 5} {
		s.Requests = append(s.Requests, slices.Repeat([]stream.Request{{Latency: latency}}, count)...)
	}
	want := []float64{0.005 * 50 / 80, 0.25 + 0.25*10/15, 10}
	for _, method := range []replay.Method{replay.Classic, replay.Windowed("", 60, replay.Scraping(newOTelExplicit))} {
		assert.InDeltaSlice(t, want, method.Settings[0].Replay(s)[0][:], 1e-12)
	}
}

func TestEveryMethodCopesWithZerosAndGaps(t *testing.T) {
	var s stream.Stream
	for _, start := range []float64{0, 1e6} {
		for i := range 100 {
			s.Requests = append(s.Requests, stream.Request{At: start + 1.5, Latency: float64(i%10) / 10})
		}
		for i := range 20 {
			s.Checkpoints = append(s.Checkpoints, stream.Checkpoint{At: start + float64(i+1)})
		}
	}
	for _, method := range All(2) {
		for _, reading := range method.Settings[0].Replay(s)[1:] {
			assert.InDeltaSlice(t, []float64{0.5, 0.5, 0.5}, reading[:], 0.51, method.Name)
		}
	}
}

// In a synctest bubble the real Summary rotates by a simulated clock, which
// only a test can arrange.
func TestRotationMatchesTheRealSummary(t *testing.T) {
	s := slowdown(10)
	replayed := replay.Windowed("", 60, newPromSummary).Settings[0].Replay(s)
	synctest.Test(t, func(t *testing.T) {
		opts := peer.Summary()
		opts.MaxAge = time.Minute
		summary, start, pending := prometheus.NewSummary(opts), time.Now(), s.Requests
		sleepUntil := func(at float64) { time.Sleep(time.Until(start.Add(time.Duration(at * 1e9)))) }
		for i, checkpoint := range s.Checkpoints {
			for ; len(pending) > 0 && pending[0].At < checkpoint.At; pending = pending[1:] {
				sleepUntil(pending[0].At)
				summary.Observe(pending[0].Latency)
				synctest.Wait()
			}
			sleepUntil(checkpoint.At)
			for q, got := range replay.Written(summary).GetSummary().GetQuantile() {
				require.InEpsilon(t, got.GetValue(), replayed[i][q], 1e-9, "at %v", checkpoint.At)
			}
		}
	})
}

func TestADashboardShowsTheReadingOfTheLastScrape(t *testing.T) {
	s := slowdown(5)
	inProcess, panel := replay.Tracker.Settings[0].Replay(s), Dashboard(15)
	for _, method := range panel[:2] {
		for i, reading := range method.Settings[0].Replay(s)[scrapeOffset-1:] {
			require.InEpsilonSlice(t, inProcess[scrapeOffset-1+i/15*15][:], reading[:], 0.02, "%s at %d", method.Name, i)
		}
	}
	// The slowdown fills the four scrapes of a minute's range 45 s after the first that follows it.
	const firstScrape = scenario.IncidentStart + 12
	native := panel[4].Settings[0].Replay(s)
	assert.InEpsilon(t, 0.045, native[firstScrape-2][0], 0.1)
	assert.InEpsilon(t, 0.27, native[firstScrape+45-1][0], 0.1)
	// Five minutes then still hold mostly healthy requests.
	assert.Less(t, panel[5].Settings[0].Replay(s)[firstScrape+45-1][0], 0.06)
}

func TestADashboardShowsTheQuietWindow(t *testing.T) {
	s := slowdown(0.1)
	with := replay.QuietTracker.Settings[0].Replay(s)
	for _, method := range Dashboard(15)[2:4] {
		shown := method.Settings[0].Replay(s)
		for i := scrapeOffset - 1 + 60; i < len(shown); i += 15 {
			require.InEpsilonSlice(t, with[i][:], shown[i][:], 0.02, "%s at %d", method.Name, i)
		}
	}
}
