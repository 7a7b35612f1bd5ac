package promrules

import (
	"fmt"
	"slices"
	"strings"

	"github.com/qewa-go/qewa/internal/naming"
)

// family selects the series that one metric exports. Templates read its exported methods.
type family struct {
	service
	metric string
}

// Family hands the family on to another template.
func (f family) Family() family { return f }

func (f family) Gauge() string    { return naming.Quantile.Prometheus(f.metric) }
func (f family) MaxGauge() string { return naming.Max.Prometheus(f.metric) }

// Reading is a gauge's last sample, which outlasts missed scrapes.
func (f family) Reading(percentiles ...string) string {
	operator := "="
	if len(percentiles) > 1 {
		operator = "=~"
	}
	return fmt.Sprintf("last_over_time(%s{percentile%s%q}[%s])", f.Gauge(), operator, strings.Join(percentiles, "|"), f.Hold())
}

// Max is the same for the maximum.
func (f family) Max() string { return fmt.Sprintf("last_over_time(%s[%s])", f.MaxGauge(), f.Hold()) }

// Counter selects the number of observations, and Sum their sum.
func (f family) Counter() string { return f.counter(naming.Observations) }
func (f family) Sum() string     { return f.counter(naming.Observed) }

// counter allows for OpenTelemetry's translation, which takes the word "total"
// out of the middle of a counter's name. promqewa does not.
func (f family) counter(kind naming.Kind) string {
	name := kind.Prometheus(f.metric)
	words := slices.DeleteFunc(strings.Split(name, "_"), func(word string) bool { return word == "total" })
	if translated := strings.Join(words, "_") + "_total"; translated != name {
		return fmt.Sprintf(`{__name__=~"%s|%s"}`, name, translated)
	}
	return name
}

// Recent is the longest time that an observation stays in the maximum.
func (f family) Recent() string { return promDuration(f.Window * 3 / 2) }

// RecentReports is a range whose reports span about that time.
func (f family) RecentReports() string { return promDuration(f.Window*3/2 + f.Interval) }
