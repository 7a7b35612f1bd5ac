package cost

import (
	"math"
	"math/rand/v2"
	"sync"

	"github.com/qewa-go/qewa/bench/internal/baseline"
	"github.com/qewa-go/qewa/bench/internal/peer"
	"github.com/qewa-go/qewa/bench/internal/stream"
	"github.com/qewa-go/qewa/bench/internal/work"
	"github.com/qewa-go/qewa/core"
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

// hotJobs observe one series that the caller holds. The peers' jobs come second.
func hotJobs() (ours, peers []job) {
	ours = []job{heated(trackerJob(coreTracker, work.Must(core.NewTracker(core.Options{}))))}
	for _, c := range contestants() {
		j := feeding(c.name, c.build(limits{}).series(labelSets(1)[0]).observeAll)
		if c.ours {
			ours = append(ours, heated(j))
		} else {
			peers = append(peers, j)
		}
	}
	var mu sync.Mutex
	sketch := peer.Sketch()
	return ours, append(peers, feeding("DDSketch behind a mutex", func(values []float64) {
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

// lookupSets is the number of label sets that lookups go round.
const lookupSets = 100

func lookupJobs() []job {
	var jobs []job
	for _, c := range contestants() {
		f := c.build(limits{})
		var all [lookupSets]series
		for i, set := range labelSets(lookupSets) {
			all[i] = f.series(set)
		}
		jobs = append(jobs, feeding(c.name, func(values []float64) {
			for i, v := range values {
				all[i%lookupSets].lookUp(v)
			}
		}))
	}
	return jobs
}
