// Package promrules writes qewa's Prometheus rules: the alerts, and the recording
// rules that estimate a fleet's quantiles. docs/dashboards.md explains
// them, and the module in dashboards/ tests them with promtool.
package promrules

import (
	"errors"
	"flag"
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/qewa-go/qewa/internal/naming"
	"github.com/qewa-go/qewa/internal/series"
)

// DefaultLatencyLimit is the p99 above which the shipped latency alerts fire.
const DefaultLatencyLimit = time.Second

// fastBurnRate spends a budget for 30 days in 50 hours.
const fastBurnRate = 14.4

// apartFlags names both flags in an error about Options.Apart, since for the
// shipped rules the labels of -by are added to it.
const apartFlags = "-by or -apart"

// Options hold for every rule. Start from [DefaultOptions]. An error about a
// field names its flag.
type Options struct {
	// LatencyLimit is the p99 above which the latency alerts fire.
	LatencyLimit time.Duration
	// Objective is the share of requests that should be within the slow threshold.
	Objective float64
	// Window is the one that the services give qewa. Interval is the longest time
	// between two scrapes or pushes.
	Window, Interval time.Duration
	// Apart lists the labels that tell services apart, besides job. A label that
	// no series has changes nothing.
	Apart []string
}

// DefaultOptions returns the options of the shipped files.
func DefaultOptions() Options {
	return Options{
		LatencyLimit: DefaultLatencyLimit, Objective: 0.99,
		Window: series.DefaultWindow, Interval: time.Minute, Apart: []string{"cluster", "namespace"},
	}
}

// addFlags adds a flag for each field, whose present value is the default.
func (o *Options) addFlags(flags *flag.FlagSet) {
	flags.Var((*durationFlag)(&o.LatencyLimit), "limit", "the `duration` of p99 above which the latency alerts fire")
	flags.Var((*shareFlag)(&o.Objective), "objective", "the `share` of requests that should be within the service's slow threshold")
	flags.Var((*durationFlag)(&o.Window), "window", "the `duration` of the Window option that the services give qewa")
	flags.Var((*durationFlag)(&o.Interval), "interval", "the longest `duration` between two scrapes or pushes")
	usage := fmt.Sprintf("the `labels` that tell services apart besides job, with commas (default %q)", strings.Join(o.Apart, ","))
	var given []string
	flags.Func("apart", usage, func(list string) error {
		given = append(given, splitLabels(list)...)
		o.Apart = given
		return nil
	})
}

// durationFlag explains a missing unit, where the flag package says only "parse error".
type durationFlag time.Duration

func (d *durationFlag) String() string { return time.Duration(*d).String() }

func (d *durationFlag) Set(text string) error {
	parsed, err := time.ParseDuration(text)
	if err != nil {
		return errors.New("want a number with the unit ms, s, m or h, such as 300ms or 2m")
	}
	*d = durationFlag(parsed)
	return nil
}

// shareFlag says what to write in place of 99.9%, where the flag package says only "parse error".
type shareFlag float64

func (s *shareFlag) String() string { return fmt.Sprint(float64(*s)) }

func (s *shareFlag) Set(text string) error {
	parsed, err := strconv.ParseFloat(text, 64)
	if err != nil {
		return errors.New("want a share below 1, such as 0.999 for 99.9%")
	}
	*s = shareFlag(parsed)
	return nil
}

// splitLabels reads a list with commas. It leaves out job, which every rule keeps apart.
func splitLabels(list string) (labels []string) {
	for label := range strings.SplitSeq(list, ",") {
		if label = strings.TrimSpace(label); label != "" && label != "job" {
			labels = append(labels, label)
		}
	}
	return labels
}

// withApart returns o with those of the labels that it does not keep apart already.
func (o Options) withApart(labels ...string) Options {
	o.Apart = slices.Concat(o.Apart, slices.DeleteFunc(slices.Clone(labels), func(label string) bool {
		return slices.Contains(o.Apart, label)
	}))
	return o
}

func (o Options) validate() error {
	switch {
	case o.LatencyLimit <= 0:
		return fmt.Errorf("-limit is %v, want a positive duration, such as 300ms", o.LatencyLimit)
	case !(o.Objective > 1-1/fastBurnRate && o.Objective < 1):
		// Below that, not even every request being slow would be a fast burn.
		return fmt.Errorf("-objective is %v, want a share of at least 0.931 and below 1, such as 0.999", o.Objective)
	case o.Window < time.Second:
		return fmt.Errorf("-window is %v, want at least 1s", o.Window)
	case o.Interval < time.Second || o.Interval > 2*time.Minute:
		// Beyond that, one missed report leaves a gap in every Prometheus query.
		return fmt.Errorf("-interval is %v, want 1s to 2m", o.Interval)
	}
	return checkLabels(apartFlags, o.Apart, nil)
}

var labelName = regexp.MustCompile(`^[a-zA-Z_][a-zA-Z0-9_]*$`)

// checkLabels refuses the labels that the rules use for a purpose of their own.
func checkLabels(flagName string, labels, taken []string) error {
	for i, label := range labels {
		switch {
		case !labelName.MatchString(label) || strings.HasPrefix(label, "__") || label == boundLabel:
			return fmt.Errorf("%s has %q, want label names as in Prometheus, such as region", flagName, label)
		case slices.Contains([]string{"inf", "nan", "without"}, strings.ToLower(label)):
			return fmt.Errorf("%s has %q, which PromQL does not accept in a list of labels", flagName, label)
		case label == "job" || label == naming.PercentileLabel || slices.Contains(taken, label) || slices.Contains(labels[:i], label):
			return fmt.Errorf("%s has %q, which is kept apart already", flagName, label)
		}
	}
	return nil
}

// checkNotAlertLabels refuses the labels that alerts overwrite. Two results that
// differed only in one would become the same alert, and fail the rule.
func checkNotAlertLabels(labels []string) error {
	for _, label := range labels {
		if slices.Contains([]string{"alertname", "severity", "metric"}, label) {
			return fmt.Errorf("%s has %q, which an alert uses as a label of its own", apartFlags, label)
		}
	}
	return nil
}
