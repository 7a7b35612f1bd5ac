package replay

import (
	"cmp"
	"slices"

	"github.com/qewa-go/qewa/internal/stream"
)

// exact keeps every request of its window.
type exact struct {
	window float64
	// Merging arrivals into the sorted ones is far cheaper than sorting it all
	// at each read. The merge goes into spare.
	sorted, arrivals, spare []stream.Request
}

// NewExact returns the true quantiles of the last so many seconds.
func NewExact(window float64) Instance { return &exact{window: window} }

func (e *exact) Observe(r stream.Request) { e.arrivals = append(e.arrivals, r) }

func (e *exact) Read(at float64) (stream.Reading, bool) {
	oldest := at - e.window
	arrivals := slices.DeleteFunc(e.arrivals, func(r stream.Request) bool { return r.At < oldest })
	slices.SortFunc(arrivals, func(a, b stream.Request) int { return cmp.Compare(a.Latency, b.Latency) })
	merged := e.spare[:0]
	for _, r := range e.sorted {
		for ; len(arrivals) > 0 && arrivals[0].Latency < r.Latency; arrivals = arrivals[1:] {
			merged = append(merged, arrivals[0])
		}
		if r.At >= oldest {
			merged = append(merged, r)
		}
	}
	merged = append(merged, arrivals...)
	e.sorted, e.spare, e.arrivals = merged, e.sorted, e.arrivals[:0]
	if len(e.sorted) == 0 {
		return stream.Reading{}, false
	}
	return Each(func(q float64) float64 { return e.sorted[stream.Rank(q, len(e.sorted))].Latency })
}
