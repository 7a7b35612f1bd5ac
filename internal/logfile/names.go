package logfile

import (
	"regexp"
	"slices"
	"strings"
	"time"
)

// These match the name of a column or a key, as [splitName] returns it.
var (
	timeName    = regexp.MustCompile(`^(t|ts|at|when|offset|date|(unix|epoch)|(unix|epoch|date|start|end|event|log)?time(stamp)?(utc|unix|local|iso|iso8601)?|start|end|(started|created|ended|finished)at)$`)
	latencyName = regexp.MustCompile(`latency|duration|elapsed|(response|request|resp|total|service)time|timetaken|^(dur|rt|rtt|took)$`)
)

var (
	// These match a word that makes a time the start or the end of a request.
	startWord = momentWord(`start(ed)?|begin|began`)
	endWord   = momentWord(`end(ed)?|finish(ed)?|completed?`)

	// These match a word that makes a latency a part of a request's time, or a figure for many requests.
	partWord    = regexp.MustCompile(`^(db|database|sql|redis|cache|upstream|backend|origin|queued?|wait|lock|connect|conn|dns|tls|ssl|handshake|render|view|gc|cpu)$`)
	summaryWord = regexp.MustCompile(`^(avg|average|mean|median|min|minimum|max|maximum|percentile|p\d\d+)$`)

	camelCase = regexp.MustCompile(`(\p{Ll})(\p{Lu})`)
	word      = regexp.MustCompile(`[\pL\pN]+`)
)

func momentWord(verbs string) *regexp.Regexp {
	return regexp.MustCompile(`^(req|request)?(` + verbs + `)(at|date|ts|time(stamp)?)?(utc|unix|local|iso|iso8601)?$`)
}

// wordsOf returns the words of a name in lower case.
func wordsOf(name string) []string {
	return word.FindAllString(strings.ToLower(camelCase.ReplaceAllString(name, "$1 $2")), -1)
}

// splitName takes "Response time (ms)" or "responseTimeMs" apart into
// "responsetime" and a millisecond. The unit is zero if there is none.
func splitName(name string) (stem string, unit time.Duration) {
	words := wordsOf(name)
	if last := len(words) - 1; last >= 0 && units[words[last]] != 0 {
		unit, words = units[words[last]], words[:last]
	}
	return strings.Join(words, ""), unit
}

func namesTime(name string) bool {
	stem, _ := splitName(name)
	return timeName.MatchString(stem)
}

// namesLatency also accepts a name that is only a unit, such as "seconds".
func namesLatency(name string) bool {
	stem, unit := splitName(name)
	return latencyName.MatchString(stem) || stem == "" && unit != 0
}

// qualifiers returns the other words of a latency's name, such as "db" from
// "db_duration" or "p99" from "P99Latency".
func qualifiers(name string) []string {
	return strings.Fields(latencyName.ReplaceAllString(strings.Join(wordsOf(name), " "), " "))
}

func namesPart(name string) bool { return slices.ContainsFunc(qualifiers(name), partWord.MatchString) }

func namesSummary(name string) bool {
	words := wordsOf(name)
	// A last "min" may mean minutes, unless the name has another unit.
	if last := len(words) - 1; last >= 0 && words[last] == "min" && !slices.ContainsFunc(words, func(w string) bool { return units[w] != 0 }) {
		name = strings.Join(words[:last], " ")
	}
	return slices.ContainsFunc(qualifiers(name), summaryWord.MatchString)
}

// momentOf goes by a time's name, and then by whether its tool logs starts. Most
// programs log a request when it is over.
func momentOf(name string, logsStarts bool) Moment {
	words := wordsOf(name)
	if slices.ContainsFunc(words, startWord.MatchString) || logsStarts && !slices.ContainsFunc(words, endWord.MatchString) {
		return Start
	}
	return End
}
