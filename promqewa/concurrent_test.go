package promqewa_test

import (
	"math"
	"math/rand/v2"
	"net/http"
	"runtime"
	"strconv"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/qewa-go/qewa/promqewa"
)

const writers = 4

// race calls write repeatedly from several goroutines. Each function in others
// runs on a goroutine of its own, and is called again whenever there have been
// more writes. race stops once each writer has made atLeast calls and each of
// the others has had many turns, and returns the number of writes. TestMain
// checks that no goroutine is left.
func race(atLeast int, write func(*rand.Rand), others ...func()) float64 {
	const turnsEach, writesPerTurn = 50, 8
	var writing, looping sync.WaitGroup
	var writes, unsatisfied atomic.Int64
	unsatisfied.Store(int64(len(others)))
	nudges := make([]chan struct{}, len(others))
	for i, other := range others {
		nudges[i] = make(chan struct{}, 1)
		looping.Go(func() {
			turns := 0
			for range nudges[i] {
				other()
				if turns++; turns == turnsEach {
					unsatisfied.Add(-1)
				}
			}
		})
	}
	nudgeOthers := func() {
		for _, nudge := range nudges {
			select {
			case nudge <- struct{}{}:
			default:
			}
		}
		runtime.Gosched()
	}
	for w := range uint64(writers) {
		writing.Go(func() {
			random, n := rand.New(rand.NewPCG(w, 0)), 0
			for ; n < atLeast || unsatisfied.Load() > 0; n++ {
				if write(random); n%writesPerTurn == 0 {
					nudgeOthers()
				}
			}
			writes.Add(int64(n))
		})
	}
	writing.Wait()
	for _, nudge := range nudges {
		close(nudge)
	}
	looping.Wait()
	return float64(writes.Load())
}

// gatherInRace is like gather, but may be called outside the test's goroutine.
func gatherInRace(t *testing.T, reg prometheus.Gatherer) map[string]samples {
	families, err := reg.Gather()
	assert.NoError(t, err)
	got := byName(families)
	for key, highest := range got[jobMax] {
		q := got[jobQuantile]
		assert.IsNonDecreasing(t, []float64{math.SmallestNonzeroFloat64, q[key+"|50"], q[key+"|90"], q[key+"|99"], highest})
	}
	for key, slow := range got[jobSlow] {
		assert.LessOrEqual(t, slow, got[jobCount][key])
	}
	return got
}

func TestScrapersSeeOrderedQuantilesAndRisingCountsWhileWritersOverflow(t *testing.T) {
	vec := promqewa.NewVec(promqewa.Opts{Name: "job_seconds", MaxSeries: 3, SlowThreshold: 1}, []string{"kind"})
	reg := registryWith(vec)
	scraper := func() func() {
		var last samples
		return func() {
			counts := gatherInRace(t, reg)[jobCount]
			for key, before := range last {
				assert.GreaterOrEqual(t, counts[key], before)
			}
			last = counts
		}
	}
	var slow, eighths, level atomic.Int64
	writes := race(10_000, func(random *rand.Rand) {
		n := 1 + random.Int64N(16)<<(level.Load()%3*5) // whole eighths add up exactly
		eighths.Add(n)
		if n > 8 {
			slow.Add(1)
		}
		vec.WithLabelValues(strconv.Itoa(random.IntN(5))).Observe(float64(n) / 8)
	}, scraper(), scraper(), func() { level.Add(1) })

	got := gather(t, reg)
	assert.Len(t, got[jobCount], 4)
	assert.Equal(t, writes, got[jobCount].total())
	assert.Equal(t, float64(eighths.Load())/8, got[jobSum].total())
	assert.Equal(t, float64(slow.Load()), got[jobSlow].total())
	assert.Equal(t, got[jobCount]["_OVERFLOW"], got[jobOverflow][""])
}

// Deleting discards counts by design, so the exact total is kept by label sets
// that are never deleted but expire and overflow among those that are. As in
// Prometheus, a new creation time marks a counter that has started again.
func TestNoCountIsLostToExpiryOverflowOrOthersDeletion(t *testing.T) {
	var ticks atomic.Int64
	tickingClock := func() time.Time { return time.Unix(0, ticks.Add(1)) }
	vec, reg := newJobVec(promqewa.Opts{Now: tickingClock, IdleExpiry: 1, MaxSeries: 4}, "kind")

	type life struct {
		kind    string
		created int64
	}
	counts := map[life]float64{}
	scrape := func() {
		families, err := reg.Gather()
		assert.NoError(t, err)
		for _, family := range families {
			for _, m := range family.GetMetric() {
				if family.GetName() == jobCount {
					counts[life{labelKey(m), m.GetCounter().GetCreatedTimestamp().AsTime().UnixNano()}] = m.GetCounter().GetValue()
				}
			}
		}
	}
	var held []promqewa.Series
	for i := range 4 {
		held = append(held, vec.WithLabelValues(strconv.Itoa(i)))
	}
	vec.WithLabelValues("one too many").Observe(1)
	var scrapes atomic.Int64
	writes := race(5000, func(random *rand.Rand) {
		// The label sets in use move on with each scrape, which leaves some idle.
		i := (int(scrapes.Load()) + random.IntN(4)) % 12
		if i < len(held) && random.IntN(2) == 0 {
			held[i].Observe(1)
		} else {
			vec.WithLabelValues(strconv.Itoa(i)).Observe(1)
		}
		vec.WithLabelValues("doomed") // takes a place until it is deleted
	}, func() {
		scrape()
		scrapes.Add(1)
	}, func() {
		vec.DeleteLabelValues("doomed")
		vec.DeletePartialMatch(prometheus.Labels{"kind": "doomed"})
	})
	scrape()

	var total, overflowed float64
	lives := 0
	for l, count := range counts {
		if total += count; l.kind == "_OVERFLOW" {
			overflowed += count
		} else if l.kind != "doomed" {
			lives++
		}
	}
	assert.Equal(t, writes+1, total)
	assert.Greater(t, overflowed, 1.0)
	assert.Greater(t, lives, 12, "series expired and came back")
}

func TestHeldHandlesSurviveRacingResets(t *testing.T) {
	vec, reg := newJobVec(promqewa.Opts{MaxSeries: 2, SlowThreshold: 1}, "kind")
	held := vec.WithLabelValues("held")
	scrape := func() { assert.LessOrEqual(t, len(gatherInRace(t, reg)[jobCount]), 3) }
	race(5000, func(random *rand.Rand) {
		held.Observe(1 + random.Float64())
		vec.WithLabelValues(strconv.Itoa(random.IntN(3))).Observe(1)
	}, scrape, scrape, vec.Reset, func() { held.Snapshot() })

	vec.Reset()
	writes := race(1000, func(*rand.Rand) { held.Observe(2) })
	assert.Equal(t, samples{"held": writes}, gather(t, reg)[jobSlow])
}

func TestConcurrentClientsAreAllCounted(t *testing.T) {
	onBothProtocols(t, func(t *testing.T, p protocol) {
		mux := muxWith(respondOK, "/a/{id}", "/b/{id}")
		s, reg := startMeasured(t, p, http.TimeoutHandler(promqewa.KeepRoute(mux), time.Hour, ""))
		requests := race(50, func(random *rand.Rand) {
			path := []string{"/a/", "/b/", "/c/"}[random.IntN(3)] + strconv.Itoa(random.Int())
			assert.NoError(t, s.call("GET", path).err)
		}, func() { gatherInRace(t, reg) })

		got := gather(t, reg)
		require.Len(t, got[routeCount], 3)
		assert.Equal(t, requests, got[routeCount].total())
		assert.Equal(t, requests, got[overallCount].total())
	})
}
