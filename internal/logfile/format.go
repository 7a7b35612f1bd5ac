package logfile

import (
	"errors"
	"flag"
	"time"
)

// Format has the user's answers to what a file leaves unclear. With the zero value,
// everything is taken from the file.
type Format struct {
	// TimeColumn and LatencyColumn are names from a header, or dotted paths of JSON keys.
	TimeColumn, LatencyColumn string
	TimeIs                    Moment
	TimeUnit, LatencyUnit     time.Duration
	// Decimal is '.' or ','.
	Decimal   byte
	DateOrder DateOrder
}

// Moment says which moment of a request a time is.
type Moment string

// The moments that a log may record.
const (
	Start Moment = "start"
	End   Moment = "end"
)

// DateOrder says how to read a date such as 01/02/2024.
type DateOrder string

// The orders of day and month.
const (
	DayFirst   DateOrder = "dmy"
	MonthFirst DateOrder = "mdy"
)

// AddFlags defines the flags that this package's errors name.
func (f *Format) AddFlags(flags *flag.FlagSet) {
	flags.StringVar(&f.TimeColumn, "time-column", "", "`name` of the column or JSON key that holds each request's time; write a nested key as a path, such as request.start")
	flags.StringVar(&f.LatencyColumn, "latency-column", "", "`name` of the column or JSON key that holds each request's latency; write a nested key as a path, such as http.elapsed")
	flags.Func("time-is", "which `moment` of a request its time is: start or end (default: start for JMeter, Envoy and names such as start_time, otherwise end)", func(text string) error {
		if f.TimeIs = Moment(text); f.TimeIs != Start && f.TimeIs != End {
			return errors.New("want start or end")
		}
		return nil
	})
	flags.Func("time-unit", "`unit` of the times, if they are numbers: s, ms, us, ns, or d for a spreadsheet's dates, which count days", func(text string) error {
		if text == "d" {
			f.TimeUnit = day
			return nil
		}
		if f.TimeUnit = units[text]; f.TimeUnit == 0 {
			return errors.New("want s, ms, us, ns or d")
		}
		return nil
	})
	flags.Func("latency-unit", "`unit` of the latencies that are plain numbers: s, ms, us or ns", func(text string) error {
		if f.LatencyUnit = units[text]; f.LatencyUnit == 0 {
			return errors.New("want s, ms, us or ns")
		}
		return nil
	})
	flags.Func("decimal", "the file's decimal `mark`, which decides whether 1,234 is over a thousand: point or comma", func(text string) error {
		if f.Decimal = map[string]byte{"point": '.', ".": '.', "comma": ',', ",": ','}[text]; f.Decimal == 0 {
			return errors.New("want point or comma")
		}
		return nil
	})
	flags.Func("date-order", "`order` of the day and the month in a date such as 01/02/2024: dmy or mdy", func(text string) error {
		if f.DateOrder = DateOrder(text); f.DateOrder != DayFirst && f.DateOrder != MonthFirst {
			return errors.New("want dmy or mdy")
		}
		return nil
	})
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
		day: "days", time.Second: "seconds", time.Millisecond: "milliseconds", time.Microsecond: "microseconds", time.Nanosecond: "nanoseconds",
	}[unit]
}
