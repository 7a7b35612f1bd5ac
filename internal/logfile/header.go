package logfile

import (
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strings"
	"time"
	"unicode/utf8"
)

// maxPreamble is the number of lines that may stand above the header.
const maxPreamble = 200

var (
	// A time's column has one of these names, and may have a unit after it.
	timeName = regexp.MustCompile(`^(t|ts|at|when|offset|date|(unix|epoch)|(unix|epoch|date|start|end|event|log)?time(stamp)?(utc|unix|local|iso|iso8601)?|start|end|(started|created|ended|finished)at)$`)
	// A latency's column may also be named by its unit alone.
	latencyName = regexp.MustCompile(`latency|duration|elapsed|(response|request|resp|total|service)time|timetaken|^(rt|rtt|took)$`)

	camelCase = regexp.MustCompile(`(\p{Ll})(\p{Lu})`)
	word      = regexp.MustCompile(`[\pL\pN]+`)
)

// splitName takes "Response time (ms)" or "responseTimeMs" apart into
// "responsetime" and a millisecond. The unit is zero if there is none.
func splitName(name string) (stem string, unit time.Duration) {
	words := word.FindAllString(strings.ToLower(camelCase.ReplaceAllString(name, "$1 $2")), -1)
	if last := len(words) - 1; last >= 0 && units[words[last]] != 0 {
		unit, words = units[words[last]], words[:last]
	}
	return strings.Join(words, ""), unit
}

// findTable reads up to the first row. The header is the last line before it
// that names both columns, as a title or a comment may happen to name them too.
func findTable(in *lines, format Format) (*table, error) {
	var found *table
	var below []line
	// Of the lines that are no header, the first with the most cells is likeliest to be meant as one.
	failure, mostCells := errors.New("the file is empty"), 0
	for range maxPreamble {
		l, ok := in.next()
		if !ok {
			break
		}
		isHeader := false
		for _, separator := range []byte(",;\t|") {
			names := headerNames(l.text, separator)
			t, err := newTable(names, separator, format)
			if err == nil {
				found, isHeader = t, true
				break
			}
			if cells := len(withoutTrailingBlanks(names)); cells > mostCells && !isComment(l.text) && (mostCells < 2 || !slices.ContainsFunc(names, startsAsNumber)) {
				failure, mostCells = lineError{l.number, err}, cells
			}
		}
		if isHeader {
			below = nil
		} else if below = append(below, l); found != nil && found.looksLikeRow(l.text) {
			break
		}
	}
	if found == nil {
		return nil, failure
	}
	in.giveBack(below...)
	return found, nil
}

func headerNames(text string, separator byte) []string {
	if !utf8.ValidString(text) { // the µ of a unit is the one letter that matters
		text = fromLatin1(text)
	}
	names, _ := split(nil, strings.TrimLeft(text, "# "), separator)
	return names
}

func newTable(cells []string, separator byte, format Format) (*table, error) {
	names := withoutTrailingBlanks(cells)
	t := &table{names: names, width: len(cells), separator: separator, k6Metric: -1, trustPoint: format.Decimal == '.'}
	has := func(name string) bool { return indexOf(names, name) >= 0 }
	timeColumn, latencyColumn := format.TimeColumn, format.LatencyColumn
	var toolColumn string // a load tester's latency, in milliseconds
	switch {
	case has("metric_name") && has("metric_value"):
		toolColumn, t.k6Metric = "metric_value", indexOf(names, "metric_name")
	case has("timeStamp") && has("elapsed") && (has("label") || has("responseCode")):
		toolColumn = "elapsed" // JMeter's own "Latency" is the time to the first byte
	}
	if latencyColumn == "" {
		latencyColumn = toolColumn
	}

	var err error
	t.latency, err = choose(names, "latency", latencyColumn, "seconds", func(i int) bool {
		stem, unit := splitName(names[i])
		return i != indexOf(names, timeColumn) && (latencyName.MatchString(stem) || stem == "" && unit != 0)
	})
	if err != nil {
		return nil, err
	}
	t.at, err = choose(names, "time", timeColumn, "t", func(i int) bool {
		stem, _ := splitName(names[i])
		return i != t.latency && timeName.MatchString(stem)
	})
	if err != nil {
		return nil, err
	}
	if t.at == t.latency {
		return nil, fmt.Errorf("%q cannot be both the time and the latency; check -time-column and -latency-column", names[t.at])
	}
	if _, t.latencyUnit = splitName(names[t.latency]); t.latencyUnit == 0 && toolColumn != "" {
		t.latencyUnit = time.Millisecond
	}
	if format.LatencyUnit != 0 {
		t.latencyUnit = format.LatencyUnit
	}
	return t, nil
}

// choose returns the one column that has the given name, or else the usual name,
// or else a name that fits the role.
func choose(names []string, role, given, usual string, fits func(i int) bool) (int, error) {
	if given == "" && indexOf(names, usual) >= 0 {
		given = usual
	}
	var candidates []string
	chosen := -1
	for i, name := range names {
		if given == "" && fits(i) || given != "" && strings.EqualFold(name, given) {
			candidates, chosen = append(candidates, name), i
		}
	}
	header := strings.Join(names, ",")
	switch {
	case len(candidates) == 1:
		return chosen, nil
	case len(candidates) > 1 && given != "":
		return 0, fmt.Errorf("%d columns are named %q; rename all but one", len(candidates), given)
	case len(candidates) > 1:
		return 0, fmt.Errorf("the %s could be any of the columns %q; choose with -%[1]s-column", role, candidates)
	case given != "":
		return 0, fmt.Errorf("the header %.200q has no column %q; check -%s-column", header, given, role)
	case slices.ContainsFunc(names, startsAsNumber):
		return 0, fmt.Errorf("%.200q is no header; add a first line that names the columns, such as timestamp,latency_ms", header)
	default:
		return 0, fmt.Errorf("no column of the header %.200q is clearly the %s; name it with -%[2]s-column", header, role)
	}
}

func indexOf(names []string, name string) int {
	return slices.IndexFunc(names, func(n string) bool { return n != "" && strings.EqualFold(n, name) })
}
