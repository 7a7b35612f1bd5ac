// Package core tracks the current quantiles of a stream, such as the p50, p90 and
// p99 of a latency, in fixed memory and without locks. It uses only the standard
// library. To export the readings, see the packages promqewa and otelqewa.
//
// # Tracking
//
// A [Tracker] needs no buckets and no tuning:
//
//	latency, err := core.NewTracker(core.Options{})
//	if err != nil {
//		return err
//	}
//	latency.ObserveDuration(time.Since(start))
//
//	if p99, ok := latency.Quantile(0.99); ok {
//		fmt.Println(p99, "seconds")
//	}
//
// An estimate sharpens for as long as the stream stays the same, and starts over
// when the data show that it has changed. So it is not the quantile of a fixed
// window, and it has no error bound: it is the best guess at the quantile now.
//
// # What a reading promises
//
//   - Within a [Snapshot], minimum ≤ p50 ≤ p90 ≤ p99 ≤ its peak ≤ maximum, where
//     the extremes are exact and from the last one to one and a half windows. A
//     constant stream therefore reads back exactly.
//   - With no observation in that time the tracker is idle, and has no quantiles
//     rather than stale ones. What comes after is tracked afresh.
//   - The count, the sum and the extremes see every observation. Above about a
//     thousand a second, the estimates take a sample of them. If such a flood
//     stops and nobody reads, up to 63 later values that are like its own, for
//     each goroutine, may be dated to it. A slow value never is.
//   - NaN, infinite and negative values are counted as dropped, and change nothing else.
//   - Observe takes no lock and never panics. It allocates once, if goroutines
//     contend for a hot tracker, and otherwise never.
//
// [Options.QuietWindow] relaxes the first two, so that a series with little traffic
// has a tail worth reading. Its quantiles may then lie outside the extremes, and
// outlast them.
//
// A reading follows the stream within seconds, so a slow spell can be over before
// anybody reads. The peaks in a [Snapshot] keep it for a window.
//
// Never average the quantiles of several trackers. The quantile of their streams
// together lies between them.
//
// # Acting on a quantile
//
// A [Watch] reports when a quantile goes above a limit and when it comes back.
//
// # The paper's estimator
//
// A tracker is built on QEWA, the exponentially weighted quantile estimator of
// Hammer, Yazidi and Rue. [Estimator] is that rule as published, for study and
// for streams with negative values.
package core
