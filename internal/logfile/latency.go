package logfile

import (
	"fmt"
	"strings"
	"time"
	"unicode"
)

type latencyColumn struct {
	numbers numbers
	unit    time.Duration
}

func newLatencyColumn(t *table, format Format) latencyColumn {
	return latencyColumn{newNumbers(t.names[t.latency], t, format), t.latencyUnit}
}

// parse takes a number, which may have a unit of its own, as in "41.2 ms".
func (c *latencyColumn) parse(text string) (time.Duration, error) {
	number, unit := strings.TrimRightFunc(text, unicode.IsLetter), c.unit
	suffix := text[len(number):]
	if suffix != "" {
		number, unit = strings.TrimSpace(number), units[strings.ToLower(suffix)]
	}
	v, plain, err := c.numbers.parse(number)
	switch {
	case isAmbiguity(err):
		return 0, err
	case err == nil && unit == 0 && suffix == "":
		return 0, fmt.Errorf("%s is %q, and nothing says in what unit; give -latency-unit s, ms, us or ns", c.numbers.name, text)
	case err == nil && unit != 0 && v >= 0:
		if latency, ok := duration(v, plain, unit); ok {
			return latency, nil
		}
	}
	// Go prints a duration of a minute or more in several units.
	if latency, err := time.ParseDuration(text); err == nil && latency >= 0 {
		return latency, nil
	}
	return 0, fmt.Errorf("%s is %.40q, want a latency from zero up, such as 0.25; empty the cell to skip the row", c.numbers.name, text)
}
