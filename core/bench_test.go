package core_test

import (
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/qewa-go/qewa/core"
)

// The bench module compares the tracker with the histograms and summaries of other libraries.

const benchMask = 1<<16 - 1

var benchValues = logNormals(1, benchMask+1, 0.02, 0.5)

// BenchmarkBaselineMutex is the least that a locking recorder can cost.
func BenchmarkBaselineMutex(b *testing.B) {
	var mu sync.Mutex
	var sum float64
	for i := range b.N {
		mu.Lock()
		sum += benchValues[i&benchMask]
		mu.Unlock()
	}
	b.ReportMetric(sum/float64(b.N), "mean")
}

func BenchmarkObserveHot(b *testing.B) {
	tracker := newTracker(b, core.Options{})
	for i := range b.N {
		tracker.Observe(benchValues[i&benchMask])
	}
}

func BenchmarkObserveHotParallel(b *testing.B) {
	tracker := newTracker(b, core.Options{})
	var start atomic.Int64
	b.RunParallel(func(pb *testing.PB) {
		for i := start.Add(9973); pb.Next(); i++ {
			tracker.Observe(benchValues[i&benchMask])
		}
	})
}

// BenchmarkObserveQuiet has 40 observations a second on an injected clock.
func BenchmarkObserveQuiet(b *testing.B) {
	now := time.Now()
	tracker := newTracker(b, core.Options{Now: func() time.Time {
		now = now.Add(25 * time.Millisecond)
		return now
	}})
	for i := range b.N {
		tracker.Observe(benchValues[i&benchMask])
	}
}

// BenchmarkObserveQuietRealClock has a window so short that the series is never hot.
func BenchmarkObserveQuietRealClock(b *testing.B) {
	tracker := newTracker(b, core.Options{Window: time.Millisecond})
	for i := range b.N {
		tracker.Observe(benchValues[i&benchMask])
	}
}

// BenchmarkObserveThenQuantileQuiet reads after each of ten observations a
// second, so it meets every number of pending samples.
func BenchmarkObserveThenQuantileQuiet(b *testing.B) {
	r := newRig(b)
	for i := range b.N {
		r.advance(100 * time.Millisecond)
		r.Observe(benchValues[i&benchMask])
		r.Quantile(0.99)
	}
}

func BenchmarkQuantile(b *testing.B) {
	tracker := newTracker(b, core.Options{})
	observeAll(tracker, benchValues)
	for b.Loop() {
		tracker.Quantile(0.99)
	}
}
