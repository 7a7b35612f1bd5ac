package promrules

import (
	"cmp"
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strings"
	"time"

	"github.com/qewa-go/qewa/internal/naming"
)

const (
	// These are the numbers of guesses at p50 and p90, and at p99. Each adds to the
	// cost, and a fifth lowers the error by only 2 to 3%. The tests measure both.
	bodySteps, tailSteps = 4, 5

	// boundLabel lets two series with the same labels stand in one vector.
	boundLabel = "qewa_bound"
)

// Metric is a user's own metric. An error about a field names its flag.
type Metric struct {
	// Name is x_seconds for the gauge x_qewa_seconds.
	Name string
	// By lists the labels to keep apart within a service. All others are merged.
	By []string
	// Record names the result. The default is job_LABELS:NAME:fleet.
	Record string
	// HasAlert adds an alert on the fleet's p99. The metric's unit must be a time.
	HasAlert bool
}

var (
	metricName = regexp.MustCompile(`^[a-zA-Z_:][a-zA-Z0-9_:]*$`)
	// histogramSeries matches the names of a histogram's own series. It requires a unit
	// before the suffix, because a metric may well be named batch_item_count.
	histogramSeries = regexp.MustCompile(`seconds_(bucket|sum|count)$`)
)

// forMetric returns the rules that estimate a metric's quantiles over all instances.
func forMetric(o Options, m Metric) (File, error) {
	g := fleetGroup{family: family{service{o}, m.Name}, labels: m.By}
	g.Record = cmp.Or(m.Record, strings.Join(append([]string{"job"}, m.By...), "_")+":"+m.Name+":fleet")
	if m.HasAlert {
		g.Alert = &fleetAlert{
			Name: "QewaMetricTailLatencyHigh", Metric: m.Name, Subject: m.Name,
			Advice: "Look first at the qewa dashboard for any metric: its band shows whether one instance or all are slow.",
		}
		for _, label := range m.By {
			g.Alert.Subject += fmt.Sprintf("{{ with $labels.%[1]s }} with %[1]s {{ . }}{{ end }}", label)
		}
	}
	switch {
	case m.Name == "":
		return File{}, errors.New("-metric is missing; it names the metric of your own that the rules are for, and -record needs it")
	case !metricName.MatchString(m.Name):
		return File{}, fmt.Errorf("-metric is %q, want its name in Prometheus, such as checkout_duration_seconds", m.Name)
	case slices.Contains(strings.Split(m.Name, "_")[1:], "qewa"):
		return File{}, fmt.Errorf("-metric is %q, want the name without qewa's part: x_seconds for the gauge x_qewa_seconds", m.Name)
	case histogramSeries.MatchString(m.Name):
		return File{}, fmt.Errorf("-metric is %q, which is one of a histogram's series; want the name that your program gives the metric, such as checkout_duration_seconds", m.Name)
	case m.HasAlert && g.unit() == 0:
		return File{}, fmt.Errorf("-limit is a time, but the name %q does not end in a unit of time, such as _seconds", m.Name)
	}
	if err := checkLabels("-by", m.By, nil); err != nil {
		return File{}, err
	}
	if err := checkNotAlertLabels(slices.Concat(o.Apart, m.By)); err != nil && m.HasAlert {
		return File{}, err
	}
	if !metricName.MatchString(g.Record) {
		return File{}, fmt.Errorf("-record is %q, want a metric name, such as job:checkout_duration_seconds:fleet", g.Record)
	}
	if err := o.validate(); err != nil {
		return File{}, err
	}
	return newFile(m.Name+".yml", "fleet.tmpl", []fleetGroup{g})
}

// fleetGroup is the rules for one metric's fleet-wide quantiles. Its exported
// fields and methods are what fleet.tmpl reads.
type fleetGroup struct {
	family
	// Record names the result. The other rules' names begin with it.
	Record string
	Alert  *fleetAlert

	labels []string // These stay apart within a service.
}

// fleetAlert watches the fleet's p99.
type fleetAlert struct {
	Name string
	// Metric is a label that tells apart the alerts of one name, or "".
	Metric string
	// Subject says what is timed, and Advice what to look at first.
	Subject, Advice string
}

func (g fleetGroup) By() string {
	within := slices.DeleteFunc(slices.Clone(g.labels), func(label string) bool { return slices.Contains(g.Apart, label) })
	return strings.Join(append([]string{g.Service()}, within...), ", ")
}

func (fleetGroup) Bound() string { return boundLabel }

// Span is the mean number of seconds that an instance's maximum covers.
func (g fleetGroup) Span() float64 { return 1.25 * g.Window.Seconds() }

// Fresh is the time within which a live instance's counter is seen to rise.
func (g fleetGroup) Fresh() string { return promDuration(max(g.Window, g.Interval) * 5 / 4) }

// Lingers is how long a live instance's maximum can be seen beside a counter that
// stands still. A Collector repeats it for up to two intervals after it ends.
func (g fleetGroup) Lingers() string { return promDuration(g.Window*3/2 + 2*g.Interval) }

func (g fleetGroup) unit() time.Duration { return naming.LookUpUnit(naming.UnitOf(g.metric)).Duration }

// ToSeconds returns the PromQL that converts the value before it from the metric's
// unit to seconds, such as " * 0.001".
func (g fleetGroup) ToSeconds() string {
	if g.unit() == time.Second {
		return ""
	}
	return " * " + promNumber(g.unit().Seconds())
}

// LimitInUnit is the latency limit in the metric's unit.
func (g fleetGroup) LimitInUnit() string {
	return promNumber(float64(g.LatencyLimit) / float64(g.unit()))
}

// searchStep moves by one of so many parts of the whole range.
type searchStep struct {
	Number, Previous, Parts int
	IsTailOnly              bool
}

func (fleetGroup) Steps() []searchStep {
	steps := make([]searchStep, tailSteps)
	for i := range steps {
		steps[i] = searchStep{Number: i + 1, Previous: i, Parts: 2 << i, IsTailOnly: i >= bodySteps}
	}
	return steps
}

// LastSteps returns the last step for p99, and then that for the others.
func (g fleetGroup) LastSteps() []searchStep {
	return []searchStep{g.Steps()[tailSteps-1], g.Steps()[bodySteps-1]}
}
