package logfile

import (
	"cmp"
	"fmt"
	"math"
	"strconv"
	"strings"
	"time"
)

// timeColumn reads dates, Unix times and offsets from any start.
type timeColumn struct {
	numbers numbers
	unit    time.Duration
	// offsetsAreSeconds holds for a column named t, or one whose offsets have fractions.
	offsetsAreSeconds bool
	assumedSeconds    bool
	// least and most are the range of the offsets that were assumed to be seconds.
	least, most float64

	order DateOrder
	// layout is the one that read the last date, and so will most likely read the next.
	layout string
}

func newTimeColumn(c columns, format Format) timeColumn {
	stem, unit := splitName(c.time)
	return timeColumn{numbers: newNumbers(c.time, c, format), unit: cmp.Or(format.TimeUnit, unit), offsetsAreSeconds: stem == "t", order: format.DateOrder}
}

func (c *timeColumn) parse(text string) (time.Duration, error) {
	v, plain, err := c.numbers.parse(text)
	if isAmbiguity(err) {
		return 0, err
	} else if err != nil {
		return c.parseDate(text)
	}
	unit := c.unit
	if unit == day {
		const unixEpoch = 25569 // as a spreadsheet's date
		v, unit = math.Round((v-unixEpoch)*day.Seconds()*1000), time.Millisecond
		plain = strconv.FormatFloat(v, 'f', 0, 64)
	}
	if unit == 0 {
		unit = unixUnit(v)
	}
	if unit == 0 {
		if c.offsetsAreSeconds = c.offsetsAreSeconds || v != math.Trunc(v); !c.offsetsAreSeconds {
			return 0, ambiguity{fmt.Errorf("%s is %s, which is too small for a Unix time and has no unit; give -time-unit s, ms, us or ns", c.numbers.name, Quote(text))}
		}
		if !c.assumedSeconds {
			c.assumedSeconds, c.least, c.most = true, v, v
		}
		unit, c.least, c.most = time.Second, min(c.least, v), max(c.most, v)
	}
	at, ok := duration(v, plain, unit)
	if !ok {
		return 0, fmt.Errorf("%s is %s, which as %s is outside the years 1843 to 2096; check -time-unit", c.numbers.name, Quote(text), UnitName(cmp.Or(c.unit, unit)))
	}
	return at, nil
}

// day is the unit in which a spreadsheet counts dates.
const day = 24 * time.Hour

// checkNotDays refuses offsets that may be a spreadsheet's dates, because they
// all lie within a year of each other, between the years 2000 and 2064.
func (c *timeColumn) checkNotDays() error {
	if !c.assumedSeconds || c.least < 36526 || c.most > 60000 || c.most-c.least > 366 {
		return nil
	}
	return fmt.Errorf("%s begins at %v, which may be a spreadsheet's date in days; give -time-unit d, or -time-unit s for seconds",
		c.numbers.name, c.least)
}

// earliest is the least time that is taken for a Unix time. It is in 1973.
const earliest = 1e8 * time.Second

// unixUnit returns the unit in which v is a Unix time after 1973, or zero.
func unixUnit(v float64) time.Duration {
	for unit := time.Nanosecond; unit <= time.Second; unit *= 1000 {
		if v*float64(unit) >= float64(earliest) {
			return unit
		}
	}
	return 0
}

// layouts combines dates with times of day and zones. Package time reads a
// fraction after the seconds unasked.
func layouts(dates ...string) []string {
	var all []string
	for _, date := range dates {
		for _, clock := range []string{"15:04:05", "3:04:05 PM"} {
			for _, zone := range []string{"", "Z07:00", "Z0700", "Z07", " Z07:00", " Z0700", " UTC", " GMT", " -0700 MST"} {
				all = append(all, date+clock+zone)
			}
		}
	}
	return all
}

var (
	clearLayouts = append(layouts("2006-1-2T", "2006-1-2 ", "2006/1/2 ", "2.1.2006 ", "2/Jan/2006:", "2-Jan-2006 ", "2 Jan 2006 ",
		"Jan 2, 2006 ", "Jan 2, 2006, ", "Jan 2, 2006 @ ", "Mon, 2 Jan 2006 "), "20060102T150405Z0700")
	orderedLayouts = map[DateOrder][]string{
		DayFirst:   layouts("2/1/2006 ", "2/1/2006, ", "2/1/06 ", "2-1-2006 "),
		MonthFirst: layouts("1/2/2006 ", "1/2/2006, ", "1/2/06 ", "1-2-2006 "),
	}
)

func (c *timeColumn) parseDate(text string) (time.Duration, error) {
	date := strings.Trim(strings.ReplaceAll(text, "\u202f", " "), "[]")
	parsed, err := time.Parse(c.layout, date)
	if err != nil {
		if c.layout, err = c.findLayout(date); err != nil {
			return 0, err
		}
		parsed, err = time.Parse(c.layout, date)
	}
	at := parsed.Sub(time.Unix(0, 0))
	if err != nil || at.Abs() > longest {
		return 0, fmt.Errorf("%s is %s, which cannot be read as a time; it must be a date and a time with seconds, such as 2024-05-17T09:30:00.25Z, a Unix time, or an offset such as 12.5",
			c.numbers.name, Quote(text))
	}
	return at, nil
}

// findLayout returns "" if none fits. It learns the order of day and month from
// a date that only one of them fits.
func (c *timeColumn) findLayout(date string) (string, error) {
	fitting := func(layouts []string) string {
		for _, layout := range layouts {
			if _, err := time.Parse(layout, date); err == nil {
				return layout
			}
		}
		return ""
	}
	if c.order == "" {
		dayFirst, monthFirst := fitting(orderedLayouts[DayFirst]), fitting(orderedLayouts[MonthFirst])
		switch {
		case dayFirst != "" && monthFirst != "":
			return "", ambiguity{fmt.Errorf("%s is %s, in which the day or the month may come first; give -date-order dmy or mdy", c.numbers.name, Quote(date))}
		case dayFirst != "":
			c.order = DayFirst
		case monthFirst != "":
			c.order = MonthFirst
		}
	}
	if layout := fitting(orderedLayouts[c.order]); layout != "" {
		return layout, nil
	}
	return fitting(clearLayouts), nil
}
