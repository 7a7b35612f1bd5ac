package logfile

import (
	"errors"
	"flag"
	"time"
)

// Format settles what a file leaves open. The zero value settles nothing.
type Format struct {
	TimeColumn, LatencyColumn string
	TimeUnit, LatencyUnit     time.Duration
	// Decimal is '.' or ','.
	Decimal   byte
	DateOrder DateOrder
}

// DateOrder says how to read a date such as 01/02/2024.
type DateOrder string

// The orders of day and month.
const (
	DayFirst   DateOrder = "dmy"
	MonthFirst DateOrder = "mdy"
)

// AddFlags defines the flags that this package's errors name.
func (f *Format) AddFlags(flags *flag.FlagSet) {
	flags.StringVar(&f.TimeColumn, "time-column", "", "`name` of the column that says when a request ended")
	flags.StringVar(&f.LatencyColumn, "latency-column", "", "`name` of the column that says how long it took")
	flags.Func("time-unit", "`unit` of the times, if they are numbers: s, ms, us, ns, or d for a spreadsheet's dates", func(text string) error {
		if text == "d" {
			f.TimeUnit = day
			return nil
		}
		return setUnit(&f.TimeUnit)(text)
	})
	flags.Func("latency-unit", "`unit` of the latencies: s, ms, us or ns", setUnit(&f.LatencyUnit))
	flags.Func("decimal", "the decimal `mark` in a number such as 1,234: point or comma", func(text string) error {
		if f.Decimal = map[string]byte{"point": '.', ".": '.', "comma": ',', ",": ','}[text]; f.Decimal == 0 {
			return errors.New("want point or comma")
		}
		return nil
	})
	flags.Func("date-order", "`order` of a date such as 01/02/2024: dmy or mdy", func(text string) error {
		if f.DateOrder = DateOrder(text); f.DateOrder != DayFirst && f.DateOrder != MonthFirst {
			return errors.New("want dmy or mdy")
		}
		return nil
	})
}

func setUnit(unit *time.Duration) func(string) error {
	return func(text string) error {
		if *unit = units[text]; *unit == 0 {
			return errors.New("want s, ms, us or ns")
		}
		return nil
	}
}

var units = func() map[string]time.Duration {
	all := map[string]time.Duration{}
	for unit, spellings := range map[time.Duration][]string{
		time.Second:      {"s", "sec", "secs", "second", "seconds"},
		time.Millisecond: {"ms", "msec", "millis", "millisecond", "milliseconds"},
		time.Microsecond: {"us", "µs", "μs", "usec", "micros", "microsecond", "microseconds"},
		time.Nanosecond:  {"ns", "nsec", "nanos", "nanosecond", "nanoseconds"},
	} {
		for _, spelling := range spellings {
			all[spelling] = unit
		}
	}
	return all
}()

// UnitName returns the plural of a unit's name.
func UnitName(unit time.Duration) string {
	return map[time.Duration]string{
		time.Second: "seconds", time.Millisecond: "milliseconds", time.Microsecond: "microseconds", time.Nanosecond: "nanoseconds",
	}[unit]
}
