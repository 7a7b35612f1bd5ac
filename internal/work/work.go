// Package work runs long jobs and shows how far they are.
package work

import (
	"fmt"
	"io"
	"runtime"
	"strconv"
	"sync"
	"sync/atomic"
	"time"
)

// A line at this interval reads well both on a terminal and in a CI log.
const progressEvery = 2 * time.Second

// Progress counts the finished steps of one job.
type Progress struct {
	out   io.Writer
	name  string
	total int
	start time.Time

	mu    sync.Mutex
	done  int
	shown time.Time
}

// Start begins a job of so many steps, or 0 if that is not known. One that is soon over shows nothing.
func Start(out io.Writer, name string, total int) *Progress {
	now := time.Now()
	return &Progress{out: out, name: name, total: total, start: now, shown: now}
}

// Step notes that one more step is done.
func (p *Progress) Step() {
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.done++; p.done == p.total && p.shown.After(p.start) || time.Since(p.shown) > progressEvery {
		p.show()
	}
}

func (p *Progress) show() {
	p.shown = time.Now()
	steps := strconv.Itoa(p.done)
	if p.total > 0 {
		steps += "/" + strconv.Itoa(p.total)
	}
	// A closed log is no reason to lose the measurements.
	_, _ = fmt.Fprintf(p.out, "%s: %s, %.0f s\n", p.name, steps, p.shown.Sub(p.start).Seconds())
}

// Map applies f to every input, on all cores, and keeps their order.
func Map[In, Out any](log io.Writer, name string, inputs []In, f func(In) Out) []Out {
	progress := Start(log, name, len(inputs))
	outputs := make([]Out, len(inputs))
	var next atomic.Int64
	var workers sync.WaitGroup
	for range runtime.GOMAXPROCS(0) {
		workers.Go(func() {
			for i := int(next.Add(1) - 1); i < len(inputs); i = int(next.Add(1) - 1) {
				outputs[i] = f(inputs[i])
				progress.Step()
			}
		})
	}
	workers.Wait()
	return outputs
}

// Must returns v. It is for calls whose arguments are fixed in this program, so
// that an error is a bug here and not bad input.
func Must[T any](v T, err error) T {
	Check(err)
	return v
}

// Check is [Must] for a call that returns only an error.
func Check(err error) {
	if err != nil {
		panic(err)
	}
}
