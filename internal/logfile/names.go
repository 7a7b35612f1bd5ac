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
	latencyName = regexp.MustCompile(`latency|duration|elapsed|(response|request|resp|total|service)time|timetaken|^(rt|rtt|took)$`)
)

var (
	// startWord matches a word that makes a time the start of a request.
	startWord = regexp.MustCompile(`^(req|request)?(start(ed)?|begin|began)(at|date|ts|time(stamp)?)?(utc|unix|local|iso|iso8601)?$`)

	camelCase = regexp.MustCompile(`(\p{Ll})(\p{Lu})`)
	word      = regexp.MustCompile(`[\pL\pN]+`)
)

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

// momentOf takes a time for the end of a request unless its name says that it is
// the start, because most programs log a request when it is over.
func momentOf(name string) Moment {
	if slices.ContainsFunc(wordsOf(name), startWord.MatchString) {
		return Start
	}
	return End
}
