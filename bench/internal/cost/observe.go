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
	m.fields["contended"] = fmt.Sprintf("Two goroutines share one series and the calls; as a control, unshared work ran %s times as fast on two.", report.Number(speedUp))
	if speedUp < leastSpeedUp {
		delete(m.races, contendedRace)
		m.targets = append(m.targets, report.Target{Name: contendedRace, Limit: limit, Unmeasurable: "needs two idle cores"})
		return
	}
	m.hotTargets(contendedRace, results, limit)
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
