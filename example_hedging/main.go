// Command example_hedging shows two uses of a live quantile, and measures them
// against a server on loopback. One sends a second, "hedged" request when the first
// takes longer than p95. The other is a timeout that follows p99.
//
// To use them, copy limit.go with hedge.go or timeout.go. The other files are the
// experiment.
package main

import (
	"context"
	"flag"
	"fmt"
	"io"
	"os"
	"time"
)

const maxCalls = 1_000_000

var (
	hedgeRule = Rule{
		Quantile: 0.95, Factor: 1,
		Floor: 2 * time.Millisecond, Ceiling: 500 * time.Millisecond, Fallback: 50 * time.Millisecond,
		QuietWindow: time.Hour,
	}
	timeoutRule = Rule{
		Quantile: 0.99, Factor: 3,
		Floor: 20 * time.Millisecond, Ceiling: time.Second, Fallback: time.Second,
		QuietWindow: time.Hour,
	}
)

func main() {
	calls := flag.Int("calls", 2500, "calls for each row, at 500 a second")
	seed := flag.Uint64("seed", 1, "seed of the backend's latencies")
	flag.Parse()
	if err := run(context.Background(), os.Stdout, *calls, *seed); err != nil {
		fmt.Fprintln(os.Stderr, "example_hedging:", err)
		os.Exit(1)
	}
}

func run(ctx context.Context, out io.Writer, calls int, seed uint64) error {
	if calls < 1 || calls > maxCalls {
		return fmt.Errorf("-calls is %d, want 1 to %d", calls, maxCalls)
	}
	_, _ = fmt.Fprintf(out, "Each row is %d calls and takes %v.\n", calls, time.Duration(calls)*callInterval)

	_, _ = fmt.Fprintf(out, "\n"+hedgingRow, "Hedging at the live p95", "p50", "p99", "p99.9", "requests", "backend time")
	if err := compareHedging(ctx, out, calls, "random stalls", stalling(seed)); err != nil {
		return err
	}
	if err := compareHedging(ctx, out, calls, "costly calls", costly(seed)); err != nil {
		return err
	}

	_, _ = fmt.Fprintf(out, "\n"+timeoutRow, "Timeout at 3 x the live p99", "timed out", "timeout at end")
	return followBackend(ctx, out, calls, seed)
}

const (
	hedgingRow = "%-28s %9s %9s %9s %9s %13s\n"
	timeoutRow = "%-28s %9s %15s\n"
)

func compareHedging(ctx context.Context, out io.Writer, calls int, name string, latency latencyModel) error {
	hedger, err := NewHedger(hedgeRule)
	if err != nil {
		return err
	}
	for _, policy := range []string{"plain", "hedged"} {
		b := startBackend()
		do := plainCaller(b.work, latency)
		if policy == "hedged" {
			do = hedgedCaller(hedger, b.work, latency)
		}
		r, err := drive(ctx, calls, do)
		b.Close() // waits for the handlers, so that their time is all counted
		if err != nil {
			return err
		}
		_, _ = fmt.Fprintf(out, hedgingRow, name+", "+policy, ms(r.quantile(0.5)), ms(r.quantile(0.99)), ms(r.quantile(0.999)),
			fmt.Sprint(b.requests.Load()), fmt.Sprintf("%.1f s", time.Duration(b.busy.Load()).Seconds()))
	}
	return nil
}

// followBackend takes one Timeout through a slowdown and back.
func followBackend(ctx context.Context, out io.Writer, calls int, seed uint64) error {
	timeout, err := NewTimeout(timeoutRule)
	if err != nil {
		return err
	}
	b := startBackend()
	defer b.Close()
	for _, median := range []time.Duration{5 * time.Millisecond, 50 * time.Millisecond, 5 * time.Millisecond} {
		r, err := drive(ctx, calls, timedCaller(timeout, b.work, hanging(seed, median)))
		if err != nil {
			return err
		}
		_, _ = fmt.Fprintf(out, timeoutRow, fmt.Sprintf("median %v, 1 in 500 hangs", median), fmt.Sprint(r.timedOut), ms(timeout.Current()))
	}
	return nil
}

func ms(d time.Duration) string { return fmt.Sprintf("%.1f ms", 1000*d.Seconds()) }
