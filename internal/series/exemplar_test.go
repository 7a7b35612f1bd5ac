package series

import (
	"math"
	"math/rand/v2"
	"reflect"
	"strconv"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/qewa-go/qewa/core"
)

// observeLabelled does as an exporter does, and reports whether labels were needed.
func observeLabelled(s *Series[string], v float64, id int) bool {
	now := time.Now()
	s.ObserveAt(v, now)
	if !s.WantsExemplar(v, now) {
		return false
	}
	s.KeepExemplar(v, now, []Label{{"id", strconv.Itoa(id)}})
	return true
}

// only returns the reading of a store's one series.
func (f fixture) only() (reading Reading) {
	f.Collect(func(_ *Series[string], r Reading) { reading = r })
	return reading
}

// prometheusTakes reports whether Prometheus would take e after last, as new or as a repeat.
func prometheusTakes(last, e *Exemplar) bool {
	if last == nil || e.Time.UnixMilli() > last.Time.UnixMilli() || reflect.DeepEqual(last, e) {
		return true
	}
	return e.Time.UnixMilli() == last.Time.UnixMilli() && e.Value > last.Value
}

func TestTheExemplarIsAlwaysTheMaximumIfAllValuesHaveLabels(t *testing.T) {
	for _, quietWindow := range []time.Duration{0, time.Hour} {
		f, rng := newFixture(t, Config{Options: core.Options{QuietWindow: quietWindow}}), rand.New(rand.NewPCG(1, 0))
		var values []float64
		var last *Exemplar
		for id := range 20_000 {
			values = append(values, rng.ExpFloat64())
			observeLabelled(f.get("a"), values[id], id)
			f.advance(time.Duration(math.Exp(3*rng.NormFloat64()) * float64(time.Second)))

			r := f.only()
			require.Equal(t, r.HasMax(), r.Exemplar != nil)
			require.Equal(t, r, f.only(), "a second scraper")
			if e := r.Exemplar; e != nil {
				named, err := strconv.Atoi(e.Labels[0].Value)
				require.NoError(t, err)
				require.Equal(t, [2]float64{r.Max, r.Max}, [2]float64{e.Value, values[named]})
				require.True(t, prometheusTakes(last, e), "%+v after %+v", e, last)
				last = e
			}
		}
	}
}

func TestAnExemplarLeavesWhileTrafficWithoutLabelsGoesOn(t *testing.T) {
	f := newFixture(t, Config{})
	f.advance(29 * time.Second)
	observeLabelled(f.get("a"), 2, 1)
	for second := 30; second < 100; second++ {
		f.advance(time.Second)
		f.get("a").Observe(5)
		if e := f.only().Exemplar; assert.Equal(t, second < 90, e != nil, "at %d s", second) && e != nil {
			assert.Equal(t, int64(1_800_000_029), e.Time.Unix())
		}
	}
}

func TestFewValuesNeedLabels(t *testing.T) {
	f, rng := newFixture(t, Config{}), rand.New(rand.NewPCG(1, 0))
	needed := 0
	for id := range 60_000 { // two epochs
		if observeLabelled(f.get("a"), rng.ExpFloat64(), id) {
			needed++
		}
		f.advance(time.Millisecond)
	}
	assert.Less(t, needed, 50)
	for _, bad := range []float64{math.NaN(), math.Inf(1), -1} {
		assert.False(t, observeLabelled(f.get("new"), bad, 0))
	}
}

func TestExemplarsGoOnInTimeWhateverTheClockDoes(t *testing.T) {
	f := newFixture(t, Config{})
	f.advance(time.Hour - 100*time.Microsecond)
	var last *Exemplar
	for id, step := range []struct {
		wait time.Duration
		v    float64
	}{
		{0, 9}, {200 * time.Microsecond, 8}, // one millisecond, two epochs
		{time.Minute, 1}, {-20 * time.Second, 10}, {-30 * time.Minute, 2}, {time.Second, 3}, {2 * time.Hour, 1},
	} {
		f.advance(step.wait)
		require.True(t, observeLabelled(f.get("a"), step.v, id), "step %d", id)
		e := f.only().Exemplar
		require.NotNil(t, e, "step %d", id)
		require.True(t, prometheusTakes(last, e), "step %d: %+v after %+v", id, e, last)
		last = e
	}
	assert.Equal(t, f.now(), last.Time)
}

func TestAnExemplarDoesNotReturnWhenTheClockJitters(t *testing.T) {
	f := newFixture(t, Config{})
	observeLabelled(f.get("a"), 9, 1)
	f.advance(61 * time.Second)
	observeLabelled(f.get("a"), 5, 2)
	f.advance(29 * time.Second)
	f.get("a").Observe(1)
	for range 2 {
		assert.Equal(t, 5.0, f.only().Exemplar.Value)
		f.advance(-time.Second)
	}
}

func TestAStalledGoroutineDisplacesNoExemplar(t *testing.T) {
	store, err := NewStore(Config{}, []string{"over"}, "over")
	require.NoError(t, err)
	f := fixture{Store: store}
	observeLabelled(f.get("a"), 9, 1)
	f.get("a").KeepExemplar(1, time.Now().Add(-2*time.Minute), []Label{{"id", "2"}})
	assert.Equal(t, 9.0, f.only().Exemplar.Value)
}

// A writer can be held up just after it has read a replaced clock, while others go
// on. The test holds it up at each of its readings in turn, and none may make it
// take its own delay for a clock that was set back.
func TestAWriterHeldUpAtAReplacedClockDisplacesNoExemplar(t *testing.T) {
	for heldAt := 1; ; heldAt++ {
		var elapsed time.Duration
		var readings int
		var meanwhile func()
		store, err := NewStore(Config{Options: core.Options{Now: func() time.Time {
			now := time.Unix(1_800_000_000, 0).Add(elapsed)
			if meanwhile != nil {
				if readings++; readings == heldAt {
					meanwhile()
				}
			}
			return now
		}}}, []string{"over"}, "over")
		require.NoError(t, err)
		f := fixture{Store: store}
		s := f.get("a")

		meanwhile = func() {
			meanwhile = nil
			elapsed += 70 * time.Second
			observeLabelled(s, 9, 2)
		}
		observeLabelled(s, 1, 1)
		if meanwhile != nil {
			require.Greater(t, heldAt, 3, "observing, asking and keeping each read the clock")
			return
		}
		e := f.only().Exemplar
		require.NotNil(t, e, "held up at reading %d", heldAt)
		assert.Equal(t, 9.0, e.Value, "held up at reading %d", heldAt)
	}
}

func TestARisingBurstDoesNotDateExemplarsToTheFuture(t *testing.T) {
	f := newFixture(t, Config{})
	for id := range 10_000 {
		observeLabelled(f.get("a"), float64(id), id)
	}
	assert.Equal(t, f.now(), f.only().Exemplar.Time)
	assert.Len(t, *f.get("a").exemplars.Load(), 1)
}

func TestRacingWritersKeepTheSlowestAndScrapersNeverGoBack(t *testing.T) {
	const writers, each = 4, 5000
	f := newFixture(t, Config{})
	var done atomic.Bool
	var writing, scraping sync.WaitGroup
	for range 2 {
		scraping.Go(func() {
			var last *Exemplar
			for !done.Load() {
				if e := f.only().Exemplar; e != nil {
					if last != nil && !assert.False(t, e.Time.Before(last.Time) || e.Value < last.Value) {
						return
					}
					last = e
				}
			}
		})
	}
	for writer := range writers {
		writing.Go(func() {
			for i := range each {
				f.advance(4 * time.Millisecond) // 80 s in all, so nothing ages
				observeLabelled(f.get("a"), float64(i*writers+writer), i*writers+writer)
			}
		})
	}
	writing.Wait()
	done.Store(true)
	scraping.Wait()
	assert.Equal(t, []Label{{"id", strconv.Itoa(writers*each - 1)}}, f.only().Exemplar.Labels)
}

func TestAHeldHandleGivesItsExemplarToTheSeriesThatFollows(t *testing.T) {
	f := newFixture(t, Config{})
	held := f.get("a")
	observeLabelled(held, 5, 1)
	require.True(t, f.Delete([]string{"a"}))
	observeLabelled(held, 1, 2)
	assert.Equal(t, []Label{{"id", "2"}}, f.only().Exemplar.Labels)
}

func TestASeriesStaysInItsSizeClass(t *testing.T) {
	assert.LessOrEqual(t, reflect.TypeFor[Series[*int]]().Size(), uintptr(112))
}
