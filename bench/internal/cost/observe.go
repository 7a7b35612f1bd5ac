package cost

import (
	"fmt"
	"math"
	"math/rand/v2"
	"sync"

	"github.com/qewa-go/qewa/bench/internal/baseline"
	"github.com/qewa-go/qewa/bench/internal/peer"
	"github.com/qewa-go/qewa/bench/internal/report"
	"github.com/qewa-go/qewa/core"
	"github.com/qewa-go/qewa/internal/stream"
	"github.com/qewa-go/qewa/internal/work"
)

// latencies are too many for a branch predictor to learn, yet fit in a cache.
var latencies = func() []float64 {
	r := rand.New(rand.NewPCG(2, 2))
	values := make([]float64, 1<<16)
	for i := range values {
		values[i] = 0.05 * math.Exp(r.NormFloat64())
	}
	return values
}()

// feeding makes a job of a loop over values.
func feeding(name string, observeAll func([]float64)) job {
	return job{name: name, run: func(n int) {
		for ; n > 0; n -= len(latencies) {
			observeAll(latencies[:min(n, len(latencies))])
		}
	}}
}

func trackerJob(name string, tracker *core.Tracker) job {
	return feeding(name, func(values []float64) {
		for _, v := range values {
			tracker.Observe(v)
		}
	})
}

// heated runs a job for long enough that a new tracker finds out it is hot.
func heated(j job) job {
	j.run(2_000_000)
	return j
}

// hotJobs observe one series that the caller holds.
func hotJobs() []job {
	jobs := []job{heated(trackerJob(coreTracker, work.Must(core.NewTracker(core.Options{}))))}
	for _, c := range contestants() {
		j := feeding(c.name, c.build(limits{}).series(labelSets(1)[0]).observeAll)
		if c.ours {
			j = heated(j)
		}
		jobs = append(jobs, j)
	}
	var mu sync.Mutex
	sketch := peer.Sketch()
	return append(jobs, feeding("DDSketch behind a mutex", func(values []float64) {
		for _, v := range values {
			mu.Lock()
			err := sketch.Add(v)
			mu.Unlock()
			work.Check(err)
		}
	}))
}

// estimatorJobs update one incremental estimator for each quantile.
func estimatorJobs() []job {
	estimators := func(name string, build func(q, step float64) baseline.Estimator) job {
		var all []baseline.Estimator
		for _, q := range stream.Quantiles {
			all = append(all, build(q, 0.01))
		}
		return feeding(name, func(values []float64) {
			for _, v := range values {
				for _, e := range all {
					e.Observe(v)
				}
			}
		})
	}
	return []job{
		estimators("core.Estimator", func(q, lambda float64) baseline.Estimator {
			return work.Must(core.NewEstimator(q, lambda, lambda/100))
		}),
		estimators("DUMIQE", baseline.NewDUMIQE), estimators("RUMIQE", baseline.NewRUMIQE),
		estimators("Frugal-1U", baseline.NewFrugal1U), estimators("Frugal-2U", baseline.NewFrugal2U),
	}
}

const (
	hotRace       = "hot Observe"
	contendedRace = "hot Observe, two goroutines"
)

func (m *measurement) hot() {
	m.hotTargets(hotRace, m.race(hotRace, hotJobs()), 0.51)
	m.race("three bare estimators", estimatorJobs())
}

func (m *measurement) contended() {
	jobs := hotJobs()
	for i := range jobs {
		jobs[i] = paired(jobs[i])
	}
	results := m.race(contendedRace, append(jobs, unshared("alone"), paired(unshared("paired"))))
	m.judgeContention(results, results.of("alone").nanoseconds/results.of("paired").nanoseconds)
}

// judgeContention takes the speed-up that two goroutines gave to work that
// shares nothing. If that is low, they took turns on one core and never contended.
func (m *measurement) judgeContention(results timings, speedUp float64) {
	const limit, leastSpeedUp = 0.27, 1.6
	m.speedUp = speedUp
	if speedUp < leastSpeedUp {
		delete(m.races, contendedRace)
		m.targets = append(m.targets, report.Target{Name: contendedRace, Limit: limit, Unmeasurable: "needs two idle cores"})
		return
	}
	m.hotTargets(contendedRace, results, limit)
}

// describeContention says what a second goroutine does to the calls on a hot series.
func (m *measurement) describeContention() string {
	shared, measured := m.races[contendedRace]
	if !measured {
		return fmt.Sprintf("This was not measured, because the machine did not have two idle cores: "+
			"work that shares nothing ran only %s times as fast on two goroutines as on one.", report.Number(m.speedUp))
	}
	times := func(name string) string {
		return fmt.Sprintf("every %s ns with one goroutine, and every %s ns with two",
			report.Number(m.races[hotRace].of(name).nanoseconds), report.Number(shared.of(name).nanoseconds))
	}
	return fmt.Sprintf("Goroutines that share a series compete for its memory, which limits what a second core can add. "+
		"promqewa completes a call %s. A classic histogram completes one %s. As a control, work that shares nothing ran %s times as fast on two.",
		times(promGauges), times(classic), report.Number(m.speedUp))
}

// hotTargets compares both of our ways to observe with the fastest histogram.
func (m *measurement) hotTargets(race string, results timings, limit float64) {
	fastest := results.of(classic)
	for _, c := range contestants() {
		if i := results.index(c.name); i >= 0 && !c.ours && !c.summary && results[i].nanoseconds < fastest.nanoseconds {
			fastest = results[i]
		}
	}
	fastest.name = "fastest histogram"
	for _, name := range []string{coreTracker, promGauges} {
		m.timeTarget(race+", "+name, results.of(name), fastest, limit)
	}
}
