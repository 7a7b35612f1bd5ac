package otelqewa

import (
	"fmt"
	"maps"
	"slices"
	"sync"
	"sync/atomic"

	"go.opentelemetry.io/otel"
	"go.opentelemetry.io/otel/attribute"
	"go.opentelemetry.io/otel/sdk/instrumentation"
	"go.opentelemetry.io/otel/sdk/metric/exemplar"
)

// streamID holds the fields by which the SDK tells instruments, and streams, apart.
type streamID struct {
	scope                   instrumentation.Scope
	name, unit, description string // the name in lower case
}

// stream is one output of a provider's views. Views can split a histogram into
// several streams, and merge several histograms into one. A reservoir cannot tell
// which histogram a value came from. So a stream either feeds all its values to the
// gauges of its first histogram, or feeds none.
type stream struct {
	id       streamID
	recorder *recorder
	// keeps says whether the gauges need an attribute that the stream filters out.
	keeps      attribute.Filter
	histograms []streamID
	feeds      atomic.Bool
	// The SDK has a copy of the stream for each reader and number type, and only one
	// copy of each type may feed the gauges. We learn a copy's type only from its
	// values, so we choose the first that is offered one.
	ofInt64, ofFloat64 atomic.Pointer[streamCopy]
}

// accept returns v as a float64, and reports whether c is the copy that feeds the
// gauges.
func (s *stream) accept(c *streamCopy, v exemplar.Value) (value float64, ok bool) {
	feeder, value := &s.ofFloat64, v.Float64()
	if v.Type() == exemplar.Int64ValueType {
		feeder, value = &s.ofInt64, float64(v.Int64())
	}
	first := feeder.Load()
	if first == nil {
		first = c.claimFeeder(feeder)
	}
	return value, first == c && s.feeds.Load()
}

// claimFeeder makes c the feeder unless another copy got there first, and returns
// the winner.
func (c *streamCopy) claimFeeder(feeder *atomic.Pointer[streamCopy]) *streamCopy {
	feeder.CompareAndSwap(nil, c)
	return feeder.Load()
}

// streams has one provider's streams of tracked histograms.
type streams struct {
	mu          sync.Mutex
	all         []*stream
	byHistogram map[streamID][]*stream
	reported    bool
}

// join records that a histogram goes to the stream with fresh's id, and returns
// that stream. If there is no such stream yet, it adds fresh if create is set, and
// otherwise returns nil.
func (ss *streams) join(histogram streamID, fresh *stream, create bool) *stream {
	ss.mu.Lock()
	defer ss.mu.Unlock()
	i := slices.IndexFunc(ss.all, func(s *stream) bool { return s.id == fresh.id })
	if i < 0 && !create {
		return nil
	}
	if i < 0 {
		i, ss.all = len(ss.all), append(ss.all, fresh)
	}
	s := ss.all[i]
	if !slices.Contains(s.histograms, histogram) {
		s.histograms, ss.byHistogram[histogram] = append(s.histograms, histogram), append(ss.byHistogram[histogram], s)
		ss.chooseFeeders(histogram)
	}
	return s
}

// chooseFeeders picks the streams that feed the gauges, so that no value counts
// twice. It prefers a stream with a single histogram, whose values then count under
// the right name. A merged stream comes first only if one of its histograms has no
// stream of its own.
func (ss *streams) chooseFeeders(latest streamID) {
	isOwn := func(s *stream) bool { return len(s.histograms) == 1 }
	onlyMerged := func(h streamID) bool { return !slices.ContainsFunc(ss.byHistogram[h], isOwn) }
	rank := func(s *stream) int {
		if isOwn(s) || slices.ContainsFunc(s.histograms, onlyMerged) {
			return len(s.histograms)
		}
		return 0
	}
	slices.SortStableFunc(ss.all, func(a, b *stream) int { return rank(b) - rank(a) })
	fed := map[streamID]bool{}
	for _, s := range ss.all {
		s.feeds.Store(!slices.ContainsFunc(s.histograms, func(h streamID) bool { return fed[h] }))
		for _, h := range s.histograms {
			fed[h] = fed[h] || s.feeds.Load()
		}
	}
	if slices.Contains(slices.Collect(maps.Values(fed)), false) && !ss.reported {
		ss.reported = true
		otel.Handle(fmt.Errorf("otelqewa: with %q, views merge histograms into overlapping streams, "+
			"so some are left out of the gauges to avoid counting others twice; use Gauges.Wrap instead of Gauges.Option", latest.name))
	}
}
