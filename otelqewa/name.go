package otelqewa

import (
	"regexp"
	"slices"
	"strings"
	"time"

	"github.com/qewa-go/qewa/internal/naming"
)

// descriptor is what a histogram says about itself.
type descriptor struct{ scope, name, unit, description string }

// durationOf returns the length of a unit of time, or zero for any other unit.
func durationOf(unit string) time.Duration { return naming.LookUpUnit(unit).Duration }

// describe returns the name, unit and description of one of a histogram's metrics.
func (d descriptor) describe(k *naming.Kind) descriptor {
	unit := strings.ToValidUTF8(d.unit, "")
	if !k.HasUnit {
		unit = "{observation}"
	} else if unit == "1" { // an exporter would add "_ratio" to the name of such a gauge
		unit = ""
	}
	return descriptor{scopeName, k.Instrument(baseName(d.name, d.unit)), unit, k.Help(strings.ToValidUTF8(d.description, "\uFFFD"))}
}

// baseName removes a trailing unit of time or bytes, so that "query_seconds"
// becomes "query". An exporter appends the unit only if the name does not contain
// it yet, so we would otherwise get "query_seconds_qewa" instead of
// "query_qewa_seconds".
func baseName(name, unit string) string {
	u := naming.LookUpUnit(unit)
	base, ok := strings.CutSuffix(name, u.Word)
	if ok && (u.Duration != 0 || u.Symbol == "By") && len(base) > 1 && separators.MatchString(base[len(base)-1:]) {
		return base[:len(base)-1]
	}
	return name
}

// counterStem returns a key for detecting collisions. Two histograms have the same
// stem if their counters could get the same name in Prometheus. The stem leaves out
// the word "total", because an exporter moves that to the end.
func counterStem(d descriptor) string {
	words := separators.Split(strings.ToLower(baseName(d.name, d.unit)), -1)
	return strings.Join(slices.DeleteFunc(words, func(w string) bool { return w == "total" || w == "" }), "_")
}

// separators matches what becomes one underscore in a Prometheus name.
var separators = regexp.MustCompile(`[^a-zA-Z0-9]+`)

// underscored replaces each match of separators with an underscore. It avoids the
// regular expression, which is too slow to run for every key in each Record of an
// uncached set.
func underscored(text string) string {
	var b strings.Builder
	b.Grow(len(text))
	separated := false
	for _, c := range []byte(text) {
		if 'a' <= c && c <= 'z' || 'A' <= c && c <= 'Z' || '0' <= c && c <= '9' {
			b.WriteByte(c)
			separated = false
		} else if !separated {
			b.WriteByte('_')
			separated = true
		}
	}
	return b.String()
}
