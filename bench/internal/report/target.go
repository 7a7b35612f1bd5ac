package report

import (
	"fmt"
	"math"
)

// Target is a measured figure and the most it should be.
type Target struct {
	Name string
	// Against says what the figure is relative to.
	Against         string
	Measured, Limit float64
	// Noise is how far the figure may be off. Nearer than that to the limit, it is tied.
	Noise float64
	// Unmeasurable gives the reason if this machine cannot take the figure.
	Unmeasurable string
}

func (t Target) tied() bool { return math.Abs(t.Measured-t.Limit) < t.Noise }
func (t Target) met() bool  { return t.Unmeasurable == "" && t.Measured <= t.Limit && !t.tied() }

// figure adds digits where rounding would make a miss look like the limit.
func (t Target) figure() string {
	if Number(t.Measured) == Number(t.Limit) && t.Measured > t.Limit {
		return fmt.Sprintf("%.4f", t.Measured)
	}
	return Number(t.Measured)
}

// Targets are the verdicts of one section.
type Targets []Target

// judge returns the figure to show and the verdict.
func (t Target) judge() (figure, verdict string) {
	switch {
	case t.Unmeasurable != "":
		return "", "not measured: " + t.Unmeasurable
	case t.tied():
		return t.figure() + " ±" + Number(t.Noise), "tied"
	case t.met():
		return t.figure(), "met"
	default:
		return t.figure(), "**missed**"
	}
}

// Table lists each target with its verdict.
func (ts Targets) Table() string {
	table := NewTable("target", "relative to", "measured", "at most", "verdict")
	for _, t := range ts {
		figure, verdict := t.judge()
		table.Add(t.Name, t.Against, figure, Number(t.Limit), verdict)
	}
	return table.String()
}
