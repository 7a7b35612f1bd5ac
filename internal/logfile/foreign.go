package logfile

import (
	"errors"
	"regexp"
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
		regexp.MustCompile(commonLog + `( .*)? [\d.]+(ms)?$`),
		errors.New("this looks like an access log of nginx, Apache or Traefik with a number added to each line" + notRead +
			"Check that the last number is the latency. " + convert(
			`sed -nE 's/^[^[]*\[([^]]+)\] ".* ([0-9.]+(ms)?)[[:space:]]*$/{"time":"\1","latency":"\2"}/p' FILE | qewa score -latency-unit s`) +
			"\n\nThat is right for nginx's $request_time. For Apache's %D, give -latency-unit us -time-is start, and for Traefik add -time-is start."),
	},
	{
		regexp.MustCompile(commonLog),
		errors.New("this looks like an access log in the common or combined format of nginx and Apache, which has no field for the latency. " +
			"Scoring needs each request's time and latency, so have the server write a second log, and score that.\n" + `
For nginx, in the http block:
  log_format qewa '{"time":$msec,"duration_s":$request_time}';
  access_log /var/log/nginx/qewa.log qewa;
For Apache:
  CustomLog /var/log/apache2/qewa.log "{\"start\":%{usec}t,\"duration_us\":%D}"`),
	},
	{
		regexp.MustCompile(`\thttp\.log\.access\S*\t`),
		errors.New("this looks like Caddy's access log in its console format" + notRead +
			`Put "format json" in the log block of the Caddyfile, and score the log that Caddy then writes`),
	},
	{
		regexp.MustCompile(`^(level=\S+ )?(time|ts)=\S+ \w+=`),
		errors.New("this looks like logfmt, such as the text handler of log/slog writes" + notRead + "slog.NewJSONHandler writes such lines. " + convert(
			`sed -nE 's/^(level=[^ ]+ )?(time|ts)="?([^ "]+).* (duration)="?([^[:space:]"]+).*/{"time":"\3","\4":"\5"}/p' FILE | qewa score`) +
			"\n\nIf the latency has another key than duration, write that key in its place."),
	},
}

// recognizeForeign returns what to tell the owner of a file that has these lines,
// or nil if they are of no known kind. Start-up messages may look like another
// kind than the requests do, so the kind with the most lines is taken.
func recognizeForeign(sample []line) error {
	var best error
	mostLines := 0
	counts, firstLines := make([]int, len(foreignLogs)), make([]int, len(foreignLogs))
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
				firstLines[i] = l.number
			}
			if counts[i] > mostLines {
				best, mostLines = lineError{firstLines[i], kind.err}, counts[i]
			}
			break
		}
	}
	return best
}
