package logfile

import (
	"fmt"
	"log/slog"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

// twoLines fills a pattern with a time and a latency, and then with two more.
func twoLines(pattern, firstTime, firstLatency, secondTime, secondLatency string) string {
	return strings.NewReplacer("TIME", firstTime, "LATENCY", firstLatency).Replace(pattern) + "\n" +
		strings.NewReplacer("TIME", secondTime, "LATENCY", secondLatency).Replace(pattern) + "\n"
}

// ended writes the two wanted requests with their ends, and started with their starts.
func ended(pattern, first, second string) string {
	return twoLines(pattern, `"2024-05-17T09:30:01.234Z"`, first, `"2024-05-17T09:30:02.734Z"`, second)
}

func started(pattern, first, second string) string {
	return twoLines(pattern, `"2024-05-17T09:30:00Z"`, first, `"2024-05-17T09:30:02.6928Z"`, second)
}

func eachLine(text string, change func(string) string) string {
	var changed strings.Builder
	for line := range strings.Lines(text) {
		changed.WriteString(change(line))
	}
	return changed.String()
}

func inDocker(line string) string {
	return `{"log":` + strconv.Quote(line) + `,"stream":"stdout","time":"2024-05-17T10:00:00Z"}` + "\n"
}

const (
	caddyLine = `{"level":"info","ts":TIME,"logger":"http.log.access.log0","msg":"handled request",` +
		`"request":{"method":"GET","uri":"/?q=\"}","headers":{"Accept":["]"]}},"duration":LATENCY,"status":200}`
	caddyProxyLine = `{"level":"debug","ts":1715938200.1,"logger":"http.handlers.reverse_proxy","msg":"upstream roundtrip","duration":9.5,"request":{"method":"GET"}}` + "\n"
	envoyLine      = `{"duration":LATENCY,"method":"GET","response_code":200,"response_flags":"-","start_time":TIME,"upstream_service_time":"7"}`
	slogLine       = `{"time":TIME,"level":"INFO","msg":"request","duration":LATENCY}`
	plainLine      = `{"time":TIME,"latency_ms":LATENCY}`
)

var (
	caddyLog = twoLines(caddyLine, "1715938200.25", "1.234", "1715938201.75", "0.0412")
	plainLog = ended(plainLine, "1234", "41.2")
)

// jsonLogs all hold the two wanted requests.
var jsonLogs = map[string]struct{ text, flags, tool string }{
	"Caddy":                 {caddyLog, "", "Caddy"},
	"Caddy in nanoseconds":  {ended(caddyLine, "1234000000", "41200000"), "", "Caddy"},
	"Caddy in strings":      {ended(caddyLine, `"1.234s"`, `"41.2ms"`), "", "Caddy"},
	"Caddy's own messages":  {caddyProxyLine + caddyLog + caddyProxyLine, "", "Caddy"},
	"mostly Caddy's own":    {strings.Repeat(caddyProxyLine, 3) + caddyLog, "", "Caddy"},
	"Caddy with flags":      {caddyProxyLine + caddyLog, "-latency-column duration -time-column ts", "Caddy"},
	"Envoy":                 {started(envoyLine, "1234", "41.2"), "", "Envoy"},
	"Envoy in strings":      {started(envoyLine, `"1234"`, `"41.2"`), "", "Envoy"},
	"Envoy with other keys": {started(`{"@timestamp":TIME,"duration":LATENCY,"response_flags":"-"}`, "1234", "41.2"), "", "Envoy"},
	"Envoy's connections": {started(envoyLine, "1234", "41.2") +
		`{"duration":600000,"method":null,"protocol":null,"response_code":0,"response_flags":"-","start_time":"2024-05-17T09:20:00Z"}`, "", "Envoy"},
	"Traefik": {started(`{"Duration":LATENCY,"OriginDuration":7,"StartLocal":TIME,"StartUTC":TIME,"time":"2024-05-17T09:30:00Z"}`,
		"1234000000", "41200000"), "", "Traefik"},
	"Traefik without starts": {ended(`{"Duration":LATENCY,"DownstreamStatus":200,"time":TIME}`, "1234000000", "41200000"), "", "Traefik"},
	"Traefik's origin": {started(`{"Duration":7,"OriginDuration":LATENCY,"StartUTC":TIME}`, "1234000000", "41200000"),
		"-latency-column OriginDuration", "Traefik"},
	"k6": {`{"type":"Metric","data":{"name":"http_req_duration"},"metric":"http_req_duration"}` + "\n" +
		ended(`{"metric":"iteration_duration","type":"Point","data":{"time":TIME,"value":LATENCY}}`, "9", "9") +
		ended(`{"metric":"http_req_duration","type":"Point","data":{"time":TIME,"value":LATENCY,"tags":null}}`, "1234", "41.2"), "", "k6"},

	"Envoy's end":             {ended(`{"start_time":1,"end_time":TIME,"duration":LATENCY,"response_flags":"-"}`, "1234", "41.2"), "-time-column end_time", "Envoy"},
	"Envoy by its cluster":    {started(`{"start_time":TIME,"duration":LATENCY,"upstream_cluster":"a"}`, "1234", "41.2"), "", "Envoy"},
	"Caddy of old":            {strings.ReplaceAll(caddyLog, "duration", "latency"), "", "Caddy"},
	"nginx":                   {ended(`{"time":TIME,"request_time":LATENCY,"upstream_response_time":"0.007"}`, `"1.234"`, `"0.0412"`), "", ""},
	"nginx without upstreams": {ended(`{"time":TIME,"remote_addr":"10.0.0.1","request_time":LATENCY}`, `"1.234"`, `"0.0412"`), "", ""},
	"Echo":                    {ended(`{"time":TIME,"latency":7,"latency_human":LATENCY}`, `"1.234s"`, `"41.2ms"`), "", ""},
	"slog with dur":           {ended(`{"time":TIME,"level":"INFO","msg":"a","dur":LATENCY}`, "1234000000", "41200000"), "", ""},
	"slog with Envoy's keys":  {ended(`{"time":TIME,"level":"INFO","msg":"a","upstream_cluster":"a","response_code":200,"duration":LATENCY}`, "1234000000", "41200000"), "", ""},
	"a path":                  {ended(`{"time":TIME,"path":"/a","ms":LATENCY}`, "1234", "41.2") + `{"time":1,"file_path":"/b","ms":7}`, "", ""},

	"slog":                   {ended(slogLine, "1234000000", "41200000"), "", ""},
	"slog with sorted keys":  {ended(`{"duration":LATENCY,"level":"INFO","msg":"request","time":TIME}`, "1234000000", "41200000"), "", ""},
	"slog with an odd level": {strings.Replace(ended(slogLine, `"1.234s"`, `"41.2ms"`), "INFO", "notice", 1), "", ""},
	"Envoy without a method": {strings.Replace(started(envoyLine, "1234", "41.2"), `"GET"`, "null", 1), "", "Envoy"},
	"slog in strings":        {ended(slogLine, `"1.234s"`, `"41.2ms"`), "", ""},
	"a start":                {started(`{"started_at":TIME,"ms":LATENCY}`, "1234", "41.2"), "", ""},
	"a start and a stamp":    {ended(`{"start":1,"time":TIME,"ms":LATENCY,"ns":"default"}`, "1234", "41.2"), "", ""},
	"dots in keys":           {ended(`{"a":{"b":1},"a.b":{"c.d":TIME},"http":{"x.wait_ms":LATENCY}}`, "1234", "41.2"), "-time-column a.b.c.d -latency-column http.x.wait_ms", ""},
	"spaces and escapes":     {ended(` { "time" : TIME , "latency_\u00b5s" : LATENCY } `, "1.234e6", "41200"), "", ""},
	"a late first request":   {strings.Repeat("starting, please wait\n", 500) + strings.Repeat(`{"time":1,"msg":"x"}`+"\n", 500) + plainLog, "", ""},
	"text like a header":     {"# time, latency\n" + plainLog, "", ""},
	"a panic":                {strings.Replace(plainLog, "\n", "\npanic: oh\n\nmain.f({0x1, 0x2})\n", 1), "", ""},
	"a cut line":             {plainLog + `{"time":"2024-05-17T09:30:03Z","latency_ms":4`, "", ""},
	"an array, line by line": {"[" + strings.Replace(strings.TrimSpace(plainLog), "\n", ",\n", 1) + "]", "", ""},
	"Docker":                 {eachLine("starting\n"+caddyLog, inDocker), "", "Caddy"},
	"Kubernetes":             {eachLine(caddyLog, func(l string) string { return "2024-05-17T10:00:00.1Z stdout F " + l }), "", "Caddy"},
	"Docker Compose":         {eachLine(caddyLog, func(l string) string { return "web-1  | " + l }), "", "Caddy"},
	"a table under JSON":     {`{"run":1,"t":0,"ms":5}` + "\nt,ms\n0,1234\n1.5,41.2\n", "", ""},
}

func TestEveryJSONLogGivesTheSameRequests(t *testing.T) {
	for name, c := range jsonLogs {
		log, err := readText(t, c.text, c.flags)
		if assert.NoError(t, err, name) {
			assert.Equal(t, want, log.Requests, name)
			assert.Equal(t, c.tool, log.Tool, name)
		}
	}
}

func TestWhatSlogWritesIsRead(t *testing.T) {
	var text strings.Builder
	handler := slog.NewJSONHandler(&text, nil)
	for _, r := range want {
		record := slog.NewRecord(time.Unix(1715938200, 0).Add(r.At), slog.LevelInfo, "served", 0)
		record.AddAttrs(slog.Group("http", slog.Duration("elapsed", r.Latency)))
		require.NoError(t, handler.Handle(t.Context(), record))
	}
	log, err := readText(t, text.String(), "-latency-column http.elapsed")
	require.NoError(t, err)
	assert.Equal(t, want, log.Requests)
	assert.True(t, log.AssumedNanoseconds)
}

func TestCaddysWholeSecondsAreSeconds(t *testing.T) {
	log, err := readText(t, ended(caddyLine, "2", "0.5"), "")
	require.NoError(t, err)
	assert.Equal(t, 2*time.Second, log.Requests[0].Latency)
}

func TestAnUnclearJSONLogNamesTheFlagThatSettlesIt(t *testing.T) {
	for _, c := range []struct{ text, message, flags string }{
		{ended(`{"time":TIME,"duration":LATENCY}`, "1234000000", "41200000"), `:1: "duration" is "1234000000", and nothing says in what unit`, "-latency-unit ns"},
		{ended(slogLine, "1234000", "41200"), `:1: "duration" is "1234000", and nothing says in what unit; give -latency-unit ns if`, "-latency-unit us"},
		{ended(slogLine, "1.234", "0.0412"), `:2: "duration" is "0.0412", and nothing says in what unit`, "-latency-unit s"},
		{ended(`{"time":TIME,"http":{"latency_ms":LATENCY}}`, "1234", "41.2"), `:1: the latency may be in the nested key "http.latency_ms"`, "-latency-column http.latency_ms"},
		{ended(`{"a":{"time":TIME},"ms":LATENCY}`, "1234", "41.2"), `:1: the time may be in the nested key "a.time"`, "-time-column a.time"},
		{ended(`{"time":TIME,"db_duration":1,"ms":LATENCY}`, "1234", "41.2"), `:1: the latency could be any of the keys "db_duration" and "ms"`, "-latency-column ms"},
		{ended(`{"time":TIME,"db_duration":"1ms","dur":LATENCY}`, `"1.234s"`, `"41.2ms"`), `:1: the latency could be any of the keys "db_duration" and "dur"`, "-latency-column dur"},
		{ended(`{"time":TIME,"queueLatencyMs":1,"all_ms":LATENCY}`, "1234", "41.2"), `:1: "queueLatencyMs" may be only a part`, "-latency-column all_ms"},
		{started(`{"start_time":TIME,"request_duration":1,"total":LATENCY,"response_flags":"-"}`, "1234", "41.2"), `:1: "request_duration" may be only a part`, "-latency-column total"},
		{ended(`{"time":TIME,"upstream_cluster":"a","duration":LATENCY}`, "1234000", "41200"), `:1: "duration" is "1234000", and nothing says in what unit`, "-latency-unit us"},
		{ended(`{"time":TIME,"request_time":LATENCY,"body_bytes_sent":1}`, "1234", "41.2"), `:1: "request_time" is "1234", and nothing says in what unit`, "-latency-unit ms"},
		{ended(`{"time":TIME,"p99_latency_ms":LATENCY,"max_latency_ms":1}`, "1234", "41.2"), `:1: this looks like a summary`, "-latency-column p99_latency_ms"},
		{`{"time":1,"url":"/","elapsed":"3s"}` + "\n" + plainLog, `:2: it is unclear which lines are the requests`, "-latency-column latency_ms"},
		{plainLog + `{"time":1,"elapsed":"3s"}`, `:3: the latency is in "elapsed" on 1 line like this one, and in "latency_ms" on 2 lines`, "-latency-column latency_ms"},
		{`{"msg":"up"}` + "\n" + ended(`{"time":TIME,"wait_ms":LATENCY}`, "1234", "41.2"), `:2: no key of these JSON lines is clearly a latency`, "-latency-column wait_ms"},
		{ended(`{"seen":TIME,"ms":LATENCY}`, "1234", "41.2"), `:1: the line has a latency but no key that is clearly a time`, "-time-column seen"},
	} {
		assertSettledByFlags(t, c.text, c.message, c.flags)
	}
}

func TestJobsAreNotScoredInPlaceOfRequestsWhoseLatencyHasAnOddName(t *testing.T) {
	const job = `{"time":"2024-05-17T09:30:00Z","msg":"job done","duration":"5s"}` + "\n"
	requests := ended(`{"time":TIME,"msg":"served","method":"GET","cost_ms":LATENCY}`, "1234", "41.2")
	assertSettledByFlags(t, job+requests, `:2: it is unclear which lines are the requests: there is a method, URL or status but no clear latency on 2 lines like line 2, `+
		`and "duration" without any of those on 1 line, such as "job done" (1 line). Name the latency's key with -latency-column. This line has numbers in "time" and "cost_ms"`,
		"-latency-column cost_ms")

	log, err := readText(t, job+job+requests, "")
	require.NoError(t, err)
	assert.Contains(t, log.Remarks[0], "Check that the right lines were scored")

	// Some programs log the method when a request begins, and the latency when it ends.
	begins := strings.Repeat(`{"time":1,"msg":"begun","method":"GET"}`+"\n", 3)
	assertSettledByFlags(t, begins+plainLog, "it is unclear which lines are the requests", "-latency-column latency_ms")
	log, err = readText(t, begins+caddyLog, "")
	require.NoError(t, err)
	assert.Equal(t, []string{"Skipped 3 lines of other messages or plain text."}, log.Remarks)
}

func TestABadJSONLogNamesItsLineAndCause(t *testing.T) {
	for _, c := range []struct{ text, flags, message string }{
		{ended(caddyLine, "1234", "41"), "", `:1: "duration" is "1234", and nothing says in what unit; Caddy writes whole numbers`},
		{ended(caddyLine, "0.5", "41200000"), "", `:2: "duration" is "41200000", which does not look like the seconds`},
		{plainLog + `{"time":1.5,"msg":"slow","url":"/","latency_ms":9}`, "", `:1: it is unclear which lines are the requests: a duration comes with a method, URL or status ` +
			`on only 1 line like line 3, such as "slow" (1 line), and without them on 2 lines like this one; pick the requests with grep`},
		{caddyProxyLine, "", `:1: this is one of Caddy's messages about its own work`},
		{ended(plainLine, "1", "-5"), "", `:2: "latency_ms" is "-5", which cannot be a latency`},
		{plainLog, "-latency-column wait", `:1: no line has the key "wait"; check -latency-column. This line has numbers in "time" and "latency_ms"`},
		{plainLog, "-time-column seen", `:1: the line has a latency but no key "seen"`},
		{`{"t":1,"a.ms":1,"a":{"ms":2}}`, "-latency-column a.ms", `:1: "a.ms" is both "1" and "2"`},
		{`{"t":1,"ms":`, "", `:1: the line begins as a JSON object but is not a whole one`},
		{"t,wait,note\n0,1,{\"ms\":1}\n", "", `:1: no column of the header`},
	} {
		_, err := readText(t, c.text, c.flags)
		assert.ErrorContains(t, err, "log.csv"+c.message)
	}
}

func TestRemarksSayWhichLinesWereTaken(t *testing.T) {
	message := func(text, keys string) string { return fmt.Sprintf(`{"t":1,"msg":%q,"ms":5%s}`+"\n", text, keys) }
	log, err := readText(t, "starting\n"+message("migrated", `,"status":"ok"`)+message("served", `,"status":200`)+message("served", `,"method":"GET"`)+
		message("called", `,"url":"/"`)+`{"ms":1,"status":200}`+"\n"+`{"msg":"bye"}`+"\n"+`{"t":2,`, "")
	require.NoError(t, err)
	assert.Len(t, log.Requests, 3)
	assert.Equal(t, []string{
		"Skipped 1 request without a time or without a latency.",
		`Check the messages: lines with different messages were all taken for requests, such as "served" (2 lines) and "called" (1 line). ` +
			"To score only one, pick its lines with grep.",
		`Left out 1 line with a duration but no method, URL or status, such as "migrated" (1 line). To score those, pick them with grep.`,
		"Skipped 2 lines of other messages or plain text.",
		"Skipped 1 line of JSON that is cut off or broken, first at line 8.",
	}, log.Remarks)
}

func BenchmarkRead(b *testing.B) {
	const copies = 10_000
	for name, text := range map[string]string{
		"CSV":    "t,seconds\n" + strings.Repeat("0.25,1.2345\n1.5,0.0412\n", copies),
		"Caddy":  strings.Repeat(caddyLog, copies),
		"plain":  strings.Repeat(plainLog, copies),
		"Docker": strings.Repeat(eachLine(caddyLog, inDocker), copies),
	} {
		b.Run(name, func(b *testing.B) {
			b.SetBytes(int64(len(text)))
			for b.Loop() {
				_, err := readText(b, text, "")
				require.NoError(b, err)
			}
			b.ReportMetric(float64(b.Elapsed())/float64(b.N*2*copies), "ns/line")
		})
	}
}
