package cost

import (
	"fmt"
	"math"
	"slices"

	"github.com/qewa-go/qewa/bench/internal/report"
)

// timing is the cost of one operation.
type timing struct {
	name        string
	nanoseconds float64 // the median over rounds
	noise       float64 // half the width of the median's 95% interval, in nanoseconds
	allocations float64
}

// summarise takes the figures of each round. The noise is the notch of a box
// plot, which a few interrupted rounds do not widen.
func summarise(name string, nanoseconds, allocations []float64) timing {
	notch := 1.58 * (quartile(nanoseconds, 3) - quartile(nanoseconds, 1)) / math.Sqrt(float64(len(nanoseconds)))
	return timing{name, quartile(nanoseconds, 2), notch, quartile(allocations, 2)}
}

func quartile(values []float64, k int) float64 {
	return slices.Sorted(slices.Values(values))[(len(values)-1)*k/4]
}

// less returns what t costs beyond a part of its work.
func (t timing) less(part timing) timing {
	return timing{t.name, t.nanoseconds - part.nanoseconds, math.Hypot(t.noise, part.noise), t.allocations - part.allocations}
}

// over returns t as a multiple of the peer's time.
func (t timing) over(peer timing) (ratio, noise float64) {
	ratio = t.nanoseconds / peer.nanoseconds
	return ratio, math.Hypot(t.noise, ratio*peer.noise) / peer.nanoseconds
}

// compared fills the gap in "t takes … the peer".
func (t timing) compared(peer timing) string {
	switch ratio, noise := t.over(peer); {
	case math.Abs(ratio-1) <= max(noise, 0.005):
		return "about as long as"
	case ratio < 1:
		return fmt.Sprintf("%.0f%% less time than", 100*(1-ratio))
	case ratio < 2:
		return fmt.Sprintf("%.0f%% more time than", 100*(ratio-1))
	default:
		return fmt.Sprintf("%.1f times as long as", ratio)
	}
}

type timings []timing

func (ts timings) index(name string) int {
	return slices.IndexFunc(ts, func(t timing) bool { return t.name == name })
}

func (ts timings) of(name string) timing { return ts[ts.index(name)] }

func (ts timings) table(title, reference string) string {
	table := report.NewTable(title, "ns", "multiple of "+reference, "allocations")
	for _, t := range ts {
		ratio, _ := t.over(ts.of(reference))
		table.Add(t.name, fmt.Sprintf("%s ±%.0f%%", report.Number(t.nanoseconds), 100*t.noise/t.nanoseconds),
			report.Number(ratio), fmt.Sprintf("%.1f", t.allocations))
	}
	return table.String()
}
