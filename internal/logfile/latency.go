package logfile

import (
	"cmp"
	"fmt"
	"strings"
	"time"
	"unicode"
)

// durationStyle says what a number without a unit may mean.
type durationStyle int

const (
	// unknownDurations need a unit from the name or from a flag.
	unknownDurations durationStyle = iota
	// slogDurations are whole nanoseconds if the program logged a time.Duration.
	// It may as well have logged a count of milliseconds.
	slogDurations
	// caddyDurations are seconds with a fraction, unless duration_format makes them
	// whole milliseconds or nanoseconds.
	caddyDurations
)

// leastNanoseconds is the median from which whole numbers are taken for
// nanoseconds. In any other unit they would make most requests last over a second.
const leastNanoseconds = 1e6

// latencyColumn reads latencies, and may learn their unit from how they are written.
type latencyColumn struct {
	numbers numbers
	// unit is that of a number that has none of its own. It is zero until it is known.
	unit       time.Duration
	learntUnit bool
	style      durationStyle
	// large and small count the whole numbers on each side of leastNanoseconds.
	large, small int
}

func newLatencyColumn(c columns, format Format) latencyColumn {
	return latencyColumn{numbers: newNumbers(c.latency, c, format), unit: cmp.Or(format.LatencyUnit, c.latencyUnit), style: c.durations}
}

// parse takes a number, which may have a unit of its own, as in "41.2 ms".
func (c *latencyColumn) parse(text string) (time.Duration, error) {
	number := strings.TrimRightFunc(text, unicode.IsLetter)
	suffix := text[len(number):]
	v, plain, err := c.numbers.parse(strings.TrimSpace(number))
	if isAmbiguity(err) {
		return 0, err
	}
	if err == nil && v >= 0 {
		unit := units[strings.ToLower(suffix)]
		if suffix == "" {
			if unit, err = c.unitOf(v, text); err != nil {
				return 0, err
			}
		}
		if latency, ok := duration(v, plain, unit); ok && unit != 0 {
			return latency, nil
		}
	}
	// Go prints a duration of a minute or more in several units.
	if latency, err := time.ParseDuration(text); err == nil && latency >= 0 && latency <= longest {
		return latency, nil
	}
	return 0, fmt.Errorf("%s is %s, which cannot be a latency such as 0.25 or 250ms; correct the value or remove the line", c.numbers.name, Quote(text))
}

// unitOf returns the unit of a number that has none of its own.
func (c *latencyColumn) unitOf(v float64, text string) (time.Duration, error) {
	if c.unit != 0 && !c.learntUnit {
		return c.unit, nil
	}
	whole := allDigits(text)
	if c.unit == 0 && c.style == caddyDurations && !whole {
		c.unit, c.learntUnit = time.Second, true
	}
	const manySeconds = 1000 // no real request takes so many seconds, to the nanosecond
	switch {
	case c.unit == time.Nanosecond && !whole, c.unit == time.Second && whole && v >= manySeconds:
		return 0, fmt.Errorf("%s is %s, which does not look like the %s of the other lines; score each kind of line apart, or give -latency-unit if they share a unit",
			c.numbers.name, Quote(text), UnitName(c.unit))
	case c.unit != 0:
		return c.unit, nil
	case c.style == unknownDurations || !whole:
		return 0, fmt.Errorf("%s is %s, and nothing says in what unit; give -latency-unit s, ms, us or ns", c.numbers.name, Quote(text))
	case v >= leastNanoseconds:
		c.large++
	default:
		c.small++
	}
	advice := "give -latency-unit ns if the program logs a time.Duration, which log/slog writes as nanoseconds, or else -latency-unit s, ms or us"
	if c.style == caddyDurations {
		advice = "Caddy writes whole numbers when its duration_format is set, so give -latency-unit ms or ns to match that setting"
	}
	return 0, ambiguity{fmt.Errorf("%s is %s, and nothing says in what unit; %s", c.numbers.name, Quote(text), advice)}
}

// settle draws what conclusions it can from the values so far.
func (c *latencyColumn) settle() {
	c.numbers.settle()
	if c.unit == 0 && c.large > c.small {
		c.unit, c.learntUnit = time.Nanosecond, true
	}
}
