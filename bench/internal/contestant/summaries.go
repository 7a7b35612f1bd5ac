package contestant

import (
	"fmt"
	"math"
	"strings"
	"time"

	"github.com/VictoriaMetrics/metrics"
	"github.com/prometheus/client_golang/prometheus"

	"github.com/qewa-go/qewa/bench/internal/peer"
	"github.com/qewa-go/qewa/internal/replay"
	"github.com/qewa-go/qewa/internal/stream"
)

// Both libraries' summaries forget in the same way: they feed several staggered
// accumulators, read the oldest, and now and then replace it with an empty one.
// They do that by the real clock, which a replay cannot set. So here each
// accumulator is a real summary that never forgets, and rotating replaces them
// on the library's schedule.
type rotating struct {
	build        func() summary
	accumulators []summary // oldest first
	interval     float64
	rotations    float64
}

type summary struct {
	observe func(latency float64)
	read    func() (stream.Reading, bool)
	discard func()
}

const never = 100_000 * time.Hour

func newRotating(window float64, accumulators int, build func() summary) *rotating {
	r := &rotating{build: build, interval: window / float64(accumulators)}
	for range accumulators {
		r.accumulators = append(r.accumulators, build())
	}
	return r
}

// advance leaves a rotation that is due exactly now until after the reading, as
// a summary that has just rotated has the least to go on.
func (r *rotating) advance(at float64) {
	due := max(math.Ceil(at/r.interval)-1, 0)
	for range int(min(due-r.rotations, float64(len(r.accumulators)))) {
		r.accumulators[0].discard()
		r.accumulators = append(r.accumulators[1:], r.build())
	}
	r.rotations = due
}

func (r *rotating) Observe(request stream.Request) {
	r.advance(request.At)
	for _, s := range r.accumulators {
		s.observe(request.Latency)
	}
}

func (r *rotating) Read(at float64) (stream.Reading, bool) {
	r.advance(at)
	return r.accumulators[0].read()
}

func newPromSummary(window float64) replay.Instance {
	return newRotating(window, prometheus.DefAgeBuckets, func() summary {
		opts := peer.Summary()
		opts.MaxAge, opts.AgeBuckets = never, 1
		s := prometheus.NewSummary(opts)
		return summary{s.Observe, func() (stream.Reading, bool) {
			values := map[float64]float64{}
			for _, q := range replay.Written(s).GetSummary().GetQuantile() {
				values[q.GetQuantile()] = q.GetValue()
			}
			return replay.Each(func(q float64) float64 { return values[q] })
		}, func() {}}
	})
}

func newVictoriaSummary(window float64) replay.Instance {
	const currentAndNext = 2
	return newRotating(window, currentAndNext, func() summary {
		set := metrics.NewSet()
		s := set.NewSummaryExt(peer.Name, never, stream.Quantiles[:])
		return summary{s.Update, func() (stream.Reading, bool) {
			var page strings.Builder
			set.WritePrometheus(&page)
			return replay.Each(func(q float64) float64 {
				_, rest, found := strings.Cut(page.String(), fmt.Sprintf(`{quantile="%g"} `, q))
				if !found {
					return math.NaN()
				}
				value, _, _ := strings.Cut(rest, "\n")
				return parseFloat(value)
			})
		}, set.UnregisterAllMetrics} // the library holds on to a summary until then
	})
}
