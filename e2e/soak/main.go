// Command soak loads a server that uses promqewa.Middleware with wrk, while
// scraping it, and fails unless there was no error, the heap stayed flat and
// every request was counted. The server is its own, on loopback. It prints its
// figures as a Markdown table, and exits with status 1 unless all of these hold:
//
//   - wrk saw no socket error, no timeout, and no status of 400 or more.
//   - The whole service's counter, and the sum of the routes' counters, both equal
//     wrk's own count exactly.
//   - Every scrape parses, no count falls, and p50 ≤ p90 ≤ p99 ≤ the maximum.
//   - The smallest live heap in the last quarter of the run is at most 256 KiB
//     above that in the second quarter.
//
// The request rate is no benchmark, since wrk, the scrapes and the forced garbage
// collections share the machine.
package main

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"os"
	"os/signal"
	"syscall"
	"time"
)

const (
	scrapeInterval = 500 * time.Millisecond
	// drainTime is how long wrk stays after the gate closes, to read the last answers.
	drainTime = 3 * time.Second

	minDuration, maxDuration = 5 * time.Second, time.Hour
	maxConnections           = 500
)

func main() {
	duration := flag.Duration("duration", 5*time.Minute, "how long to send requests, from 5s to 1h")
	connections := flag.Int("connections", 64, "wrk's connections, from 1 to 500")
	flag.Parse()
	if err := run(*duration, *connections); err != nil {
		fmt.Fprintln(os.Stderr, "soak:", err)
		os.Exit(1)
	}
}

func run(duration time.Duration, connections int) error {
	if duration < minDuration || duration > maxDuration {
		return fmt.Errorf("-duration is %v, want %v to %v", duration, minDuration, maxDuration)
	}
	if connections < 1 || connections > maxConnections {
		return fmt.Errorf("-connections is %d, want 1 to %d", connections, maxConnections)
	}
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	defer stop()
	r, err := soak(ctx, duration.Truncate(time.Second), connections)
	if err != nil {
		return err
	}
	fmt.Print(r.table())
	return r.verdict()
}

func soak(ctx context.Context, duration time.Duration, connections int) (report, error) {
	r := report{duration: duration, connections: connections}
	s := startServer()
	defer s.Close()
	ctx, cancel := context.WithTimeout(ctx, duration+drainTime+time.Minute)
	defer cancel()

	wait, err := startWrk(ctx, s.URL, duration+drainTime, connections)
	if err != nil {
		return r, err
	}
	watchErr := r.watch(ctx, s)
	s.closeGate()
	if watchErr != nil {
		cancel()
		_, _ = wait()
		return r, watchErr
	}
	if r.wrk, err = wait(); err != nil {
		return r, err
	}
	r.held = s.held.Load()
	r.final, err = s.scrape(ctx)
	return r, err
}

// watch scrapes the server and weighs the heap for the length of the load.
func (r *report) watch(ctx context.Context, s *server) error {
	r.heap = make([]uint64, 0, r.duration/scrapeInterval+1) // so that it does not grow itself
	ticks := time.NewTicker(scrapeInterval)
	defer ticks.Stop()
	end := time.After(r.duration)
	var previous counts
	for {
		select {
		case <-ctx.Done():
			return errors.New("interrupted")
		case <-end:
			return nil
		case <-ticks.C:
		}
		now, err := s.scrape(ctx)
		if err != nil {
			return err
		}
		if now.overall < previous.overall || now.byRoute < previous.byRoute {
			return fmt.Errorf("a count fell between scrapes, from %+v to %+v", previous, now)
		}
		previous = now
		r.heap = append(r.heap, liveHeap())
		if len(r.heap)%20 == 0 {
			fmt.Fprintf(os.Stderr, "%d requests, heap %d KiB\n", now.overall, r.heap[len(r.heap)-1]>>10)
		}
	}
}
