package core

import (
	"runtime"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/qewa-go/qewa/internal/rule"
)

// untilRaced repeats round until it reports that its goroutines raced. It raises
// GOMAXPROCS so that they can run at once. On a busy machine it may take many
// rounds.
func untilRaced(t *testing.T, round func() (raced bool)) {
	t.Helper()
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(4))
	for range 1000 {
		if round() {
			return
		}
	}
	t.Fatal("no round had the race")
}

// One more goroutine takes batches without pause, so that samples arrive in the middle of a take.
func TestEverySampleIsInExactlyOneBatch(t *testing.T) {
	const writers, each = 3, 20_000
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(writers + 1))
	for range 10 {
		var p pending
		var times [writers*each + 1]atomic.Int32
		take := func(last uint16) {
			if waiting := p.take(); waiting != (rule.Waiting{}) || last != 0 {
				var b rule.Batch
				b.Fill(waiting, last)
				for i := range b.Size() {
					times[b.FromTop(i)].Add(1)
				}
			}
		}
		var done atomic.Bool
		var taking, writing sync.WaitGroup
		taking.Go(func() {
			for !done.Load() {
				take(0)
			}
		})
		for writer := range writers {
			writing.Go(func() {
				for i := range each {
					if code := uint16(1 + writer*each + i); !p.tryAdd(code) {
						take(code)
					}
				}
			})
		}
		writing.Wait()
		done.Store(true)
		taking.Wait()
		take(0)
		for code := 1; code < len(times); code++ {
			if n := times[code].Load(); n != 1 {
				t.Fatalf("sample %d is in %d batches", code, n)
			}
		}
	}
}

// hotTracker returns a tracker that is busy enough to be sampled, on a clock that
// stands still.
func hotTracker(t *testing.T, quantiles ...float64) *Tracker {
	t.Helper()
	tracker, err := NewTracker(Options{Quantiles: quantiles, Now: func() time.Time { return time.Time{} }})
	require.NoError(t, err)
	for tracker.sampling.Load() == 0 {
		tracker.Observe(2)
	}
	return tracker
}

func TestContentionMakesStripesThatLoseNothing(t *testing.T) {
	for name, observe := range map[string]func(*Tracker){
		"the hot way":   func(tracker *Tracker) { tracker.Observe(2) },
		"the plain way": func(tracker *Tracker) { tracker.ObserveAt(2, time.Time{}) },
	} {
		t.Run(name, func(t *testing.T) {
			tracker := hotTracker(t)
			want := tracker.Snapshot().Count
			var striped int
			untilRaced(t, func() bool {
				var wg sync.WaitGroup
				for range 8 {
					wg.Go(func() {
						for range 20_000 {
							observe(tracker)
						}
					})
				}
				wg.Wait()
				want += 8 * 20_000
				if tracker.extension.Load().stripes != nil {
					striped++
				}
				return striped == 2 // one round more, to use them
			})
			s := tracker.Snapshot()
			assert.Equal(t, want, s.Count)
			assert.Equal(t, 2*float64(want), s.Sum)
			assert.Less(t, tracker.tally.count.Load(), want, "the stripes were not used")
			assert.Zero(t, testing.AllocsPerRun(1000, func() { observe(tracker) }))

			tracker.Reset()
			assert.Equal(t, Snapshot{}, tracker.Snapshot())
		})
	}
}

func TestStripesGoByGOMAXPROCS(t *testing.T) {
	for procs, want := range map[int]int{1: 2, 3: 8, 16: 32, 100: maxStripes} {
		assert.Len(t, newStripes(procs).tallies, want, "GOMAXPROCS=%d", procs)
	}
}

func TestSiblingsShareNoStripesCellsOrPeaks(t *testing.T) {
	for _, quantiles := range [][]float64{nil, {0.1, 0.5, 0.9, 0.99}, {0.95, 0.99}} {
		tracker := hotTracker(t, quantiles...)
		elder, before := tracker.NewSibling(), tracker.Snapshot()
		tracker.avoidCollisions()
		assert.Equal(t, before, tracker.Snapshot(), "stripes change no reading")

		tracker.extension.Load().stripes.mine().tryAdd(5)
		for _, sibling := range []*Tracker{elder, tracker.NewSibling()} {
			assert.Equal(t, Snapshot{}, sibling.Snapshot())
			assert.Zero(t, sibling.cells()[0][0].Load())
			assert.Zero(t, sibling.peaks()[0][0][0].Load())
		}
	}
}

// The tracker calls the clock in the middle of an observation. The test uses that
// call to act as another goroutine, which has an earlier time and rotates the slots
// first.
func TestTurnsTheSlotAgainAfterLosingTheRace(t *testing.T) {
	var now time.Duration
	var reads int
	var tracker *Tracker
	tracker, err := NewTracker(Options{Now: func() time.Time {
		if reads++; reads == 2 && now > 0 {
			require.True(t, tracker.recent.advance(tracker.recent.load(), 1, 1))
		}
		return time.Unix(0, 0).Add(now)
	}})
	require.NoError(t, err)
	now, reads = time.Minute, 0
	tracker.Observe(7)
	require.GreaterOrEqual(t, reads, 2, "the other goroutine never ran")
	now += time.Minute
	assert.Equal(t, 7.0, tracker.Snapshot().Max, "the value went into the other goroutine's older slot")
}

// A writer that was held up while the ring went round must not overwrite a newer word.
func TestRaiseGivesWayToANewerStamp(t *testing.T) {
	var r recent
	stale := r.load()
	require.True(t, r.advance(stale, slotCount, slotCount))
	r.include(5)
	assert.False(t, r.raiseMark(stale, &r.slots[0].high, stale.currentParity(), highMark(1)))
	assert.Equal(t, 5.0, r.span(slotCount).high)
}

// Two writers load the slot before either has written, and so choose the same place.
func TestPeakKeepsBothCodesOfARace(t *testing.T) {
	var raced, inTurn peak
	stale := raced.load(0)
	for _, code := range []uint64{5, 3} {
		require.True(t, raced.replaceLowest(0, stale, code))
		require.True(t, inTurn.replaceLowest(0, inTurn.load(0), code))
	}
	assert.Equal(t, [peakWords]uint64{3<<codeBits | 5}, raced.load(0))
	assert.Equal(t, inTurn.load(0), raced.load(0))
}

// Two writers load the traffic before either has counted its batch.
func TestTrafficCountsBothBatchesOfARace(t *testing.T) {
	tracker, err := NewTracker(Options{})
	require.NoError(t, err)
	var b rule.Batch
	b.Fill(rule.Waiting{}, rule.Code(1))
	stale := tracker.traffic.Load()
	tracker.countTraffic(stale, &b, 0, 0)
	tracker.countTraffic(stale, &b, 0, 0)
	traffic := rule.UnpackTraffic(tracker.traffic.Load())
	assert.InEpsilon(t, 2*b.Size(), traffic.Load(), 0.01)
}

func TestNoExtremeIsLostWhileSlotsTurn(t *testing.T) {
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(4))
	var r recent
	var done atomic.Bool
	var wg sync.WaitGroup
	wg.Go(func() {
		for !done.Load() {
			s := r.load()
			r.advance(s, s.epoch()+1, 1)
		}
	})
	for v := 1.0; v < 500_000; v++ {
		before := r.load().epoch()
		r.include(v)
		high := r.span(before).high
		if r.load().epoch() < before+slotCount && high != v {
			t.Errorf("%v is lost", v)
			break
		}
	}
	done.Store(true)
	wg.Wait()
}

// A reader that is held up while the ring goes round must read again.
func TestSteadyTrafficNeverReadsAsIdleWhileSlotsTurn(t *testing.T) {
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(4))
	var r recent
	r.include(1)
	var done atomic.Bool
	var wg sync.WaitGroup
	for range 3 {
		wg.Go(func() {
			for !done.Load() {
				if r.span(0).isEmpty() {
					t.Error("no slot has a value")
					return
				}
			}
		})
	}
	for epoch := range int64(300_000) {
		r.advance(r.load(), epoch+1, 1)
		r.include(1)
	}
	done.Store(true)
	wg.Wait()
}
