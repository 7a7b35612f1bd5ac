package core_test

import (
	"fmt"
	"log"
	"math"
	"math/rand/v2"
	"time"

	"github.com/qewa-go/qewa/core"
)

func ExampleTracker() {
	latency, err := core.NewTracker(core.Options{})
	if err != nil {
		log.Fatal(err)
	}
	rng := rand.New(rand.NewPCG(1, 2))
	for _, slowest := range []time.Duration{100 * time.Millisecond, 500 * time.Millisecond} {
		for range 10_000 {
			latency.ObserveDuration(time.Duration(rng.Int64N(int64(slowest))))
		}
		p90, _ := latency.Quantile(0.9)
		fmt.Printf("up to %v: p90 is %.2f s\n", slowest, p90)
	}
	// Output:
	// up to 100ms: p90 is 0.09 s
	// up to 500ms: p90 is 0.45 s
}

func ExampleTracker_Snapshot() {
	now := time.Now()
	sizes, err := core.NewTracker(core.Options{
		Quantiles: []float64{0.05, 0.95},
		Now:       func() time.Time { return now },
	})
	if err != nil {
		log.Fatal(err)
	}
	sizes.Observe(512)
	sizes.Observe(512)

	s := sizes.Snapshot()
	fmt.Println(s.Count, s.Sum, s.Quantiles)

	now = now.Add(2 * time.Minute)
	s = sizes.Snapshot()
	fmt.Println(s.Count, s.Sum, s.Idle())
	// Output:
	// 2 1024 [{0.05 512} {0.95 512}]
	// 2 1024 true
}

// A series with a request every five minutes has no quantiles most of the time,
// unless it has a quiet window.
func ExampleTracker_quietWindow() {
	now := time.Now()
	latency, err := core.NewTracker(core.Options{
		QuietWindow: time.Hour,
		Now:         func() time.Time { return now },
	})
	if err != nil {
		log.Fatal(err)
	}
	for _, seconds := range []float64{0.2, 0.9, 0.3, 0.4, 0.1} {
		latency.Observe(seconds)
		now = now.Add(5 * time.Minute)
	}
	p50, ok := latency.Quantile(0.5)
	fmt.Printf("%.2f %v\n", p50, ok)

	now = now.Add(time.Hour)
	_, ok = latency.Quantile(0.5)
	fmt.Println(ok)
	// Output:
	// 0.30 true
	// false
}

func ExampleEstimator() {
	median, err := core.NewEstimator(0.5, 0.005, 0.00005)
	if err != nil {
		log.Fatal(err)
	}
	rng := rand.New(rand.NewPCG(1, 2))
	for range 20_000 {
		median.Observe(rng.NormFloat64() - 3)
	}
	fmt.Println(math.Round(median.Value()))
	// Output: -3
}
