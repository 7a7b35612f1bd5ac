package logfile

import (
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestASummaryIsRefusedWhateverTheFlags(t *testing.T) {
	for header, wantErr := range map[string]error{
		"Timestamp,User Count,Type,Name,Requests/s,Failures/s,50%,Total Average Response Time": errLocustSummary,
		"Type,Name,Request Count,Median Response Time,Average Response Time,Requests/s":        errLocustSummary,
		`"Name","# requests","50%","100%"`:                                                     errLocustSummary,
		"Label,# Samples,Average,Median,90% Line,Min,Max,Error %,Throughput":                   errJMeterSummary,
		"My test\nLabel;# Samples;Average;Min;Max;Std. Dev.":                                   errJMeterSummary,
		"sampler_label,aggregate_report_count,average":                                         errJMeterSummary,
	} {
		for _, flags := range []string{"", "-time-column Timestamp -latency-column 50% -latency-unit ms"} {
			_, err := readText(t, header+"\n1715938200,1,2,3,4,5,6,7\n", flags)
			assert.ErrorIs(t, err, wantErr, header)
		}
	}
}

const combinedLine = `10.0.0.1 - - [17/May/2024:09:30:TIME +0000] "GET / HTTP/1.1" 200 5 "-" "Mozilla/5.0 (KHTML, like Gecko)"`

// convertibleLogs each hold a request of 1234 ms, and one of 41 ms that ends 2 s later.
var convertibleLogs = []struct{ looksLike, text string }{
	{"Gatling's simulation.log", "RUN\tShop\tshop\t1715938199000\t \t3.9.5\nUSER\tShop\tSTART\t1715938199500\n" +
		"REQUEST\t\thome\t1715938200000\t1715938201234\tOK\t \nREQUEST\tcart\tpay\t1715938203193\t1715938203234\tKO\tfound 500\n"},
	{"Gatling's simulation.log", "REQUEST\tShop\t1\t\thome\t1715938200000\t1715938201234\tOK\t \r\nREQUEST\tShop\t2\t\tpay\t1715938203193\t1715938203234\tOK\r\n"},
	{"JMeter's results in XML", `<?xml version="1.0" encoding="UTF-8"?>
<testResults version="1.2">
<httpSample t="1234" lt="7" ts="1715938200000" lb="home, with images">
  <httpSample t="5" lt="5" ts="1715938200100" lb="image"/>
</httpSample>
<sample t="41" lt="7" ts="1715938203193" lb="pay"><responseData>
` + strings.Repeat("{\n}\n", 9) + `</responseData></sample>
</testResults>`},
	{"HAProxy's HTTP log", twoLines(`May 17 09:30:09 lb haproxy[7]: 10.0.0.1:3300 [17/May/2024:09:30:TIME] web~ app/s1 0/0/-1/7/LATENCY 200 90 - - ---- 1/1/0/0/0 0/0 "GET / HTTP/1.1"`,
		"00.000", "1234", "03.193", "41")},
	{"Envoy's or Istio's", twoLines(`[2024-05-17T09:30:TIMEZ] "GET / HTTP/2" 200 - 154 0 LATENCY 7 "-" "curl/8" "id" "shop" "10.0.0.1:80"`, "00.000", "1234", "03.193", "41")},
	{"Envoy's or Istio's", twoLines(`[2024-05-17T09:30:TIMEZ] "GET / HTTP/1.1" 503 UF reset - "-" 0 91 LATENCY - "-" "curl/8" "id" "shop" "10.0.0.1:80" outbound|80||shop`,
		"00.000", "1234", "03.193", "41")},
	{"with a number added", twoLines(combinedLine+` LATENCY`, "01", "1.234", "03", "0.041")},
	{"with a number added", twoLines(`10.0.0.1 - - [17/May/2024:09:30:TIME +0000] "GET / HTTP/1.1" 200 5 "-" "-" 7 "web@docker" "http://app" LATENCY`, "01", "1234ms", "03", "41ms")},
	{"with several numbers added", twoLines(combinedLine+` LATENCY 0.007 .`, "01", "1.234", "03", "0.041")},
	{"with several numbers added", twoLines(combinedLine+` "-" LATENCY`, "01", "1.234 0.001, 0.007", "03", "0.041 -")},
	{"with $request_time added", twoLines(combinedLine+` rt=LATENCY uct="0.001" urt=0.007`, "01", "1.234", "03", "0.041")},
	{"with $request_time added", twoLines(combinedLine+` request_time="LATENCY"`, "01", "1.234", "03", "0.041")},
	{"JMeter's CSV without its header", twoLines(`TIME,LATENCY,"Home, with images",200,OK,Users 1-1,text,true,,100,100,1,1,http://shop/,7,0,1`,
		"1715938200000", "1234", "1715938203193", "41")},
	{"logfmt", twoLines(`level=info ts="2024-05-17T09:30:TIMEZ" duration=LATENCY`, "01", "1.234s", "03", "41ms")},
	{"logfmt", twoLines(`time=2024-05-17T09:30:TIMEZ msg="GET \"/\"" duration=LATENCY`, "01", "1.234s", "03", "41ms")},
	{"ingress-nginx", "I0517 09:30:00.000000 7 controller.go:190] reloaded\n" + twoLines(`10.0.0.1 - - [17/May/2024:09:30:TIME +0000] "GET /?a[]=1 HTTP/1.1" 200 5 "-" "Mozilla/5.0 (KHTML, like Gecko)" `+
		`80 LATENCY [shop-web-80] [] 10.0.0.2:80, 10.0.0.3:80 0, 5 0.001, 0.007 502, 200 1234`, "01", "1.234", "03", "0.041")},
	{"logfmt", "time=2024-05-17T09:30:00.000Z level=INFO msg=started\n" +
		twoLines(`time=2024-05-17T09:30:TIME.000Z level=INFO msg="a request" duration=LATENCY db_duration=1ms`, "01", "1.234s", "03", "41ms")},
	{"one JSON array", `[{"t":1,"ms":1234},{"t":3,"ms":41}]`},
	{"one JSON array", `[{"t":1,"ms":1234},{"t":3,"ms":41,"body":"` + strings.Repeat("x", maxLineBytes-40) + `"}]`},
	{"one JSON array", "[\n  {\n    \"t\": 1,\n    \"ms\": 1234\n  },\n  {\n    \"t\": 3,\n    \"ms\": 41\n  }\n]\n"},
	{"indented JSON", twoLines("{\n  \"t\": TIME,\n  \"ms\": LATENCY\n}", "1", "1234", "3", "41")},
	{"Docker's log", eachLine("t,ms\n1,1234\n3,41\n", inDocker)},
}

// readAsAdvised runs the command that the error for this text gives, and reads its output.
func readAsAdvised(t *testing.T, looksLike, text string) Log {
	t.Helper()
	_, err := readText(t, text, "")
	require.ErrorContains(t, err, looksLike)
	_, command, _ := strings.Cut(err.Error(), "\n\n  ")
	command, _, _ = strings.Cut(command, "\n")
	command, flags, found := strings.Cut(command, " | qewa score")
	require.True(t, found)
	for _, program := range []string{"sh", strings.Fields(command)[0]} {
		_, err := exec.LookPath(program)
		if err != nil && os.Getenv("CI") != "true" {
			t.Skipf("install %s to run this test", program)
		}
		require.NoError(t, err)
	}

	shell := exec.CommandContext(t.Context(), "sh", "-c", command)
	shell.Dir = t.TempDir()
	require.NoError(t, os.WriteFile(filepath.Join(shell.Dir, "FILE"), []byte(text), 0o600))
	converted, err := shell.Output()
	require.NoError(t, err)
	log, err := readText(t, string(converted), flags)
	require.NoError(t, err)
	return log
}

func TestTheCommandInAMessageConvertsTheFile(t *testing.T) {
	for _, c := range convertibleLogs {
		t.Run(c.looksLike, func(t *testing.T) {
			log := readAsAdvised(t, c.looksLike, c.text)
			assert.Equal(t, []Request{{0, 1234 * time.Millisecond}, {2 * time.Second, 41 * time.Millisecond}}, log.Requests)
		})
	}
}

func TestTheCommandInAMessageKeepsLogfmtsMessages(t *testing.T) {
	const start = "time=2024-05-17T09:30:00Z level=INFO "
	log := readAsAdvised(t, "logfmt", strings.Repeat(start+"msg=served method=GET duration=41ms\n", 2)+start+`msg="job done" duration=5s`+"\n")
	require.Len(t, log.Remarks, 1)
	assert.Contains(t, log.Remarks[0], `such as "served" (2 lines) and "job done" (1 line)`)
}

func TestAnyOtherTextLogIsQuotedAsItStands(t *testing.T) {
	const combined = `10.0.0.1 - - [17/May/2024:09:30:00 +0000] "GET / HTTP/1.1" 200 512 "-" "curl/8"`
	for _, text := range []string{
		combined + ` urt="0.040"`,
		combined + ` .`,
		combined + ` "0.041"`,
		`h2 2024-05-17T09:30:00.25Z app/shop 10.0.0.1:3300 0.001 0.041 200 "GET / HTTP/2.0" "Mozilla/5.0 (KHTML, like Gecko)" -`,
		`[GIN] 2024/05/17 - 09:30:00 | 200 |   41.2ms | 10.0.0.1 | GET "/"`,
		`2024-05-17 09:30:00,250 INFO served / in 41 ms`,
		`1715938200.250 41 10.0.0.1 TCP_MISS/200`,
	} {
		for _, flags := range []string{"", "-latency-column wait"} {
			_, err := readText(t, "starting, please wait\n"+strings.Repeat(text+"\n", 3), flags)
			require.ErrorContains(t, err, "this looks like a text log", text)
			assert.ErrorContains(t, err, strconv.Quote(text))
			assert.NotContains(t, err.Error(), "has no field")
		}
	}
}

func TestATableIsNotTakenForATextLog(t *testing.T) {
	for row, columns := range map[string]string{"1715938200000,41,Home": "3 columns", "2024-05-17T09:30:00Z|41 ms": "2 columns", "01/02/2024 09:30:00;41,2": "2 columns"} {
		for _, flags := range []string{"", "-latency-column elapsed"} {
			_, err := readText(t, strings.Repeat(row+"\n", 3), flags)
			assert.ErrorContains(t, err, strconv.Quote(row)+" is not a header")
			assert.ErrorContains(t, err, "a name for each of its "+columns)
			assert.ErrorContains(t, err, "awk 'NR == 1 || /PATTERN/' FILE")
		}
	}
	_, err := readText(t, "when,wait\n"+strings.Repeat("Fri May 17 09:30:00 2024,41\n", 3), "")
	assert.ErrorContains(t, err, "name it with -latency-column")
}

func TestALogThatCannotBeConvertedIsNamed(t *testing.T) {
	const common = `10.0.0.1 - - [17/May/2024:09:30:00 +0000] "GET / HTTP/1.1" 200 512`
	for text, message := range map[string]string{
		common:                       ":1: this looks like an access log in the common or combined format",
		common + ` "-" "curl/8" "-"`: ":1: this looks like an access log in the common or combined format",
		common + ` "-" "curl/8" "10.0.0.2, 10.0.0.3"`:                                          ":1: this looks like an access log in the common or combined format",
		common + ` "-" "curl/8" "2001:db8::1"`:                                                 ":1: this looks like an access log in the common or combined format",
		strings.Repeat("starting\n", 300) + common + ` "-" "Mozilla/5.0 (KHTML, like Gecko)"`:  ":301: this looks like an access log in the common",
		"\x00\x00\x00\x00\x063.13.1\x00\x00\x00\x00\x04Shop":                                   ": this looks like Gatling's binary simulation.log",
		"2024/05/17 09:30:00.250\tINFO\thttp.log.access\thandled request\t{\"duration\": 0.5}": ":1: this looks like Caddy's access log in its console format",
		`{"requests":[{"t":1,"ms":2}]}`:                                                        ":1: this looks like a JSON document",
		`{"requests":[` + strings.Repeat(`{"t":1,"ms":2},`, maxLineBytes/10):                   ":1: this looks like a JSON document",
	} {
		for _, flags := range []string{"", "-time-column time -latency-column wait"} {
			_, err := readText(t, text, flags)
			assert.ErrorContains(t, err, "log.csv"+message)
		}
	}
}
