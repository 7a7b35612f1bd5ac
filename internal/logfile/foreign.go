package logfile

import (
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strings"
)

// This file knows the logs that are neither tables nor JSON lines, so that the
// error can say what the file is and what to do. The tests run each command.

// convert ends a message with a command that feeds the file's requests to qewa.
func convert(command string) string {
	return "This command converts it, with your file in place of FILE:\n\n  " + command
}

const (
	notRead = ", which qewa does not read as it is. Scoring needs a table or JSON lines with each request's time and latency. "
	// commonLog matches the fields that the common and the combined log format share.
	commonLog = `\[\d\d/\w{3}/\d{4}:[\d:]{8} [+-]\d{4}\] ".*?" \d{3} [\d-]+`
	// forwardedFor matches the addresses that nginx's default configuration adds to the combined format.
	forwardedFor = `( "(-|(\d+\.){3}\d[^"]*|[\da-fA-F]*:[^"]*)")?`
	secondLog    = "have the server write a second log, and score that.\n" + `
For nginx, in the http block:
  log_format qewa '{"time":$msec,"duration_s":$request_time}';
  access_log /var/log/nginx/qewa.log qewa;
For Apache:
  CustomLog /var/log/apache2/qewa.log "{\"start\":%{usec}t,\"duration_us\":%D}"`
)

var (
	errJSONArray = errors.New("this looks like one JSON array, and scoring needs one JSON object on each line. " +
		convert(`jq -c '.[]' FILE | qewa score`))

	errJSONDocument = errors.New("this looks like a JSON document or indented JSON, and scoring needs one JSON object on each line. " +
		convert(`jq -c . FILE | qewa score`) +
		"\n\nIf the requests are a list under a key such as \"requests\", write '.requests[]' in place of the dot.")

	errDockerText = errors.New("this is Docker's log of a container that does not write JSON lines. " +
		convert(`jq -j .log FILE | qewa score`))

	errJMeterXML = errors.New("this looks like JMeter's results in XML" + notRead + "JMeter writes CSV when it is run with -Jjmeter.save.saveservice.output_format=csv. " + convert(
		`python3 -c 'import sys, xml.etree.ElementTree as x; print("start,ms"); [print(s.get("ts"), s.get("t"), sep=",") for s in x.parse(sys.argv[1]).getroot()]' FILE | qewa score`))

	// errLongerAccessLog follows the message for a text log.
	errLongerAccessLog = errors.New("if no field is the latency, " + secondLog)

	errGatlingBinary = errors.New("this looks like Gatling's binary simulation.log, which qewa cannot read. " +
		"Scoring needs a table or JSON lines with each request's time and latency. Score the access log of the server that was tested, " +
		"or run the test with Gatling 3.11 or older, whose simulation.log is text that can be converted")
)

// gatlingBinary matches the first record of the file: a zero, the length of
// Gatling's version in four bytes, and that version.
var gatlingBinary = regexp.MustCompile(`^\x00{4}[\x05-\x20]\d\.\d+\.\d`)

// foreignLogs are each known by one line. The first that matches counts.
var foreignLogs = []struct {
	line *regexp.Regexp
	err  error
}{
	{regexp.MustCompile(`^\s*\[\s*(\{|$)`), errJSONArray},
	{regexp.MustCompile(`^\s*\{\s*$|^\{\s*".*\}\s*,?\s*\{\s*"`), errJSONDocument},
	{
		regexp.MustCompile(`^RUN\t.*\t\d{13}\t|^REQUEST\t.*\t\d{13}\t\d{13}\t(OK|KO)`),
		errors.New("this looks like Gatling's simulation.log" + notRead + convert(
			`awk -F'\t' 'BEGIN {print "end,ms"} $1 == "REQUEST" {for (i = 5; i <= NF; i++) if ($i ~ /^(OK|KO)\r?$/) {print $(i-1) "," $(i-1) - $(i-2); break}}' FILE | qewa score`)),
	},
	{regexp.MustCompile(`<testResults[ >]|<httpSample `), errJMeterXML},
	{
		regexp.MustCompile(`\[\d\d/\w{3}/\d{4}:[\d:.]+\] \S+ \S+ (-?\d+/){4}\+?\d+ `),
		errors.New("this looks like HAProxy's HTTP log" + notRead + convert(
			`sed -nE 's|.*\[([0-9]+/[A-Za-z]+/[0-9:.]+)\] [^ ]+ [^ ]+ (-?[0-9]+/){4}\+?([0-9]+) .*|{"start":"\1","ms":\3}|p' FILE | qewa score`)),
	},
	{
		regexp.MustCompile(`\[[\dT:.-]+Z\] "[A-Z].* \d+ \d+ \d+ [\d-]+ "`),
		errors.New("this looks like Envoy's or Istio's access log in text" + notRead + convert(
			`sed -nE 's/.*\[([0-9T:.-]+Z)\] "[A-Z].* [0-9]+ [0-9]+ ([0-9]+) [0-9-]+ ".*/{"start":"\1","ms":\2}/p' FILE | qewa score`)),
	},
	{
		regexp.MustCompile(commonLog + ` ".*" \d+ \d+\.\d{3} \[`),
		errors.New("this looks like the access log of ingress-nginx" + notRead + convert(
			`sed -nE 's|.*\[([0-9]+/[A-Za-z]+/[^]]+)\] ".*" [0-9]+ ([0-9]+\.[0-9]+) \[.*|{"time":"\1","duration_s":\2}|p' FILE | qewa score`)),
	},
	{
		regexp.MustCompile(commonLog + `( .*)? (rt|request_time)="?\d+\.\d{3}\b`),
		errors.New("this looks like an access log of nginx with $request_time added to each line" + notRead + convert(
			`sed -nE 's/^[^[]*\[([^]]+)\] ".* (rt|request_time)="?([0-9]+\.[0-9]+).*/{"time":"\1","duration_s":\3}/p' FILE | qewa score`)),
	},
	{
		regexp.MustCompile(commonLog + ` ".*" \d+\.\d{3} [\d-][^"]*$`),
		errors.New("this looks like an access log of nginx with several numbers added to each line" + notRead +
			"Check in your log_format that the first of them is $request_time. " + convert(
			`sed -nE 's/^[^[]*\[([^]]+)\] ".*" ([0-9]+\.[0-9]+) [^"]*$/{"time":"\1","duration_s":\2}/p' FILE | qewa score`) +
			"\n\nIf the first number is something else, " + secondLog),
	},
	{
		regexp.MustCompile(commonLog + `( .*)? \d+(\.\d+)?(ms)?$`),
		errors.New("this looks like an access log of nginx, Apache or Traefik with a number added to each line" + notRead +
			"Check that the last number is the latency. " + convert(
			`sed -nE 's/^[^[]*\[([^]]+)\] ".* ([0-9][0-9.]*(ms)?)[[:space:]]*$/{"time":"\1","latency":"\2"}/p' FILE | qewa score -latency-unit s`) +
			"\n\nThat is right for nginx's $request_time. For Apache's %D, give -latency-unit us -time-is start, and for Traefik add -time-is start.\n" +
			"If the last number is something else, " + secondLog),
	},
	{
		regexp.MustCompile(commonLog + `( "(\\.|[^"\\])*" "(\\.|[^"\\])*"` + forwardedFor + `)?\s*$`),
		errors.New("this looks like an access log in the common or combined format of nginx and Apache, which has no field for the latency. " +
			"Scoring needs each request's time and latency, so " + secondLog),
	},
	{regexp.MustCompile(commonLog), errLongerAccessLog},
	{
		regexp.MustCompile(`\thttp\.log\.access\S*\t`),
		errors.New("this looks like Caddy's access log in its console format" + notRead +
			`Put "format json" in the log block of the Caddyfile, and score the log that Caddy then writes`),
	},
	{
		regexp.MustCompile(`^(level=\S+ )?(time|ts)=\S+ \w+=`),
		errors.New("this looks like logfmt, such as the text handler of log/slog writes" + notRead + "slog.NewJSONHandler writes such lines. " + convert(
			`sed -nE 's/^(level=[^ ]+ )?(time|ts)="?([^ "]+)"?(.* msg=("([^"\\]*)"|([^ "\\]+)))?.* (duration)="?([^[:space:]"]+).*/{"time":"\3","msg":"\6\7","\8":"\9"}/p' FILE | qewa score`) +
			"\n\nIf the latency has another key than duration, write that key in its place. " +
			"If other messages have that key too, pick the requests with grep first."),
	},
}

// recognizeForeign returns what to tell the owner of a file that has these lines,
// or nil if they are of no known kind. Start-up messages may look like another
// kind than the requests do, so the kind with the most lines is taken.
func recognizeForeign(sample []line) error {
	best, mostLines := 0, 0
	counts, firstLines := make([]int, len(foreignLogs)), make([]line, len(foreignLogs))
	for _, l := range sample {
		for i, kind := range foreignLogs {
			if !kind.line.MatchString(l.text) {
				continue
			}
			// These two enclose the whole file, and what they hold may look like another kind.
			if l.number == 1 && errors.Is(kind.err, errJSONArray) || errors.Is(kind.err, errJMeterXML) {
				return lineError{l.number, kind.err}
			}
			if counts[i]++; counts[i] == 1 {
				firstLines[i] = l
			}
			if counts[i] > mostLines {
				best, mostLines = i, counts[i]
			}
			break
		}
	}
	if mostLines == 0 {
		return nil
	}
	first, err := firstLines[best], foreignLogs[best].err
	if errors.Is(err, errLongerAccessLog) {
		err = fmt.Errorf("%w; %w", errTextLog(first.text), err)
	}
	return lineError{first.number, err}
}

func errTextLog(example string) error {
	return fmt.Errorf("this looks like a text log%sThis line is %s. Have the program log JSON, or use awk or sed to turn each request into a row "+
		"such as 2024-05-17T09:30:00Z,41.2 under the header timestamp,latency_ms", notRead, quoteLine(example))
}

// timestamp matches a time of day, or a Unix time of these decades.
var timestamp = regexp.MustCompile(`\d:\d\d:\d\d|\b1\d{9}(\d{3}){0,3}\b`)

// recognizeText returns what to tell the owner of a text log of no known kind. It
// returns nil unless most lines have a timestamp and are not the rows of a table.
func recognizeText(sample []line) error {
	var stamped, others []line
	for _, l := range sample {
		if timestamp.MatchString(l.text) {
			stamped = append(stamped, l)
		} else if !isComment(l.text) {
			others = append(others, l)
		}
	}
	if len(stamped) <= len(others) {
		return nil
	}
	example := stamped[len(stamped)/2] // The first lines may be start-up messages.
	for _, separator := range []byte(separators) {
		if isRow(example.text, separator, others) {
			return nil
		}
	}
	return lineError{example.number, errTextLog(example.text)}
}

// isRow reports whether a line has a cell that may be a latency, and either a cell
// that is a time or as many cells as one of the lines that may be its header.
func isRow(text string, separator byte, headers []line) bool {
	cells, _ := split(nil, text, separator)
	at := slices.IndexFunc(cells, timestamp.MatchString)
	if at < 0 {
		return false
	}
	_, err := new(timeColumn).parse(cells[at])
	fits := err == nil || isAmbiguity(err) ||
		slices.ContainsFunc(headers, func(l line) bool { return len(headerNames(l.text, separator)) == len(cells) })
	return fits && slices.ContainsFunc(slices.Delete(cells, at, at+1), func(c string) bool {
		return isMissing(c) || startsAsNumber(c) && strings.Count(c, " ") <= 1
	})
}
