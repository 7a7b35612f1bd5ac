package logfile

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
)

const (
	// maxLeadingText is the number of lines of text after which a file that has had
	// no JSON is given up.
	maxLeadingText = 100_000
	// These bound the sample of text lines that is kept to tell what else the file may be.
	maxSampleLines, maxSampleLineBytes = 1000, 2000
)

// jsonLog reads JSON lines, among which there may be other messages and plain text.
// A pipe can be read only once, so every kind of line with a latency is collected,
// and which kind is the requests is decided at the end.
type jsonLog struct {
	keys   keyFinder
	object object // reused from line to line
	series seriesSet

	// These count the lines. Objects include those that have a latency.
	objects, withoutLatency, texts int
	// broken counts the lines that begin as an object and do not end as one.
	broken, firstBroken int

	// The rest serves to explain a file in which no line has a latency.
	sample     []line
	likeliest  line
	likelihood int
	fromDocker bool
}

// readJSONLines returns notTable if the file is not JSON lines either, nor of any
// other kind that is known.
func readJSONLines(in *lines, format Format, notTable error) (Log, error) {
	j := jsonLog{keys: keyFinder{format: format, roles: map[string]keyRole{}}, series: newSeriesSet(format)}
	for j.objects > 0 || j.texts+j.broken < maxLeadingText {
		l, ok := in.next()
		if !ok {
			break
		}
		if err := j.add(l); err != nil {
			return Log{}, err
		}
	}
	if len(j.series.all) == 0 {
		return Log{}, j.explainNoLatency(notTable)
	}
	log, err := j.series.finish()
	if others := j.withoutLatency + j.texts; others > 0 {
		log.Remarks = append(log.Remarks, fmt.Sprintf("Skipped %s of other messages or plain text.", Count(others, "line")))
	}
	if j.broken > 0 {
		log.Remarks = append(log.Remarks, fmt.Sprintf("Skipped %s of JSON that is cut off or broken, first at line %d.", Count(j.broken, "line"), j.firstBroken))
	}
	return log, err
}

func (j *jsonLog) add(l line) error {
	o := &j.object
	text := withoutPrefix(l.text)
	isObject := o.parse(text)
	if isObject && isDockerEntry(o) {
		j.fromDocker, text = true, withoutPrefix(o.get("log"))
		isObject = o.parse(text)
	}
	if !isObject {
		j.addText(l, strings.HasPrefix(text, `{"`))
		return nil
	}
	j.objects++
	k, err := j.keys.classify(o)
	if k.latency != "" {
		return j.series.add(k, o, l.number, err)
	}
	j.withoutLatency++
	// A key that the user has named settles which lines are the requests.
	if j.keys.format.LatencyColumn == "" && j.keys.looksLikeRequest {
		j.series.untimed.add(o, l.number)
	}
	if len(j.series.all) == 0 {
		j.considerAsExample(line{l.number, text})
	}
	return nil
}

// withoutPrefix removes what journalctl, Docker Compose or Kubernetes put before
// a program's own line. It leaves alone what may be the first cells of a table.
func withoutPrefix(text string) string {
	prefix, _, found := strings.Cut(text, "{")
	if found && (strings.Trim(prefix, " \t[,") == "" || strings.HasSuffix(prefix, " ") && !strings.ContainsAny(prefix, ",;\t\"=")) {
		return text[len(prefix):]
	}
	return text
}

// isDockerEntry knows the object in which Docker's json-file driver wraps each line.
func isDockerEntry(o *object) bool { return o.has("log") && o.has("stream") && o.has("time") }

func (j *jsonLog) addText(l line, isBroken bool) {
	switch {
	case strings.TrimSpace(l.text) == "":
		return
	case !isBroken:
		j.texts++
	default:
		if j.broken++; j.broken == 1 {
			j.firstBroken = l.number
		}
	}
	if len(j.sample) < maxSampleLines {
		j.sample = append(j.sample, line{l.number, strings.Clone(l.text[:min(len(l.text), maxSampleLineBytes)])})
	}
}

// considerAsExample keeps the line that is likeliest to be a request: one with a
// method or a status, and then the one with the most keys.
func (j *jsonLog) considerAsExample(l line) {
	likelihood := 1 + len(j.object.fields)
	if j.keys.survey(&j.object); j.keys.looksLikeRequest {
		likelihood += maxLineBytes
	}
	if likelihood > j.likelihood {
		j.likeliest, j.likelihood = l, likelihood
	}
}

func (j *jsonLog) explainNoLatency(notTable error) error {
	if j.fromDocker && j.objects == 0 {
		return errDockerText
	}
	if j.texts+j.broken > j.objects {
		if err := recognizeForeign(j.sample); err != nil {
			return err
		}
	}
	if j.objects == 0 && j.broken > j.texts {
		return lineError{j.firstBroken, fmt.Errorf("the line begins as a JSON object but is not a whole one, and scoring needs one object on each line; the file begins with %s",
			quoteLine(j.sample[0].text))}
	}
	if j.objects == 0 || j.objects < j.texts/10 { // a table may have a line of JSON above it
		return cmp.Or(recognizeText(j.sample), notTable)
	}

	o := &j.object
	o.parse(j.likeliest.text)
	if j.objects == 1 && slices.ContainsFunc(o.fields, func(f field) bool { return f.isArray && f.parent < 0 }) {
		return lineError{j.likeliest.number, errJSONDocument}
	}
	problem := "no key of these JSON lines is clearly a latency; name it with -latency-column"
	if given := j.keys.format.LatencyColumn; given != "" {
		problem = fmt.Sprintf("no line has the key %s; check -latency-column", Quote(given))
	}
	return lineError{j.likeliest.number, fmt.Errorf("%s. %s", problem, describeKeys(o))}
}

// describeKeys lists the keys of a line whose values begin with a digit, as times
// and latencies do.
func describeKeys(o *object) string {
	var numeric []int
	for i, f := range o.fields {
		if startsAsNumber(f.text()) {
			numeric = append(numeric, i)
		}
	}
	if len(numeric) == 0 {
		return "This line has no key with a number"
	}
	return "This line has numbers in " + o.quotePaths(numeric)
}
