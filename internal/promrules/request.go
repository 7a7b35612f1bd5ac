package promrules

import (
	"errors"
	"flag"
	"fmt"
	"regexp"
	"slices"
	"strings"
)

// Request is what a command's flags ask for: the shipped rules, or those for one
// metric. Make one with [AddFlags].
type Request struct {
	flags   *flag.FlagSet
	options Options
	metric  Metric
	without []string
	// AsResource asks for a PrometheusRule in place of a rule file.
	AsResource     bool
	resourceLabels map[string]string
}

// AddFlags defines the flags, and returns the request that parsing them fills in.
func AddFlags(flags *flag.FlagSet) *Request {
	r := &Request{flags: flags, options: DefaultOptions(), resourceLabels: map[string]string{}}
	r.options.addFlags(flags)
	flags.StringVar(&r.metric.Name, "metric", "", "write the rules for your own metric of this `name`, such as checkout_duration_seconds; with -limit it gets an alert too")
	flags.Func("by", "further `labels` to keep apart, with commas; the rules merge all others", func(list string) error {
		r.metric.By = append(r.metric.By, splitLabels(list)...)
		return nil
	})
	flags.StringVar(&r.metric.Record, "record", "", "with -metric, the `name` of the recorded series (default job_LABELS:METRIC:fleet)")
	flags.Func("without", "`parts` of the shipped rules to leave out, with commas: "+strings.Join(parts, ", "), func(list string) error {
		r.without = append(r.without, strings.Fields(strings.ReplaceAll(list, ",", " "))...)
		return nil
	})
	flags.BoolVar(&r.AsResource, "prometheusrule", false, "write a PrometheusRule for the Prometheus Operator in place of a rule file")
	flags.Func("label", "a `name=value` to label the PrometheusRule with, for your ruleSelector; may be repeated", r.addResourceLabel)
	return r
}

// These are Kubernetes' rules for a label.
const labelPart = `[A-Za-z0-9]([-\w.]{0,61}[A-Za-z0-9])?`

var resourceLabel = regexp.MustCompile(`^([a-z0-9]([-a-z0-9.]{0,251}[a-z0-9])?/)?` + labelPart + `=(` + labelPart + `)?$`)

func (r *Request) addResourceLabel(pair string) error {
	if !resourceLabel.MatchString(pair) {
		return errors.New("want a Kubernetes label, such as release=kube-prometheus-stack")
	}
	name, value, _ := strings.Cut(pair, "=")
	r.resourceLabels[name] = value
	return nil
}

// IsForMetric reports whether the flags speak of a user's own metric.
func (r *Request) IsForMetric() bool { return r.isGiven("metric") || r.isGiven("record") }

func (r *Request) isGiven(name string) (given bool) {
	r.flags.Visit(func(f *flag.Flag) { given = given || f.Name == name })
	return given
}

// Files returns the rule files that were asked for.
func (r *Request) Files() ([]File, error) {
	switch {
	case r.isGiven("label") && !r.AsResource:
		return nil, errors.New("-label is for a PrometheusRule, so it needs -prometheusrule")
	case slices.Contains(r.without, alertsPart) && (r.isGiven("limit") || r.isGiven("objective")):
		return nil, errors.New("-limit and -objective are for the alerts, so they do not go with -without alerts")
	case !r.IsForMetric():
		return shipped(r.options.withApart(r.metric.By...), r.without)
	case r.isGiven("objective"):
		return nil, errors.New("-objective is for the shipped alerts; a metric of your own has none on its slow requests")
	case r.isGiven("without"):
		return nil, errors.New("-without is for the shipped rules, so it does not go with -metric")
	}
	metric := r.metric
	metric.HasAlert = r.isGiven("limit")
	file, err := forMetric(r.options, metric)
	return []File{file}, err
}

// Text returns all the rules as one document, whose first line names the command.
func (r *Request) Text(command string) ([]byte, error) {
	files, err := r.Files()
	switch {
	case err != nil:
		return nil, err
	case !r.AsResource:
		return merged(files).Text(command), nil
	case r.IsForMetric():
		return prometheusRule(command, fmt.Sprint(r.metric.Name, r.metric.By), r.resourceLabels, files), nil
	default:
		return prometheusRule(command, "", r.resourceLabels, files), nil
	}
}
