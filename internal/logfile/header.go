package logfile

import (
	"cmp"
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

// separators are the characters that may stand between cells.
const separators = ",;\t|"

// noHeader is the error for a file that is not a table, or whose header is unclear.
type noHeader struct{ error }

// findTable reads up to the first row. The header is the last line before it
// that names both columns, as a title or a comment may happen to name them too.
// If the error is a [noHeader], every line can be read again.
func findTable(in *lines, format Format) (*table, error) {
	var (
		found           *table
		taken           []line
		headerEnd       int // the number of lines up to the header
		sawRow, sawJSON bool
		probe           object
	)
	// Of the lines that are no header, the first with the most cells is likeliest to be meant as one.
	failure, mostCells := errors.New("the file is empty"), 0
	for len(taken) < maxPreamble && !sawRow {
		l, ok := in.next()
		if !ok {
			break
		}
		taken = append(taken, l)
		if probe.parse(l.text) {
			sawJSON = true
			continue
		}
		for _, separator := range []byte(separators) {
			names := headerNames(l.text, separator)
			if err := checkNotSummary(names); err != nil {
				return nil, lineError{l.number, err}
			}
			t, err := newTable(l.text, names, separator, format)
			if err == nil {
				found, headerEnd = t, len(taken)
				break
			}
			if cells := len(withoutTrailingBlanks(names)); cells > mostCells && !isComment(l.text) && (mostCells < 2 || !slices.ContainsFunc(names, startsAsNumber)) {
				failure, mostCells = lineError{l.number, err}, cells
			}
		}
		sawRow = found != nil && headerEnd < len(taken) && found.looksLikeRow(l.text)
	}
	if found == nil || sawJSON && !sawRow {
		in.giveBack(taken...)
		return nil, noHeader{failure}
	}
	in.giveBack(taken[headerEnd:]...)
	return found, nil
}

func headerNames(text string, separator byte) []string {
	if !utf8.ValidString(text) { // the µ of a unit is the one letter that matters
		text = fromLatin1(text)
	}
	names, _ := split(nil, strings.TrimLeft(text, "# "), separator)
	return names
}

func newTable(header string, cells []string, separator byte, format Format) (*table, error) {
	names := withoutTrailingBlanks(cells)
	if len(names) < 2 {
		return nil, fmt.Errorf("the file is neither JSON lines nor a table with a header, for it begins with %s; "+
			"each request needs a line with its time and its latency, under a header such as timestamp,latency_ms", quoteLine(header))
	}
	t := &table{names: names, width: len(cells), separator: separator, k6Metric: -1, jmeterMessage: -1, trustPoint: format.Decimal == '.'}
	has := func(name string) bool { return indexOf(names, name) >= 0 }
	var tool, toolLatency string // both load testers write milliseconds
	switch {
	case has("metric_name") && has("metric_value"):
		tool, toolLatency, t.k6Metric = "k6", "metric_value", indexOf(names, "metric_name")
	case has("timeStamp") && has("elapsed") && (has("label") || has("responseCode")):
		tool, toolLatency = "JMeter", "elapsed" // JMeter's own "Latency" is the time to the first byte
		t.jmeterMessage = indexOf(names, "responseMessage")
	}

	var err error
	givenTime := indexOf(names, format.TimeColumn)
	t.latency, err = chooseLatency(header, names, cmp.Or(format.LatencyColumn, toolLatency), givenTime)
	if err != nil {
		return nil, err
	}
	t.at, err = choose(header, names, "time", format.TimeColumn, "t", func(i int) bool { return i != t.latency && namesTime(names[i]) })
	if err != nil {
		return nil, err
	}
	if t.at == t.latency {
		return nil, errSameColumn(names[t.at])
	}

	// JMeter comes with sampleresult.timestamp.start=true in its jmeter.properties.
	logsStarts := tool == "JMeter" && t.at == indexOf(names, "timeStamp")
	t.columns = columns{tool: tool, time: names[t.at], latency: names[t.latency], timeIs: momentOf(names[t.at], logsStarts)}
	if _, t.columns.latencyUnit = splitName(names[t.latency]); t.columns.latencyUnit == 0 && tool != "" {
		t.columns.latencyUnit = time.Millisecond
	}
	if separator != ';' { // those who use semicolons mostly write decimal commas
		t.columns.usualMark = '.'
	}
	t.inSeconds = cmp.Or(format.LatencyUnit, t.columns.latencyUnit) == time.Second
	return t, nil
}

func errSameColumn(name string) error {
	return fmt.Errorf("%s cannot be both the time and the latency; check -time-column and -latency-column", Quote(name))
}

// chooseLatency is [choose] for the latency. Even a lone column has to be named by
// the user if it seems to hold a figure for many requests.
func chooseLatency(header string, names []string, given string, timeIndex int) (int, error) {
	var candidates []string
	chosen, err := choose(header, names, "latency", given, "seconds", func(i int) bool {
		fits := i != timeIndex && namesLatency(names[i])
		if fits {
			candidates = append(candidates, names[i])
		}
		return fits
	})
	if len(candidates) > 0 && !slices.ContainsFunc(candidates, func(name string) bool { return !namesSummary(name) }) {
		return 0, errSummary(candidates[0])
	}
	return chosen, err
}

// choose returns the one column that has the given name, or else the usual name,
// or else a name that fits the role.
func choose(header string, names []string, role, given, usual string, fits func(i int) bool) (int, error) {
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
	switch {
	case len(candidates) == 1:
		return chosen, nil
	case len(candidates) > 1 && given != "":
		return 0, fmt.Errorf("%d columns are named %s; rename all but one", len(candidates), Quote(given))
	case len(candidates) > 1:
		return 0, fmt.Errorf("the %s could be any of the columns %s; choose one with -%[1]s-column", role, quoteAll(candidates))
	case slices.ContainsFunc(names, startsAsNumber) && (given == "" || timestamp.MatchString(header)):
		return 0, errNotHeader(header, len(names))
	case given != "":
		return 0, fmt.Errorf("the header %s has no column %s; check -%s-column", quoteLine(header), Quote(given), role)
	default:
		return 0, fmt.Errorf("no column of the header %s is clearly the %s; name it with -%[2]s-column", quoteLine(header), role)
	}
}

// jmeterRow matches JMeter's default columns as far as "success".
var jmeterRow = regexp.MustCompile(`^\d{13},\d+,.*,(true|false),`)

func errNotHeader(row string, cells int) error {
	const keepHeader = "If the rows were picked with grep, it dropped the header. This command keeps it, with your pattern in place of PATTERN:\n\n" +
		"  awk 'NR == 1 || /PATTERN/' FILE | qewa score"
	// Only JMeter's first five columns need their real names. The others are named "_".
	const jmeterNames = "timeStamp,elapsed,label,responseCode,responseMessage"
	if unnamed := cells - 1 - strings.Count(jmeterNames, ","); unnamed > 0 && jmeterRow.MatchString(row) {
		return errors.New("this looks like JMeter's CSV without its header. " +
			convert(fmt.Sprintf("echo '%s%s' | cat - FILE | qewa score", jmeterNames, strings.Repeat(",_", unnamed))))
	}
	return fmt.Errorf("%s is not a header; add a first line with a name for each of its %d columns, such as timestamp for the time and latency_ms for the latency. %s",
		quoteLine(row), cells, keepHeader)
}

func indexOf(names []string, name string) int {
	return slices.IndexFunc(names, func(n string) bool { return n != "" && strings.EqualFold(n, name) })
}
