package otelqewa

import (
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strings"
	"time"

	"go.opentelemetry.io/otel/attribute"
	"go.opentelemetry.io/otel/sdk/metric/exemplar"

	"github.com/qewa-go/qewa/internal/httplabel"
	"github.com/qewa-go/qewa/internal/series"
)

const sdkCardinalityLimit = 2000

type config struct {
	settings
	rules          []rule
	exemplarFilter exemplar.Filter
	insideRule     bool
}

// settings are the options that hold for one histogram.
type settings struct {
	store        series.Config
	slowDuration time.Duration
	// needsTimeUnit is set if slowDuration was given inside WithInstrument. A
	// matching histogram in another unit is then a mistake worth reporting.
	needsTimeUnit    bool
	cardinalityLimit int
	keys             []attribute.Key
	filter           attribute.Filter
	replace          bool
}

// rule is one WithInstrument or WithoutInstrument.
type rule struct {
	pattern  string
	options  []Option
	excludes bool

	matcher *regexp.Regexp
	// settings is for the matching histograms, and overall is for the whole-service
	// HTTP series. Both are nil if the rule excludes.
	settings, overall *settings
}

func newConfig(options []Option) (config, error) {
	c := config{settings: settings{cardinalityLimit: sdkCardinalityLimit}}
	if err := c.apply(options); err != nil {
		return c, err
	}
	for i := range c.rules {
		if err := c.rules[i].compile(c.settings); err != nil {
			return c, fmt.Errorf("instrument pattern %q: %w", c.rules[i].pattern, err)
		}
	}
	return c, nil
}

func (c *config) apply(options []Option) error {
	for i, option := range options {
		if option == nil {
			return fmt.Errorf("options[%d] is nil", i)
		}
		if err := option(c); err != nil {
			return err
		}
	}
	return c.checkAndFillDefaults()
}

// A pattern with any other character could match no valid instrument name, and
// is most likely meant as a regular expression.
var validPattern = regexp.MustCompile(`^[\w./*?-]+$`)

func (r *rule) compile(general settings) error {
	if !validPattern.MatchString(r.pattern) {
		return errors.New("want an instrument name, with * for any text and ? for one character")
	}
	expression := strings.NewReplacer(`\*`, `.*`, `\?`, `.`).Replace(regexp.QuoteMeta(r.pattern))
	r.matcher = regexp.MustCompile("(?is)^" + expression + "$")
	if r.excludes {
		return nil
	}
	own, overall := config{settings: general, insideRule: true}, config{settings: *general.forOverall(), insideRule: true}
	r.settings, r.overall = &own.settings, &overall.settings
	if err := own.apply(r.options); err != nil {
		return err
	}
	return overall.apply(r.options)
}

// settingsFor returns the settings for a histogram, or nil if it is not tracked.
func (c *config) settingsFor(name, unit string) *settings {
	if r := c.lastRuleFor(name); r != nil {
		return r.settings
	}
	if durationOf(unit) == 0 {
		return nil
	}
	return &c.settings
}

// overallSettings returns the settings for the whole-service HTTP series, or nil if
// they are not tracked. They take those of the HTTP server histogram, unless the
// last rule that matches their name does not match the histogram's.
func (c *config) overallSettings(unit string) *settings {
	if r := c.lastRuleFor(httplabel.OverallMetric); r != nil && !r.matcher.MatchString(httplabel.RouteMetric) {
		return r.overall
	}
	if s := c.settingsFor(httplabel.RouteMetric, unit); s != nil {
		return s.forOverall()
	}
	return nil
}

func (c *config) lastRuleFor(name string) *rule {
	for i, r := range slices.Backward(c.rules) {
		if r.matcher.MatchString(name) {
			return &c.rules[i]
		}
	}
	return nil
}

// forOverall returns s without the attribute options, the cap and the expiry. Those
// are meant for routes, and would merge or remove the whole service's status
// classes.
func (s settings) forOverall() *settings {
	s.keys, s.filter, s.store = nil, nil, s.store.Permanent()
	return &s
}

// checkAndFillDefaults validates s, and sets its quantiles to those that a store
// would track.
func (s *settings) checkAndFillDefaults() error {
	trial, err := series.NewStore(s.store, nil, struct{}{})
	if err != nil {
		return err
	}
	s.store.Quantiles = trial.Quantiles()
	switch quantiles, fits := len(s.store.Quantiles), s.seriesThatFit(s.cardinalityLimit); {
	case s.slowDuration < 0:
		return fmt.Errorf("SlowThreshold is %v, want a positive duration, or 0 for none", s.slowDuration)
	case s.cardinalityLimit > 0 && fits < 1:
		return fmt.Errorf("CardinalityLimit is %d, want at least %d for %d quantiles", s.cardinalityLimit, 2*quantiles+1, quantiles)
	case s.cardinalityLimit > 0 && s.store.MaxSeries > fits:
		return fmt.Errorf("MaxSeries is %d, but with %d quantiles only %d fit under the SDK's cardinality limit of %d; "+
			"add WithCardinalityLimit(0) if you use Gauges.Producer, or else raise the limit both here and on the provider",
			s.store.MaxSeries, quantiles, fits, s.cardinalityLimit)
	}
	return checkKeys(s.keys)
}

// seriesThatFit returns how many series fit under a cardinality limit of the SDK,
// which would mix the percentiles of any further ones. A series takes one point for
// each quantile. One point is left for the SDK's overflow, and one series for ours.
// The peaks do not count, because the limit applies to each instrument separately.
func (s *settings) seriesThatFit(limit int) int { return (limit-1)/len(s.store.Quantiles) - 1 }

// maxSeries returns the series cap. The SDK's limit does not apply to a producer.
func (s *settings) maxSeries(usesProducer bool) int {
	switch {
	case s.store.MaxSeries != 0:
		return s.store.MaxSeries
	case usesProducer || s.cardinalityLimit <= 0:
		return series.DefaultMaxSeries
	}
	return min(series.DefaultMaxSeries, s.seriesThatFit(s.cardinalityLimit))
}

// couldExceed reports whether any histogram's gauges could have more points than a
// provider's cardinality limit allows.
func (c *config) couldExceed(limit int) bool {
	tooMany := func(s *settings) bool { return s != nil && s.maxSeries(false) > s.seriesThatFit(limit) }
	return tooMany(&c.settings) || slices.ContainsFunc(c.rules, func(r rule) bool { return tooMany(r.settings) })
}

func checkKeys(keys []attribute.Key) error {
	if len(keys) > maxAttributes {
		return fmt.Errorf("AttributeKeys has %d keys, want at most %d", len(keys), maxAttributes)
	}
	seen := map[string]attribute.Key{}
	for i, key := range keys {
		_, label := exportedKey(key)
		if label == "" {
			return fmt.Errorf("AttributeKeys[%d] is %q, want a key with an ASCII letter or digit", i, key)
		}
		if other, ok := seen[label]; ok {
			return fmt.Errorf("AttributeKeys[%d] is %q, which in Prometheus is the same label as %q", i, key, other)
		}
		seen[label] = key
	}
	return nil
}
