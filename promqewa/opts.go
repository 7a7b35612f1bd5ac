package promqewa

import (
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"
	"unicode/utf8"

	"github.com/prometheus/client_golang/prometheus"

	"github.com/qewa-go/qewa/core"
	"github.com/qewa-go/qewa/internal/naming"
	"github.com/qewa-go/qewa/internal/series"
)

// Opts configures a [Tracker] or a [Vec]. Only Name is required.
//
// # Names and units
//
// Name the metric as you would a histogram, with its unit last. The exported
// names have "_qewa" before the unit, so "query_duration_seconds" gives
// query_duration_qewa_seconds, query_duration_qewa_max_seconds and the other
// series that [Tracker] lists.
//
// The units that are recognized are OpenTelemetry's standard ones, such as
// seconds, milliseconds, bytes and ratio, and rates of them. Any other ending
// is taken as part of the name:
//
//	body_bytes             gives  body_qewa_bytes
//	copy_bytes_per_second  gives  copy_qewa_bytes_per_second
//	batch_rows             gives  batch_rows_qewa
//
// With client_golang 1.24 or later, the unit is also declared in a "# UNIT"
// line of the OpenMetrics format.
//
// # Name collisions
//
// A metric can have the same name as a histogram in the same registry, because
// "_qewa" keeps their series apart. That does not hold if Summary is set, since
// the summary is exported under the name itself.
//
// Two qewa metrics collide if their names differ only in the unit. A registry
// refuses "job_bytes" beside "job_seconds", because both would export
// job_qewa_observations_total. Call them "job_size_bytes" and
// "job_duration_seconds" instead.
//
// # Label names
//
// Neither a constant nor a variable label may be named "quantile" or "le", or
// begin with "__", because Prometheus reserves those names. The quantile gauges
// use the label "percentile", so that name is allowed only if Summary is set.
type Opts struct {
	// Namespace, Subsystem and Name are joined with "_" to form the metric's
	// name, as in client_golang. End the name with the unit, as in
	// "query_duration_seconds".
	Namespace string
	Subsystem string
	Name      string

	// Help says what is measured. The help text of each exported series is
	// this, followed by a sentence that describes that series.
	Help string

	// ConstLabels are added to every series.
	ConstLabels prometheus.Labels

	// Quantiles lists the quantiles to track: up to 32, each strictly between 0
	// and 1. The default is 0.5, 0.9 and 0.99. A quantile that is not listed
	// here cannot be queried later.
	//
	// Each quantile costs one exported series for every label set, and each
	// above 0.9 costs a second one for its peak.
	Quantiles []float64

	// Window sets how long an observation counts as recent, which is for
	// between one and one and a half windows. The default is one minute, and
	// the minimum is one millisecond.
	//
	// The maximum and the peaks cover the recent observations. A label set that
	// has none exports only its counters, unless QuietWindow is set.
	//
	// A longer window keeps the gauges through longer pauses, but a slow spell
	// also stays longer in the peaks and the maximum. Keep the window at least
	// as long as the scrape interval, or a slow spell can pass unseen between
	// two scrapes.
	Window time.Duration

	// QuietWindow improves the quantiles of label sets with little traffic. The
	// default, zero, turns it off. Any other value must be at least Window, and
	// an hour suits most uses.
	//
	// With an observation only every few seconds or minutes, a window holds too
	// few of them for a p99. The p99 is then at most the largest of those
	// few, which is usually too low, and the gauges vanish in every
	// long pause. With QuietWindow set, a label set that has fewer than about
	// 200 observations per Window draws on about this much of its past. It also
	// keeps exporting its quantiles and peaks for this long after its last
	// observation. Busier label sets read as they do without the option, so one
	// setting serves them all.
	//
	// Choose a quiet window that holds about a hundred observations. With
	// fewer, p99 still reads too low. A quiet label set says nothing useful
	// about quantiles beyond p99.
	//
	// The price is delay:
	//
	//   - A quiet label set takes some tens of observations to show a change.
	//   - After trouble, its p99 takes some tens of observations to come back
	//     down, and at times a few hundred. A slow first request stays in p99
	//     for a few dozen more.
	//   - After a pause, even a busy label set starts from its old estimates.
	//   - Each instance of a service waits for observations of its own, so a
	//     large fleet of quiet instances is better off without the option. The
	//     gain is gone at a few requests a second in the whole fleet.
	//
	// The maximum still covers only the recent observations. A quantile may
	// therefore be above the maximum, and during a pause the quantiles and
	// peaks are exported with no maximum. To keep an alert from firing on such
	// a remembered value, require that the maximum is over your limit too.
	QuietWindow time.Duration

	// Now replaces the clock, for tests and for replaying recorded data. The
	// default is the real time. It must be safe for concurrent use.
	Now func() time.Time

	// MaxSeries limits the number of label sets in a Vec, and so its memory and
	// the size of a scrape. The default is 2,000. Further label sets share one
	// overflow series, in which every variable label is "_OVERFLOW". See
	// "Overflow" under [Vec].
	MaxSeries int

	// IdleExpiry is how long a label set may go without an observation before a
	// scrape removes it, together with its counters. The default, zero, keeps
	// label sets forever.
	//
	// Expiry frees memory and makes room under MaxSeries. The price is that a
	// label set that comes back counts from zero, and PromQL's rate can miss
	// some of its observations. Keep the expiry above the longest scrape
	// interval. See "Deletion and expiry" under [Vec].
	IdleExpiry time.Duration

	// SlowThreshold adds a counter, X_qewa_slow_total, of the observations that
	// are strictly above this value. It is in the metric's unit. The default,
	// zero, adds no counter.
	//
	// The counter costs one more series for every label set. Unlike a quantile,
	// it is exact and can be summed over instances and labels. For example,
	// this is true while the p99 of all instances together is under the
	// threshold:
	//
	//	sum(rate(X_qewa_slow_total[5m])) / sum(rate(X_qewa_observations_total[5m])) < 0.01
	SlowThreshold float64

	// Summary exports the metric as a Prometheus summary, so that queries
	// written for a [prometheus.Summary] keep working. The summary has the
	// metric's own name, the "quantile" label, _sum and _count. It takes the
	// place of the quantile gauges, the maximum, and the counters of
	// observations and of their sum. The default is false.
	//
	// To convert a summary, put the keys of its Objectives in Quantiles and its
	// MaxAge in Window. Note that MaxAge is ten minutes by default, and Window
	// one minute. A *Tracker replaces a prometheus.Summary, and a *Vec replaces
	// a *prometheus.SummaryVec.
	//
	// The result differs from client_golang's summary in these ways:
	//
	//   - The quantiles follow a change within a small part of the window, so
	//     give alerts on them a "for" clause. It is the peak that covers the
	//     whole window, as a summary's quantiles do.
	//   - A label set with no recent observation has no quantiles, where
	//     client_golang reports NaN. With QuietWindow, it keeps them for that
	//     long after its last observation.
	//   - NaN, infinite and negative values are left out of _sum and _count.
	//
	// The peaks and the slow, dropped and overflow counters are exported beside
	// the summary under their usual names, except that there are no peaks if
	// one of your labels is named "percentile". The price of this form is that
	// it has no maximum and no exemplars, and that qewa's dashboards and rules
	// do not read it.
	Summary bool
}

func (o Opts) fullName() string { return prometheus.BuildFQName(o.Namespace, o.Subsystem, o.Name) }

func (o Opts) storeConfig() series.Config {
	return series.Config{
		Options:       core.Options{Quantiles: o.Quantiles, Window: o.Window, QuietWindow: o.QuietWindow, Now: o.Now},
		MaxSeries:     o.MaxSeries,
		IdleExpiry:    o.IdleExpiry,
		SlowThreshold: o.SlowThreshold,
	}
}

// checkNamesAndHelp validates the name, the help text and the labels. A registry would
// reject bad ones too, but later, and without saying which field is wrong.
func (o Opts) checkNamesAndHelp(labelNames []string) error {
	if o.Name == "" {
		return errors.New("Name is empty")
	}
	for _, field := range [][2]string{
		{"Namespace", o.Namespace}, {"Subsystem", o.Subsystem}, {"Name", o.Name}, {"Help", o.Help},
	} {
		if !utf8.ValidString(field[1]) {
			return fmt.Errorf("%s is %q, which is not valid UTF-8", field[0], field[1])
		}
	}
	for _, name := range slices.Sorted(maps.Keys(o.ConstLabels)) {
		if fault := o.labelNameFault(name); fault != "" {
			return fmt.Errorf("ConstLabels has the name %q, which %s", name, fault)
		}
		if value := o.ConstLabels[name]; !utf8.ValidString(value) {
			return fmt.Errorf("ConstLabels[%q] is %q, which is not valid UTF-8", name, value)
		}
	}
	for i, name := range labelNames {
		fault := o.labelNameFault(name)
		if _, isConst := o.ConstLabels[name]; isConst {
			fault = "is also in ConstLabels"
		} else if slices.Contains(labelNames[:i], name) {
			fault = "is listed twice"
		}
		if fault != "" {
			return fmt.Errorf("labelNames[%d] is %q, which %s", i, name, fault)
		}
	}
	return nil
}

func (o Opts) labelNameFault(name string) string {
	switch {
	case name == "" || !utf8.ValidString(name):
		return "is not a valid label name"
	case strings.HasPrefix(name, "__") || name == "quantile" || name == "le":
		return "Prometheus reserves"
	case name == naming.PercentileLabel && !o.Summary:
		return "the quantile gauges use"
	}
	return ""
}

// must panics on a mistake in the program, as client_golang does.
func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}
