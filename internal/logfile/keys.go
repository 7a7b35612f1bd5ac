package logfile

import (
	"cmp"
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strings"
	"time"
)

// keyRole is what the name of a JSON key suggests that it holds.
type keyRole int

const (
	noRole keyRole = iota
	// stampRole is the time that a logger puts on every line, and timeRole is any other time.
	stampRole
	timeRole
	latencyRole
	// partRole is for a latency such as "db_duration", and summaryRole for one such as "avg_latency".
	partRole
	summaryRole
	// unitRole is for a key such as "ms", which is a latency only at the top level.
	unitRole
	// requestRole is for a key such as "method", which mostly requests have.
	requestRole
	// statusRole marks a request if its value is an HTTP status.
	statusRole
)

var (
	stampName   = regexp.MustCompile(`^(t|ts|time|timestamp)$`)
	requestName = regexp.MustCompile(`(method|uri|url|route|endpoint)$|^(http|req|request|url)?path$`)
	statusName  = regexp.MustCompile(`(status|code)$`)
)

func roleOf(key string) keyRole {
	switch stem, unit := splitName(key); {
	case stampName.MatchString(stem):
		return stampRole
	case timeName.MatchString(stem), key == "msec": // nginx's name for the Unix time
		return timeRole
	case latencyName.MatchString(stem) && namesSummary(key):
		return summaryRole
	case latencyName.MatchString(stem) && namesPart(key):
		return partRole
	case latencyName.MatchString(stem):
		return latencyRole
	case stem == "" && unit != 0:
		return unitRole
	case requestName.MatchString(stem):
		return requestRole
	case statusName.MatchString(stem):
		return statusRole
	}
	return noRole
}

// evidence says how sure it is that a line with a latency is a request. Only the
// lines with the best evidence in a file are scored.
type evidence int

const (
	knownNoRequest evidence = iota
	onlyLatency
	methodOrStatus
	knownRequest
)

// kind is what the lines have in common that can be read as one series.
type kind struct {
	tool     *tool
	evidence evidence
	// time and latency are dotted paths.
	time, latency string
}

// columns takes the first line of this kind.
func (k kind) columns(first *object) columns {
	c := columns{tool: k.tool.name, time: k.time, latency: k.latency, timeIs: momentOf(k.time, k.tool.logsStarts), durations: k.tool.durations, usualMark: '.'}
	if k.tool == unknownTool && isFromSlog(first) {
		c.durations = slogDurations
	}
	_, unit := splitName(k.latency)
	c.latencyUnit = cmp.Or(unit, k.tool.latencyUnit)
	if k.latency == "request_time" && isFromNginx(first) {
		c.latencyUnit = time.Second
	}
	return c
}

// keyFinder finds the time and the latency of each line.
type keyFinder struct {
	format Format
	// roles remembers the keys seen so far, because roleOf is slow.
	roles map[string]keyRole

	// The rest describes the current line. The slices hold indexes of its fields.
	stamps, times, latencies []int
	looksLikeRequest         bool
}

// maxRoles bounds the memory for a log whose keys are never the same.
const maxRoles = 10_000

func (f *keyFinder) role(key string) keyRole {
	role, known := f.roles[key]
	if !known {
		if role = roleOf(key); len(f.roles) < maxRoles {
			f.roles[strings.Clone(key)] = role
		}
	}
	return role
}

// survey notes the fields of a line that may be its time or its latency.
func (f *keyFinder) survey(o *object) {
	f.stamps, f.times, f.latencies, f.looksLikeRequest = f.stamps[:0], f.times[:0], f.latencies[:0], false
	for i, field := range o.fields {
		role := f.role(field.key)
		if role == noRole {
			continue
		}
		switch value := field.text(); {
		case isMissing(value):
		case role == stampRole && field.parent < 0:
			f.stamps = append(f.stamps, i)
		case role == stampRole, role == timeRole:
			f.times = append(f.times, i)
		case role == latencyRole, role == partRole, role == summaryRole, role == unitRole && field.parent < 0:
			if startsAsNumber(strings.TrimLeft(value, "+-.")) {
				f.latencies = append(f.latencies, i)
			}
		case role == requestRole, role == statusRole && len(value) == 3 && allDigits(value):
			f.looksLikeRequest = true
		}
	}
}

var errNoAccessLog = errors.New(`this is one of Caddy's messages about its own work, and the file has none of its access log; ` +
	`add the "log" directive to the site in the Caddyfile, and score the log that Caddy then writes`)

// classify returns the kind of a line, whose latency is "" if the line has none.
// The error says why lines of this kind cannot be read. It matters only if they
// turn out to be the requests.
func (f *keyFinder) classify(o *object) (kind, error) {
	k := kind{tool: toolOf(o), evidence: knownRequest}
	k.time = cmp.Or(f.format.TimeColumn, o.firstOf(k.tool.timeKeys...))
	k.latency = cmp.Or(f.format.LatencyColumn, o.firstOf(k.tool.latencyKeys...))
	if k.time == "" && isFromSlog(o) {
		k.time = "time"
	}
	if k.tool == unknownTool || k.time == "" || k.latency == "" {
		f.survey(o)
	}
	var latencyErr, timeErr error
	if k.latency == "" {
		k.latency, latencyErr = f.chooseLatency(o, k)
	}
	if k.latency == "" || !o.has(k.latency) {
		return kind{}, nil
	}
	if k.time == "" {
		k.time, timeErr = chooseKey(o, "time", f.stamps, k.latency)
	}
	if k.time == "" {
		k.time, timeErr = chooseKey(o, "time", f.times, k.latency)
	}
	switch {
	case k.tool != unknownTool:
	case isCaddysOwn(o):
		k.evidence = knownNoRequest
		return k, errNoAccessLog
	case f.looksLikeRequest:
		k.evidence = methodOrStatus
	default:
		k.evidence = onlyLatency
	}
	if k.time == k.latency {
		return k, errSameColumn(k.time)
	}
	if !o.has(k.time) {
		k.time = ""
	}
	return k, cmp.Or(latencyErr, timeErr, checkOneValue(o, k.latency))
}

// chooseLatency is [chooseKey] for the latency. Even a lone key has to be named by
// the user if it may hold something else than the whole time of one request.
func (f *keyFinder) chooseLatency(o *object, k kind) (string, error) {
	for _, pair := range latencyPairs {
		if len(f.latencies) > 1 && slices.Contains(f.latencies, o.find(pair.better)) {
			f.latencies = without(o, f.latencies, pair.worse)
		}
	}
	candidates := without(o, f.latencies, k.time)
	key, err := chooseKey(o, "latency", candidates, "")
	if key == "" {
		return "", nil
	}
	onlySummaries := !slices.ContainsFunc(candidates, func(i int) bool { return f.role(o.fields[i].key) != summaryRole })
	switch role := f.role(key); {
	case onlySummaries, err == nil && role == summaryRole:
		err = errSummary(key)
	case err == nil && (role == partRole || k.tool != unknownTool):
		err = fmt.Errorf("%w. %s", errPart(key), describeKeys(o))
	}
	return key, err
}

func errPart(name string) error {
	return fmt.Errorf("%s may be only a part of each request's time; name the whole time with -latency-column, or name this one to score it", Quote(name))
}

// without removes the field at a path from the indexes, in place.
func without(o *object, indexes []int, path string) []int {
	if path == "" {
		return indexes
	}
	index := o.find(path)
	return slices.DeleteFunc(indexes, func(i int) bool { return i == index })
}

// chooseKey returns the one candidate at the top level, leaving out the path that
// is already taken. If the user has to choose, it returns a candidate and an error.
func chooseKey(o *object, role string, candidates []int, taken string) (string, error) {
	if candidates = without(o, candidates, taken); len(candidates) == 0 {
		return "", nil
	}
	chosen, several := "", false
	for _, i := range candidates {
		if f := o.fields[i]; f.parent < 0 {
			several = several || chosen != "" && chosen != f.key
			chosen = cmp.Or(chosen, f.key)
		}
	}
	switch {
	case chosen != "" && !several:
		return chosen, nil
	case len(candidates) == 1:
		chosen = o.path(candidates[0])
		return chosen, fmt.Errorf("the %s may be in the nested key %s; if it is, give that path to -%[1]s-column", role, Quote(chosen))
	}
	return cmp.Or(chosen, o.path(candidates[0])), fmt.Errorf("the %s could be any of the keys %s; choose one with -%[1]s-column", role, o.quotePaths(candidates))
}

// checkOneValue refuses a line that has two different values at one path.
func checkOneValue(o *object, path string) error {
	first := o.find(path)
	if second := o.findAfter(path, first); second >= 0 && o.fields[first].text() != o.fields[second].text() {
		return fmt.Errorf("%s is both %s and %s in this line; rename one of the keys, or choose another with -latency-column",
			Quote(path), Quote(o.fields[first].text()), Quote(o.fields[second].text()))
	}
	return nil
}
