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

// streamID is what the SDK tells instruments apart by, and streams too.
type streamID struct {
	scope                   instrumentation.Scope
	name, unit, description string // the name in lower case
}

// stream is one output of a provider's views. Views can split a histogram into
// several streams and merge several histograms into one. A reservoir cannot tell
// which histogram a value came from, so a stream feeds all of its values, under
// its first histogram, or none.
type stream struct {
	id       streamID
	recorder *recorder
	// keeps says whether the gauges need an attribute that the stream filters out.
	keeps      attribute.Filter
	histograms []streamID
	feeds      atomic.Bool
	// The SDK has a copy of the stream for each reader and number type. The first
	// to be offered a value feeds, since only a value shows a copy's number type.
	ofInt64, ofFloat64 atomic.Pointer[tap]
}

// accept returns v if t is the copy that feeds the gauges.
func (s *stream) accept(t *tap, v exemplar.Value) (value float64, ok bool) {
	feeder, value := &s.ofFloat64, v.Float64()
	if v.Type() == exemplar.Int64ValueType {
		feeder, value = &s.ofInt64, float64(v.Int64())
	}
	first := feeder.Load()
	if first == nil {
		first = t.claim(feeder)
	}
	return value, first == t && s.feeds.Load()
}

// claim returns the copy that feeds, which is t unless another has just got there.
func (t *tap) claim(feeder *atomic.Pointer[tap]) *tap {
	feeder.CompareAndSwap(nil, t)
	return feeder.Load()
}

// streams has one provider's streams of tracked histograms.
type streams struct {
	mu          sync.Mutex
	all         []*stream
	byHistogram map[streamID][]*stream
	reported    bool
}

// join notes that a histogram goes to the stream with the id of fresh, and
// returns that. If there is none yet, it adds fresh or, unless create, does nothing.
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

// chooseFeeders lets one stream feed for each histogram. A histogram's own stream
// keeps its name, so a merged one goes first only for a histogram that has no other.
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
		otel.Handle(fmt.Errorf("otelqewa: with %q, views merge histograms so that not all can be counted once; use Gauges.Wrap", latest.name))
	}
}
