package logfile

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"
)

// series holds the JSON lines of one kind.
type series struct {
	kind             kind
	firstLine, lines int
	rows             *rowReader
	messages         messageCounts
	// err is the first reason why these lines cannot be read. It is kept until the
	// end, because it does not matter if other lines turn out to be the requests.
	err error
}

// seriesSet sorts the JSON lines that have a latency by their kind.
type seriesSet struct {
	format Format
	byKind map[kind]*series
	// all is in the order of their first lines.
	all     []*series
	untimed untimedRequests
}

// untimedRequests counts the lines that have a method, a URL or a status, but no
// key that is known as a latency. Theirs may be under a name such as "cost".
type untimedRequests struct {
	firstLine, lines int
	// keys describes the first of them.
	keys string
}

func (u *untimedRequests) add(o *object, number int) {
	if u.lines++; u.lines == 1 {
		u.firstLine, u.keys = number, describeKeys(o)
	}
}

// compareWith describes these lines and the chosen ones, for a message.
func (u untimedRequests) compareWith(chosen *series) string {
	return fmt.Sprintf("there is a method, URL or status but no clear latency on %s like line %d, and %s without any of those on %s%s",
		Count(u.lines, "line"), u.firstLine, Quote(chosen.kind.latency), Count(chosen.lines, "line"), chosen.messages.examples())
}

// maxKinds bounds the memory for a log whose keys are never the same.
const maxKinds = 1000

func newSeriesSet(format Format) seriesSet {
	return seriesSet{format: format, byKind: map[kind]*series{}}
}

// add takes a line of this kind. The problem is why it cannot be read, or nil.
func (set *seriesSet) add(k kind, o *object, number int, problem error) error {
	s := set.byKind[k]
	if s == nil {
		if len(set.all) == maxKinds {
			return lineError{number, errors.New("too many different keys may be the time or the latency; name them with -time-column and -latency-column")}
		}
		s = &series{kind: k, firstLine: number, rows: newRowReader(k.columns(o), set.format), messages: messageCounts{}}
		set.byKind[k], set.all = s, append(set.all, s)
	}
	s.lines++
	s.messages.add(o.get(cmp.Or(o.firstOf("msg", "message", "event"), "msg")), 1)
	if s.err == nil {
		s.err = s.read(o, number, problem, set.format)
	}
	return nil
}

func (s *series) read(o *object, number int, problem error, format Format) error {
	switch {
	case problem != nil:
		return lineError{number, problem}
	case s.kind.time == "" && format.TimeColumn != "":
		return lineError{number, fmt.Errorf("the line has a latency but no key %s; check -time-column. %s", Quote(format.TimeColumn), describeKeys(o))}
	case s.kind.time == "":
		return lineError{number, fmt.Errorf("the line has a latency but no key that is clearly a time; name it with -time-column. %s", describeKeys(o))}
	}
	return s.rows.add(row{line: number, at: o.get(s.kind.time), latency: o.get(s.kind.latency)})
}

// finish returns the requests, and remarks on the lines that were left out.
func (set *seriesSet) finish() (Log, error) {
	chosen, err := set.choose()
	if err != nil {
		return Log{}, err
	}
	leftOut, messages := 0, messageCounts{}
	// These are about the lines that are left out only for their lack of a method, a URL or a status.
	guessed, commonest := 0, &series{}
	for _, s := range set.all {
		switch {
		case s == chosen:
		case s.kind.time == "" && s.kind.evidence == chosen.kind.evidence && s.kind.latency == chosen.kind.latency:
			chosen.rows.log.Skipped += s.lines
		default:
			leftOut += s.lines
			if chosen.kind.evidence == methodOrStatus && s.kind.evidence == onlyLatency {
				if guessed += s.lines; s.lines > commonest.lines {
					commonest = s
				}
			}
			for _, message := range slices.Sorted(maps.Keys(s.messages)) {
				messages.add(message, s.messages[message])
			}
		}
	}
	if guessed > chosen.lines {
		return Log{}, lineError{commonest.firstLine, errOutnumbered(chosen, commonest, guessed)}
	}
	// Untimed requests cast doubt only on chosen lines that do not look like requests.
	var untimed untimedRequests
	if chosen.kind.evidence == onlyLatency {
		untimed = set.untimed
	}
	if untimed.lines > chosen.lines {
		return Log{}, lineError{untimed.firstLine, fmt.Errorf("it is unclear which lines are the requests: %s. Name the latency's key with -latency-column. %s",
			untimed.compareWith(chosen), untimed.keys)}
	}
	log, err := chosen.rows.finish()
	if untimed.lines > 0 {
		log.Remarks = append(log.Remarks, fmt.Sprintf("Check that the right lines were scored: %s.", untimed.compareWith(chosen)))
	}
	if len(chosen.messages) > 1 && log.Tool == "" {
		log.Remarks = append(log.Remarks, fmt.Sprintf("Check the messages: lines with different messages were all taken for requests%s. To score only one, pick its lines with grep.",
			chosen.messages.examples()))
	}
	if leftOut > 0 {
		reason := "no method, URL or status"
		if log.Tool != "" {
			reason = "not in the form of " + log.Tool + "'s requests"
		}
		log.Remarks = append(log.Remarks, fmt.Sprintf("Left out %s with a duration but %s%s. To score those, pick them with grep.",
			Count(leftOut, "line"), reason, messages.examples()))
	}
	return log, err
}

// choose returns the series with the best evidence of being requests.
func (set *seriesSet) choose() (*series, error) {
	best := slices.MaxFunc(set.all, func(a, b *series) int { return cmp.Compare(a.kind.evidence, b.kind.evidence) })
	for _, s := range set.all {
		if s == best || s.kind.evidence < best.kind.evidence {
			continue
		}
		// Lines that only lack their time are skipped, like such rows of a table.
		if s.kind.latency == best.kind.latency && (s.kind.time == "" || best.kind.time == "") {
			if best.kind.time == "" {
				best = s
			}
			continue
		}
		return nil, lineError{s.firstLine, errTwoKinds(s, best)}
	}
	return best, best.err
}

func errOutnumbered(chosen, commonest *series, others int) error {
	advice := "pick the requests with grep, and pipe them to qewa score"
	if chosen.kind.latency != commonest.kind.latency {
		advice = fmt.Sprintf("choose %s or %s with -latency-column", Quote(chosen.kind.latency), Quote(commonest.kind.latency))
	}
	return fmt.Errorf("it is unclear which lines are the requests: a duration comes with a method, URL or status on only %s like line %d%s, "+
		"and without them on %s like this one%s; %s",
		Count(chosen.lines, "line"), chosen.firstLine, chosen.messages.examples(), Count(others, "line"), commonest.messages.examples(), advice)
}

func errTwoKinds(later, earlier *series) error {
	differ := func(role, laterKey, earlierKey string) error {
		return fmt.Errorf("the %s is in %s on %s like this one, and in %s on %s like line %d; choose one with -%[1]s-column",
			role, Quote(laterKey), Count(later.lines, "line"), Quote(earlierKey), Count(earlier.lines, "line"), earlier.firstLine)
	}
	switch {
	case later.kind.latency != earlier.kind.latency:
		return differ("latency", later.kind.latency, earlier.kind.latency)
	case later.kind.time != earlier.kind.time:
		return differ("time", later.kind.time, earlier.kind.time)
	}
	return fmt.Errorf("this line and line %d seem to come from different programs, whose units may differ; pick the lines of one with grep", earlier.firstLine)
}

// messageCounts counts lines by their message. A message may hold a path or an ID,
// so only the first maxMessages different ones are counted.
type messageCounts map[string]int

const maxMessages = 100

func (m messageCounts) add(message string, lines int) {
	if _, known := m[message]; known || len(m) < maxMessages {
		m[message] += lines
	}
}

// examples returns the end of a sentence that names the commonest messages.
func (m messageCounts) examples() string {
	const most = 3
	messages := slices.SortedFunc(maps.Keys(m), func(a, b string) int { return cmp.Or(cmp.Compare(m[b], m[a]), strings.Compare(a, b)) })
	var listed []string
	for _, message := range messages {
		if message != "" && len(listed) < most {
			listed = append(listed, fmt.Sprintf("%s (%s)", Quote(message), Count(m[message], "line")))
		}
	}
	if len(listed) == 0 {
		return ""
	}
	return ", such as " + enumerate(listed)
}
