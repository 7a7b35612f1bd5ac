package cost

import (
	"io"
	"net/http"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"

	"github.com/qewa-go/qewa/promqewa"
)

var kept *http.Request

func TestRaceReportsTheCostOfOneOperation(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		calls := 0
		results := referee{rounds: 9, turn: time.Millisecond, log: io.Discard}.race("", []job{
			repeating("allocating", func() {
				kept = new(http.Request)
				time.Sleep(time.Microsecond)
			}),
			{name: "interrupted", run: func(n int) {
				if calls++; calls%5 == 0 {
					time.Sleep(time.Second)
				}
				time.Sleep(time.Duration(n) * 30)
			}},
		})
		assert.Equal(t, 1000.0, results.of("allocating").nanoseconds)
		assert.InDelta(t, 1, results.of("allocating").allocations, 0.05)
		assert.Equal(t, 30.0, results.of("interrupted").nanoseconds)
		assert.NotNil(t, kept)
	})
}

func TestPairedDoesEveryOperationOnce(t *testing.T) {
	var done atomic.Int64
	paired(feeding("", func(values []float64) { done.Add(int64(len(values))) })).time(200_001)
	assert.EqualValues(t, 200_001, done.Load())
}

// A contestant that dropped label sets would look small and quick to scrape.
func TestEveryLabelSetIsExported(t *testing.T) {
	const sets = 2100 // above every default cap
	perSet := map[string]int{
		promGauges: 7, otelReplacing: 7, classic: 14, "native histogram": 1, "client_golang Summary": 5,
		otelExplicit: 17, "OpenTelemetry exponential": 1, "VictoriaMetrics histogram": 3, "VictoriaMetrics summary": 5,
	}
	for _, c := range contestants() {
		f := c.build(roomFor(sets))
		for _, set := range labelSets(sets) {
			f.series(set).lookUp(0.1)
		}
		assert.Equal(t, sets*perSet[c.name], f.exported(), c.name)
		f.release()
	}
}

func TestEveryOpenTelemetrySetupExportsWhatItsNameSays(t *testing.T) {
	want := map[string]int{otelExplicit: 17, otelReplacing: 7, otelInstruments: 7, otelAlongside: 17 + 7, otelOption: 17 + 7}
	for _, s := range otelSetups {
		f := s.family(limits{})
		f.fill(labelSets(1), 10)
		assert.Equal(t, want[s.name], f.exported(), s.name)
	}
}

func TestOnlyAQuietSeriesPassesForOne(t *testing.T) {
	clock := &leapingClock{time: time.Now()}
	tracker := promqewa.New(promqewa.Opts{Name: "quiet", Now: clock.now})
	feeding("", observeAll(tracker)).run(100_000)
	assert.NoError(t, clock.check(100_000))
	assert.ErrorContains(t, clock.check(200_000), "in 200000 calls")

	assert.NoError(t, checkQuiet(timing{nanoseconds: 80}))
	assert.ErrorContains(t, checkQuiet(timing{nanoseconds: 10}), "52 requests a second")
}

func TestContentionIsJudgedOnlyIfTwoCoresWereFree(t *testing.T) {
	results := timings{
		{name: coreTracker, nanoseconds: 10}, {name: promGauges, nanoseconds: 14}, {name: classic, nanoseconds: 90},
		{name: native, nanoseconds: 40}, {name: "VictoriaMetrics summary", nanoseconds: 20},
	}
	alone := timings{{name: promGauges, nanoseconds: 7}, {name: classic, nanoseconds: 18}}
	judge := func(speedUp float64) *measurement {
		m := &measurement{races: map[string]timings{hotRace: alone, contendedRace: results}}
		m.judgeContention(results, speedUp)
		return m
	}

	free := judge(1.9)
	assert.Len(t, free.targets, 2)
	assert.Contains(t, free.targets.Table(), "| hot Observe, two goroutines, core.Tracker | fastest histogram | 0.25 | 0.27 | met |")
	assert.Contains(t, free.targets.Table(), "| hot Observe, two goroutines, promqewa | fastest histogram | 0.35 | 0.27 | **missed** |")
	assert.Contains(t, free.describeContention(), "promqewa completes a call every 7.00 ns with one goroutine, and every 14.0 ns with two.")

	busy := judge(1.1)
	assert.Len(t, busy.targets, 1)
	assert.Contains(t, busy.targets.Table(), "| hot Observe, two goroutines |  |  | 0.27 | not measured: needs two idle cores |")
	assert.Contains(t, busy.describeContention(), "not measured")
}

func TestAComparisonIsWordedByItsResult(t *testing.T) {
	for nanoseconds, want := range map[float64]string{
		60: "40% less time than", 98: "about as long as", 102: "about as long as", 107: "7% more time than", 236: "2.4 times as long as",
	} {
		assert.Equal(t, want, timing{nanoseconds: nanoseconds, noise: 3}.compared(timing{nanoseconds: 100}))
	}
}

func TestNoiseCarriesOverToDifferencesAndRatios(t *testing.T) {
	whole := summarise("", []float64{90, 100, 110, 1000}, []float64{1, 1, 1, 1})
	assert.InDelta(t, 15.8, whole.noise, 1e-9)
	rest := timing{nanoseconds: 100, noise: 3}.less(timing{nanoseconds: 40, noise: 4})
	ratio, noise := rest.over(timing{nanoseconds: 20, noise: 4})
	assert.InDeltaSlice(t, []float64{3, 0.65}, []float64{ratio, noise}, 1e-9)
}

func TestIdleReadsDoNotPassForQuietOnes(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		r := newQuietReader("series", 0)
		r.jobs()[1].run(1000)
		for _, tracker := range r.trackers {
			assert.InDelta(t, 1000/len(r.trackers), tracker.Snapshot().Count, 1)
		}
		assert.NoError(t, r.check())
		r.idleReads = 11
		assert.ErrorContains(t, r.check(), "idle at 11 of 1000 reads")
	})
}
