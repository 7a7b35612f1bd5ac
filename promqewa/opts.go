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
type Opts struct {
	// Namespace, Subsystem and Name are joined with "_". Name the metric as you
	// would a histogram, with its unit last: "query_duration_seconds" exports
	// query_duration_qewa_seconds, query_duration_qewa_max_seconds and so on.
	Namespace string
	Subsystem string
	Name      string

	// Help says what is measured. Each exported series adds a sentence of its own.
	Help string

	// ConstLabels are added to every series.
	ConstLabels prometheus.Labels

	// Quantiles lists up to 32 quantiles, each in (0, 1). The default is 0.5,
	// 0.9 and 0.99. Each is one more series per label set, and each above 0.9
	// adds another for its peak.
	Quantiles []float64

	// Window says what "recent" means; the default is one minute. A label set
	// with no observation for one to one and a half windows exports its counters
	// only, unless there is a QuietWindow. Keep it at least as long as the scrape
	// interval, so that the peaks miss nothing. See [core.Options].
	Window time.Duration

	// QuietWindow lets a label set with under about 200 observations a window draw
	// on about this much of its past, and export its quantiles and peaks for this
	// long after its last observation. It is at least Window, and an hour suits
	// most uses. The default, zero, is none.
	//
	// The price is that such a label set takes some tens of observations to show a
	// change. The maximum still goes by Window, so a quantile may lie above it, or
	// be exported without it.
	QuietWindow time.Duration

	// Now replaces the clock, for tests and replays.
	Now func() time.Time

	// MaxSeries caps the label sets of a Vec; the default is 2,000. Further ones
	// share an overflow series in which every variable label is "_OVERFLOW".
	MaxSeries int

	// IdleExpiry is how long a label set may go unused before a scrape removes
	// it, counters and all. The default, zero, is never. If it is shorter than
	// QuietWindow it wins, and the label set's past goes too.
	IdleExpiry time.Duration

	// SlowThreshold, in the metric's unit, adds an exact counter of the
	// observations above it. Unlike a quantile, that can be summed over
	// instances. The default, zero, adds none.
	SlowThreshold float64

	// Summary exports a Prometheus Summary under the plain name, in place of the
	// quantile gauges, the maximum, the count and the sum, so that queries written
	// for a [prometheus.Summary] keep working. The peak is exported beside it.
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

// checkText finds what a registry would reject later, without naming the field.
func (o Opts) checkText(labelNames []string) error {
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
