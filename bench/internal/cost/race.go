// Package cost measures time and memory, always beside a peer in the same run.
package cost

import (
	"io"
	"math/rand/v2"
	"runtime"
	"time"

	"github.com/qewa-go/qewa/internal/work"
)

// job is something to time. Its function does the operation n times.
type job struct {
	name string
	run  func(n int)
	// paired shares the operations between two goroutines.
	paired bool
}

// referee times jobs in short turns, so that a slow spell of the machine falls
// on all of them alike.
type referee struct {
	rounds int
	turn   time.Duration
	log    io.Writer
}

func (r referee) race(title string, jobs []job) timings {
	progress := work.Start(r.log, title, r.rounds)
	runtime.GC()
	sizes := make([]int, len(jobs))
	for i, j := range jobs {
		sizes[i] = r.calibrate(j)
	}
	nanoseconds, allocations := make([][]float64, len(jobs)), make([][]float64, len(jobs))
	order := rand.New(rand.NewPCG(1, 1)) // so that no job always inherits the same garbage
	for range r.rounds {
		for _, i := range order.Perm(len(jobs)) {
			before := mallocs()
			elapsed := jobs[i].time(sizes[i])
			allocated := mallocs() - before
			nanoseconds[i] = append(nanoseconds[i], float64(elapsed)/float64(sizes[i]))
			allocations[i] = append(allocations[i], float64(allocated)/float64(sizes[i]))
		}
		progress.Step()
	}
	results := make(timings, len(jobs))
	for i, j := range jobs {
		results[i] = summarise(j.name, nanoseconds[i], allocations[i])
	}
	return results
}

// calibrate returns the number of operations that fill a turn, and warms the job up.
func (r referee) calibrate(j job) int {
	j.run(1)
	for n := 1; ; n *= 2 {
		// The shorter of two, as one pause would end the search far too early.
		if elapsed := min(j.time(n), j.time(n)); elapsed >= r.turn/2 {
			return max(int(float64(n)*float64(r.turn)/float64(elapsed)), 1)
		}
	}
}

func (j job) time(n int) time.Duration {
	if j.paired {
		return timePair(j.run, n)
	}
	start := time.Now()
	j.run(n)
	return time.Since(start)
}

func mallocs() uint64 {
	var stats runtime.MemStats
	runtime.ReadMemStats(&stats)
	return stats.Mallocs
}
