package main

import (
	"fmt"
	"slices"
	"strings"
)

// A selector is a PromQL series selector.
type selector struct {
	name     string
	matchers []string
	recorded bool // by a rule, which marks the end of its series
}

var (
	chosenCluster   = oneOf("cluster", "cluster")
	chosenNamespace = oneOf("namespace", "namespace")
)

const chosenJob = `job=~"$job"`

// ofServices selects a metric within the chosen services. The name may be
// empty if a matcher gives it.
func ofServices(name string) selector {
	return selector{name: name, matchers: []string{chosenCluster, chosenNamespace, chosenJob}}
}

// scoped selects a metric within the chosen services and instances.
func scoped(name string, matchers ...string) selector {
	return ofServices(name).with(`instance=~"$instance"`).with(matchers...)
}

// serviceWide is like scoped, but also keeps the series that have no instance
// because they are about a whole service.
func serviceWide(name string, matchers ...string) selector {
	return ofServices(name).with(`instance=~"$instance|"`).with(matchers...)
}

// fleet selects the result of a fleet rule. That has no instance, and so is
// shown only while all instances are chosen.
func fleet(name string, matchers ...string) selector {
	s := scoped(name, matchers...)
	s.recorded = true
	return s
}

func (s selector) with(matchers ...string) selector {
	s.matchers = slices.Concat(s.matchers, matchers)
	return s
}

func (s selector) String() string { return s.name + "{" + strings.Join(s.matchers, ", ") + "}" }

// oneOf matches a label against a variable whose values are arbitrary text.
// Grafana's default format leaves double quotes unescaped, and a raw string
// needs no escaping beyond the regular expression's own.
func oneOf(label, variable string) string {
	return fmt.Sprintf("%s=~`${%s:regex}`", label, variable)
}

// current leaves out a gauge that is no longer reported. A scraped one ends by
// itself, but a pushed one would linger for five minutes. The rate interval
// spans four samples.
func current(gauge selector) string {
	if gauge.recorded {
		return gauge.String()
	}
	return fmt.Sprintf("(%[1]s and present_over_time(%[1]s[$__rate_interval]))", gauge)
}

// highest and lowest bound a gauge over a group's series and over one step of
// the graph, so that zooming out loses no peak.
func highest(by string, gauge selector) string { return extreme("max", by, gauge) }
func lowest(by string, gauge selector) string  { return extreme("min", by, gauge) }

func extreme(op, by string, gauge selector) string {
	return aggregate(op, by, overStep(op, gauge))
}

// overStep takes the min or max of each series during a step. A step may be
// shorter than the scrape interval. The current value then fills in, and unlike
// a longer range it ends as soon as the series goes idle.
func overStep(op string, gauge selector) string {
	return fmt.Sprintf("%s_over_time(%s[$__interval]) or %s", op, gauge, current(gauge))
}

func highestNow(by string, gauge selector) string { return aggregate("max", by, current(gauge)) }
func lowestNow(by string, gauge selector) string  { return aggregate("min", by, current(gauge)) }

// setLabel gives every series of expr a label with a fixed value.
func setLabel(expr, label, value string) string {
	return replaceLabel(expr, label, value, "", "")
}

// replaceLabel sets label in the series whose label source matches pattern.
func replaceLabel(expr, label, value, source, pattern string) string {
	return fmt.Sprintf("label_replace(%s, %q, %q, %q, %q)", expr, label, value, source, pattern)
}

// joinLabels sets label to the values of the sources, with separator between them.
func joinLabels(expr, label, separator string, sources ...string) string {
	return fmt.Sprintf(`label_join(%s, %q, %q, "%s")`, expr, label, separator, strings.Join(sources, `", "`))
}

func rate(counter selector) string { return fmt.Sprintf("rate(%s[$__rate_interval])", counter) }

func aggregate(op, by, expr string) string { return fmt.Sprintf("%s by (%s) (%s)", op, by, expr) }

func sum(by, expr string) string { return aggregate("sum", by, expr) }

// group gives 1 for each group that has a series.
func group(by, expr string) string { return aggregate("group", by, expr) }

func totalRate(by string, counter selector) string { return sum(by, rate(counter)) }

// rateOrZero is totalRate for a counter that appears with its first event. It
// is zero wherever sibling shows that the metric is being scraped.
func rateOrZero(by string, counter, sibling selector) string {
	return fmt.Sprintf("(%s or 0 * %s)", totalRate(by, counter), totalRate(by, sibling))
}

// ratio leaves a gap, not NaN, while nothing happens.
func ratio(part, whole string) string { return fmt.Sprintf("%s / (%s > 0)", part, whole) }

// slowShare leaves series without a threshold out of the denominator, where
// they would pass for fast.
func slowShare(by string, slow, observations selector) string {
	return ratio(totalRate(by, slow), sum(by, rate(observations)+" and "+rate(slow)))
}

// mostLines is how many routes, instances or label values one graph draws.
const mostLines = 6

// topByHighest and topByVolume keep the same few groups across the whole graph.
// A plain topk picks anew at each step, and draws many broken lines.
func topByHighest(by string, gauge selector) string {
	return top(by, highest(by, gauge), highestInRange(by, gauge))
}

func topByVolume(by string, counter selector) string {
	return top(by, totalRate(by, counter), totalInRange(by, counter))
}

func highestInRange(by string, gauge selector) string {
	return fmt.Sprintf("max by (%s) (max_over_time(%s[$__range] @ end()))", by, gauge)
}

// totalInRange leaves out the groups in which nothing happened, such as a
// status class that is exported from zero.
func totalInRange(by string, counter selector) string {
	return sum(by, increaseInRange(counter)) + " > 0"
}

func increaseInRange(counter selector) string {
	return fmt.Sprintf("increase(%s[$__range] @ end())", counter)
}

func top(by, expr, rank string) string {
	return fmt.Sprintf("%s and on (%s) topk(%d, %s)", expr, by, mostLines, rank)
}
