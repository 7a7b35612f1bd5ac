package series

import (
	"math"
	"strconv"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"
	"unicode/utf8"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"

	"github.com/qewa-go/qewa/internal/proptest"
)

func TestMain(m *testing.M) { proptest.Main(m) }

// fixture is a store with one label, whose payload is that label's value.
type fixture struct {
	*Store[string]
	elapsed *atomic.Int64
}

func newFixture(t *testing.T, c Config) fixture {
	t.Helper()
	elapsed := &atomic.Int64{}
	c.Now = func() time.Time { return time.Unix(1_800_000_000, elapsed.Load()) }
	store, err := NewStore(c, []string{"over"}, "over")
	require.NoError(t, err)
	return fixture{store, elapsed}
}

func (f fixture) get(value string) *Series[string] {
	return f.Get([]string{value}, func(values []string) string { return values[0] })
}

func (f fixture) advance(d time.Duration) { f.elapsed.Add(int64(d)) }

func (f fixture) counts() map[string]uint64 {
	counts := map[string]uint64{}
	f.Collect(func(s *Series[string], r Reading) { counts[s.Payload()] += r.Observations() })
	return counts
}

func TestLabelSetsBeyondTheCapShareTheOverflowSeries(t *testing.T) {
	f := newFixture(t, Config{MaxSeries: 2})
	for _, value := range []string{"a", "over", "b", "c", "d", "a"} {
		f.get(value).Observe(1)
	}
	assert.Equal(t, map[string]uint64{"a": 2, "b": 1, "over": 3}, f.counts())
	assert.True(t, f.get("c").IsOverflow())
	assert.Nil(t, f.Find([]string{"c"}))

	require.True(t, f.Delete([]string{"b"}))
	f.get("c").Observe(1)
	assert.Equal(t, map[string]uint64{"a": 2, "c": 1, "over": 3}, f.counts())
}

func TestAHeldHandleOutlivesItsSeries(t *testing.T) {
	f := newFixture(t, Config{MaxSeries: 1})
	held := f.get("a")
	held.Observe(1)
	f.Delete([]string{"a"})
	assert.Nil(t, held.Tracker())
	assert.Empty(t, f.counts())

	f.get("b").Observe(1)
	held.Observe(1)
	assert.Equal(t, map[string]uint64{"b": 1, "over": 1}, f.counts(), "the store is full")

	f.Delete([]string{"b"})
	held.CountUntimed()
	f.get("a").Observe(1)
	assert.Equal(t, map[string]uint64{"a": 2, "over": 1}, f.counts())
	assert.Same(t, f.get("a").Tracker(), held.Tracker())
}

func TestExpiry(t *testing.T) {
	f := newFixture(t, Config{IdleExpiry: time.Hour})
	f.get("idle").Observe(1)
	f.get("busy").Observe(1)
	f.advance(2 * time.Hour)
	assert.Len(t, f.counts(), 2, "final counts are exported once")

	f.advance(time.Hour - 1)
	f.get("busy").Observe(1)
	assert.Len(t, f.counts(), 2)
	f.advance(1)
	assert.Equal(t, map[string]uint64{"busy": 2}, f.counts())

	f.advance(-24 * time.Hour)
	assert.Len(t, f.counts(), 1)
	f.advance(time.Hour)
	assert.Empty(t, f.counts(), "an hour after the clock was set back")
}

func TestAHeldUpScrapeDoesNotMakeASeriesExpireEarly(t *testing.T) {
	for _, isOvertaken := range []bool{false, true} {
		f := newFixture(t, Config{IdleExpiry: time.Minute})
		f.get("a").Observe(1)
		f.get("b").Observe(1)
		f.Collect(func(s *Series[string], _ Reading) {
			if s.Payload() == "a" {
				f.advance(time.Minute)
				f.get("b").Observe(1)
				if isOvertaken {
					f.counts()
				}
			}
		})
		f.advance(time.Minute - 1)
		assert.Equal(t, map[string]uint64{"b": 2}, f.counts(), "overtaken by another scrape: %v", isOvertaken)
	}
}

func TestSlowCountsValidValuesAboveTheThreshold(t *testing.T) {
	f := newFixture(t, Config{SlowThreshold: 2})
	for _, v := range []float64{1, 2, 2.5, math.MaxFloat64, math.Inf(1), math.NaN()} {
		f.get("a").Observe(v)
	}
	r := f.get("a").read()
	assert.Equal(t, [3]uint64{4, 2, 2}, [3]uint64{r.Count, r.Slow, r.Dropped})
}

// collide files the only chain of series under the hash of value, as if that
// value had the same hash. Real collisions are too rare to be found.
func (f fixture) collide(value string) {
	var first *Series[string]
	f.byHash.Range(func(_ uint64, s *Series[string]) bool {
		first = s
		return false
	})
	f.byHash.Clear()
	f.byHash.Store(f.hash([]string{value}), first)
}

func TestSeriesWithOneHashStayApart(t *testing.T) {
	names := []string{"a", "b", "c"}
	for _, deleted := range names { // The chain's last, middle and first series.
		f := newFixture(t, Config{})
		want := map[string]uint64{}
		for i, name := range names {
			if i > 0 {
				f.collide(name)
			}
			f.get(name).Observe(1)
			want[name] = 1
		}
		require.Equal(t, want, f.counts())

		f.collide(deleted)
		require.True(t, f.Delete([]string{deleted}))
		assert.Nil(t, f.Find([]string{deleted}))
		delete(want, deleted)
		require.Equal(t, want, f.counts(), "without %s", deleted)
		for name := range want {
			f.collide(name)
			assert.Equal(t, name, f.Find([]string{name}).Payload())
		}
	}
}

func TestAListThatWentStaleWhileItWasSortedIsNotCached(t *testing.T) {
	f := newFixture(t, Config{})
	f.get("a").Observe(1)
	all, version, _ := f.list()
	f.get("b").Observe(1)
	f.sortAndCache(all, version)
	assert.Equal(t, map[string]uint64{"a": 1, "b": 1}, f.counts())
}

func TestTheListIsCachedUntilASeriesComesOrGoes(t *testing.T) {
	f := newFixture(t, Config{})
	a := f.get("a")
	assert.Same(t, &f.all()[0], &f.all()[0])
	b := f.get("b")
	assert.Equal(t, []*Series[string]{a, b}, f.all())
	f.Delete([]string{"a"})
	assert.Equal(t, []*Series[string]{b}, f.all())
}

func TestCollectFollowsSortBy(t *testing.T) {
	store, err := NewStore(Config{SortBy: []int{1, 0}}, []string{"over", "over"}, "")
	require.NoError(t, err)
	for _, values := range [][]string{{"a", "2"}, {"c", "1"}, {"b", "1"}} {
		store.Get(values, func(values []string) string { return strings.Join(values, "") })
	}
	var order []string
	store.Collect(func(s *Series[string], _ Reading) { order = append(order, s.Payload()) })
	assert.Equal(t, []string{"b1", "c1", "a2"}, order)
}

func TestRepair(t *testing.T) {
	assert.Equal(t, "a\uFFFDb", Repair("a\xffb"))
	assert.Equal(t, strings.Repeat("€", 85), Repair(strings.Repeat("€", 1000)))

	f := newFixture(t, Config{})
	assert.Same(t, f.get("a\xff"), f.get("a\xfe"), "twins after repair would fail a scrape")

	rapid.Check(t, func(t *rapid.T) {
		v := strings.Repeat(string(rapid.SliceOf(rapid.Byte()).Draw(t, "bytes")), rapid.IntRange(1, 200).Draw(t, "times"))
		repaired := Repair(v)
		require.True(t, utf8.ValidString(repaired) && len(repaired) <= MaxValueBytes)
		require.Equal(t, repaired, Repair(repaired))
	})
}

// Every series expires at the first chance, so the last readings of all its
// incarnations must add up to the calls made.
func TestExpiryRacingWithObserveLosesAndDoublesNothing(t *testing.T) {
	const writers, each = 4, 30_000
	f := newFixture(t, Config{MaxSeries: 40, IdleExpiry: 1, SlowThreshold: 1})
	last := map[*Series[string]]Reading{}
	collect := func() {
		f.advance(1)
		f.Collect(func(s *Series[string], r Reading) { last[s] = r })
	}

	var running atomic.Int64
	running.Store(writers)
	var wg sync.WaitGroup
	for writer := range writers {
		wg.Go(func() {
			defer running.Add(-1)
			held := f.get("held")
			for i := range each / 2 {
				f.get(strconv.Itoa(i * (writer + 1) / 7 % 100)).Observe(2)
				held.Observe(2)
			}
		})
	}
	for running.Load() > 0 {
		collect()
	}
	wg.Wait()
	collect()

	var count, slow uint64
	for _, r := range last {
		count, slow = count+r.Count, slow+r.Slow
	}
	assert.EqualValues(t, writers*each, count)
	assert.EqualValues(t, writers*each, slow)
}

func TestACallThatLandsAfterRemovalIsRepeatedOnce(t *testing.T) {
	f := newFixture(t, Config{})
	s := f.get("a")
	s.Observe(1)
	f.Delete([]string{"a"})
	assert.False(t, f.claimLateCall(s), "the call before the removal is settled")
	s.tracker.Observe(1)
	assert.True(t, f.claimLateCall(s))
	assert.False(t, f.claimLateCall(s))
}

// A tracker reads the clock before it counts, so the clock can play a scrape that
// expires the series in the middle of a call.
func TestAValueThatLandsAfterExpiryGoesToTheSuccessor(t *testing.T) {
	var f fixture
	var duringTheCall func()
	c := Config{IdleExpiry: time.Hour, SlowThreshold: 1}
	f.elapsed, c.Now = new(atomic.Int64), func() time.Time {
		if interrupt := duringTheCall; interrupt != nil {
			duringTheCall = nil
			interrupt()
		}
		return time.Unix(0, f.elapsed.Load())
	}
	var err error
	f.Store, err = NewStore(c, []string{"over"}, "over")
	require.NoError(t, err)

	s := f.get("a")
	f.advance(time.Hour)
	duringTheCall = func() { require.Empty(t, f.counts()) }
	s.Observe(2)
	require.True(t, s.Removed(), "the scrape never ran")
	r := f.get("a").read()
	assert.Equal(t, [3]float64{1, 1, 2}, [3]float64{float64(r.Count), float64(r.Slow), r.Sum})
}

func TestAnUntimedCountThatLandsAfterExpiryGoesToTheSuccessor(t *testing.T) {
	f := newFixture(t, Config{IdleExpiry: time.Hour})
	s := f.get("a")
	f.advance(time.Hour)
	require.Empty(t, f.counts())
	s.addUntimed() // The caller saw s alive, and stalled until now.
	assert.Equal(t, map[string]uint64{"a": 1}, f.counts())
}

func TestUntimedCountsKeepASeriesFromExpiring(t *testing.T) {
	f := newFixture(t, Config{IdleExpiry: time.Hour})
	for n := range uint64(3) {
		f.get("a").CountUntimed()
		f.advance(2 * time.Hour)
		assert.Equal(t, map[string]uint64{"a": n + 1}, f.counts())
	}
}

func TestObserveAtCountsSlowValuesAndOutlivesItsSeries(t *testing.T) {
	f := newFixture(t, Config{SlowThreshold: 2})
	held := f.get("a")
	f.Delete([]string{"a"})
	held.ObserveAt(1, f.now())
	f.get("a").ObserveAt(1, f.now())
	f.get("a").ObserveAt(3, f.now())
	r := f.get("a").read()
	assert.Equal(t, [2]uint64{3, 1}, [2]uint64{r.Count, r.Slow})
}
