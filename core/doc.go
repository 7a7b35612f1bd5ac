// Package core estimates the current quantiles of a stream of values, such as the
// p50, p90 and p99 of a latency. It works in fixed memory, needs no buckets, and
// uses only the standard library. To export the quantiles as metrics, use the
// package promqewa or otelqewa, which are built on this one.
//
// # Tracking quantiles
//
// Make one [Tracker] for each thing that you measure. With the zero [Options], it
// tracks the quantiles 0.5, 0.9 and 0.99:
//
//	latency, err := core.NewTracker(core.Options{})
//	if err != nil {
//		return err
//	}
//
// Give it every value, from any goroutine. [Tracker.Observe] takes a number in any
// unit, and [Tracker.ObserveDuration] records a duration in seconds:
//
//	start := time.Now()
//	handle(request)
//	latency.ObserveDuration(time.Since(start))
//
// Read a quantile whenever you need it. A tracker that has had no value for a
// minute or so has nothing to report, so check the second result:
//
//	if p99, ok := latency.Quantile(0.99); ok {
//		fmt.Println("p99 is", p99, "seconds")
//	}
//
// [Tracker.Snapshot] returns all the quantiles at once, together with the count,
// the sum, and the smallest and largest recent values.
//
// # What the numbers mean
//
// A tracker estimates what the quantile is now. While the stream stays the same,
// the estimate draws on more and more values and becomes more precise. When the
// values show that the stream has changed, the tracker lets go of the old ones and
// follows. The result is therefore not the exact quantile of a fixed period, and it
// has no guaranteed error.
//
// A p99 needs a hundred values or more. If you observe fewer than that in a minute,
// set [Options.QuietWindow], so that the tracker can look further back.
//
// # Acting on a quantile
//
// A [Watch] tells you when a quantile goes above a limit, and when it comes back:
//
//	slow, err := core.NewWatch(latency, core.WatchOptions{Quantile: 0.99, Limit: 0.5})
//	if err != nil {
//		return err
//	}
//
// Check it after observing, or from a ticker:
//
//	if crossing, ok := slow.Check(); ok && crossing.Above {
//		log.Printf("p99 has risen to %.2f seconds", crossing.Value)
//	}
//
// # The published algorithm
//
// A tracker is built on QEWA, a quantile estimator by Hammer, Yazidi and Rue.
// [Estimator] is their algorithm as published. Use it to study the algorithm, or
// for a stream that has negative values.
package core
