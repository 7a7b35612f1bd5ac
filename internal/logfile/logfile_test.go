package logfile

import (
	"bytes"
	"compress/gzip"
	"encoding/binary"
	"flag"
	"io"
	"strings"
	"testing"
	"time"
	"unicode/utf16"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

// readText reads a file of this text with these flags. Times count from the first row.
func readText(t testing.TB, text, args string) (Log, error) {
	t.Helper()
	var format Format
	flags := flag.NewFlagSet("", flag.ContinueOnError)
	format.AddFlags(flags)
	require.NoError(t, flags.Parse(strings.Fields(args)))
	log, err := Read("log.csv", strings.NewReader(text), format, io.Discard)
	for i := len(log.Requests) - 1; i >= 0; i-- {
		log.Requests[i].At -= log.Requests[0].At
	}
	return log, err
}

var want = []Request{{0, 1234 * time.Millisecond}, {1500 * time.Millisecond, 41200 * time.Microsecond}}

func TestEveryFormGivesTheSameRequests(t *testing.T) {
	const plain = "t,seconds\n0,1.234\n1.5,0.0412\n"
	encode := func(order binary.ByteOrder, text string) string {
		encoded, err := binary.Append(nil, order, utf16.Encode([]rune(text)))
		require.NoError(t, err)
		return string(encoded)
	}
	var packed bytes.Buffer
	packer := gzip.NewWriter(&packed)
	_, err := packer.Write([]byte(plain))
	require.NoError(t, err)
	require.NoError(t, packer.Close())

	for name, text := range map[string]string{
		"plain":              plain,
		"byte-order mark":    "\ufeff" + plain,
		"UTF-16":             encode(binary.LittleEndian, "\ufeff"+plain),
		"unmarked UTF-16":    encode(binary.BigEndian, plain),
		"gzip":               packed.String(),
		"line ends":          "t,seconds\r\n0,1.234\r1.5,0.0412",
		"semicolons":         "t;seconds\n0;1.234\n1.5;0.0412\n",
		"decimal commas":     "t;seconds\n0;1,234\n1,5;0,0412\n",
		"quoted commas":      "t,seconds\n0,\"1,234\"\n\"1,5\",\"0,0412\"\n",
		"a mark a column":    "t;seconds\n0;1,234\n1.50;0,0412\n",
		"thousands":          "t;ms\n0;1.234\n1,5;41,2\n",
		"spaced thousands":   "t;us\n0;1\u00a0234\u00a0000\n1,5;41 200\n",
		"tabs":               "t\tnote\tseconds\n0\t\t1.234\n1.5\ta, b\t0.0412\n",
		"quotes and space":   "\"T\", \"Seconds\"\n 0 , 1234e-3\n\"1.5\",0.0412\n",
		"other columns":      "route,seconds,t,\n#1,1.234,0,\n/b,0.0412,1.5,\n",
		"trailing separator": "t,ms\n0,1234,\n1.5,41.2,\n",
		"empty rows":         "\nt,seconds\n,\n0,1.234\n  \n1.5,0.0412\n",
		"title":              "Checkout, 17 May 2024\n\n" + plain,
		"comments":           "# time, latency in ms\nt,seconds\n0,1.234\n# restarted at 12, \"noon\n1.5,0.0412\n",
		"header as comment":  "# " + plain,
		"sep line":           "sep=;\nt;seconds\n0;1,234\n1,5;0,0412\n",
		"joined files":       "t,seconds\n0,1.234\n\ufefft,seconds\n1.5,0.0412\n",
		"ISO times":          "time,seconds\n2024-05-17T23:59:59Z,1.234\n2024-05-18T02:00:00.5+02:00,0.0412\n",
		"SQL times":          "created_at,duration_s\n2024-05-17 09:30:00,1.234\n2024-05-17 09:30:01.500,0.0412\n",
		"a late day":         "date,seconds\n5/12/2024 11:59:59 PM,1.234\n5/13/2024 12:00:00.5 AM,0.0412\n",
		"Unix seconds":       "ts,ms\n1715938200.1,1234\n1715938201.6,41.2\n",
		"Unix milliseconds":  "timestamp,latency_ms\n1715938200123,1234\n1715938201623,41.2\n",
		"Unix nanoseconds":   "t,responseTimeUs\n1715938200123456789,1234000\n1715938201623456789,41200\n",
		"a part alone":       "t,upstream_latency_ms\n0,1234\n1.5,41.2\n",
		"offsets":            "timestamp,Response time (ms)\n0,1234\n1.5,41.2\n",
		"Windows µ":          "time_ms,latency (\xb5s)\n0,1234000\n1500,41200\n",
		"units in cells":     "t,latency\n0,1.234s\n1.5,41.2 ms\n",
		"stray quotes":       "t,seconds,note\n0,1.234,\"a\n1.5,0.0412,5\"\n",
		"stray quote first":  "note,t,seconds\n\"a,0,1.234\n5\" disk,1.5,0.0412\n",
		"cells of two lines": "a,t,seconds,b\n\"x\ny\",0,1.234,\"x\n\"\"y\"\"\"\n,1.5,0.0412,\n",
		"JMeter": "timeStamp,elapsed,label,responseCode,responseMessage,Latency,IdleTime\n" +
			"1715938200000,1234,Home,500,\"Failed, twice\nat line 2\",7,0\n1715938202692.8,41.2,Home,200,OK,7,0\n",
		"k6": "metric_name,timestamp,metric_value,check\nhttp_reqs,1715938200,1.000000,\nhttp_req_duration,1715938200,1234.000000,\n" +
			"iteration_duration,1715938200,9.000000,\nhttp_req_duration,1715938201.5,41.200000,\n",
	} {
		log, err := readText(t, text, "")
		if assert.NoError(t, err, name) {
			assert.Equal(t, want, log.Requests, name)
			assert.Zero(t, log.Skipped, name)
		}
	}
}

func TestAStartIsMovedToTheEnd(t *testing.T) {
	const (
		starts = "1715938200000,1000,a\n1715938200500,20,a\n"
		ends   = "1715938201000,1000,a\n1715938200520,20,a\n"
	)
	for _, c := range []struct {
		text, flags string
		moment      Moment
	}{
		{"timeStamp,elapsed,label\n" + starts, "", Start},
		{"timeStamp,elapsed,label\n" + ends, "-time-is end", End},
		{"start,ms,x\n" + starts, "", Start},
		{"start_time,ms,x\n" + starts, "", Start},
		{"started_at,ms,x\n" + starts, "", Start},
		{"StartTime (ms),ms,x\n" + starts, "", Start},
		{"request_begin,ms,x\n" + starts, "-time-column request_begin", Start},
		{"restarted,ms,x\n" + ends, "-time-column restarted", End},
		{"t,ms,x\n" + ends, "", End},
		{"timestamp,ms,x\n" + ends, "", End},
		{"timestamp,ms,x\n" + starts, "-time-is start", Start},
	} {
		log, err := readText(t, c.text, c.flags)
		require.NoError(t, err, c.text)
		assert.Equal(t, []Request{{0, time.Second}, {-480 * time.Millisecond, 20 * time.Millisecond}}, log.Requests, c.text)
		assert.Equal(t, c.moment, log.TimeIs, c.text)
	}
}

func TestRowsWithoutAValueAreCounted(t *testing.T) {
	log, err := readText(t, "t,seconds\n0,1.234\n1,\n,3\n1.2,N/A\n#DIV/0!,1\n1.5,0.0412\n2", "")
	require.NoError(t, err)
	assert.Equal(t, want, log.Requests)
	assert.Equal(t, 5, log.Skipped)
}

func TestAZeroAmongUnixTimesIsNoTime(t *testing.T) {
	const rows = "0,0\n0,7\n1715938200000,1234\n0,0\n1715938201500,41.2\n0,0\n"
	for _, header := range []string{"timestamp,ms\n", "t,ms\n", "time_ms,ms\n"} {
		for _, flags := range []string{"", "-time-unit ms"} {
			log, err := readText(t, header+rows, flags)
			require.NoError(t, err, header)
			assert.Equal(t, want, log.Requests, header)
			assert.Equal(t, 4, log.Skipped, header)
			assert.False(t, log.AssumedSeconds, header)
		}
	}
	log, err := readText(t, "time_ns,ms\n0,1234\n1500000000,41.2\n", "")
	require.NoError(t, err)
	assert.Equal(t, want, log.Requests, "A 0 among offsets is a time.")
}

func TestJMetersTransactionsAreNotCountedOnTopOfTheirRequests(t *testing.T) {
	const (
		header      = "timeStamp,elapsed,label,responseMessage\n"
		request     = "1715938200000,20,Home,OK\n"
		transaction = `1715938200000,50,Visit,"Number of samples in transaction : 2, number of failing samples : 0"` + "\n"
	)
	for _, c := range []struct {
		rows, remark string
		latencies    []int64
	}{
		{request + transaction + request, "Left out 1 row of Transaction Controllers", []int64{20, 20}},
		{strings.Replace(transaction, "1715938200000", "0", 1) + request + transaction, "Left out 1 row", []int64{20}},
		{transaction + transaction, "Every row is a Transaction Controller's", []int64{50, 50}},
		{request + transaction + transaction, "2 rows of Transaction Controllers and 1 row of single requests", []int64{20, 50, 50}},
	} {
		log, err := readText(t, header+c.rows, "")
		require.NoError(t, err)
		var latencies []int64
		for _, r := range log.Requests {
			latencies = append(latencies, r.Latency.Milliseconds())
		}
		assert.Equal(t, c.latencies, latencies, c.rows)
		assert.Contains(t, strings.Join(log.Remarks, " "), c.remark)
	}
}

func TestWhichNamesAreSummaries(t *testing.T) {
	for _, name := range []string{"Average latency", "meanDuration", "P99Latency", "latency_p99.9", "avglatency", "min_latency", "latency_min_ms", "latency_ms_min"} {
		assert.True(t, namesSummary(name), name)
	}
	for _, name := range []string{"duration_min", "Duration (min)", "admin_latency", "minio_duration", "p2p_latency", "http2_latency"} {
		assert.False(t, namesSummary(name), name)
	}
}

// assertSettledByFlags wants an error that has the message and names the first flag,
// and the right requests once the flags are given.
func assertSettledByFlags(t *testing.T, text, message, flags string) {
	t.Helper()
	_, err := readText(t, text, "")
	assert.ErrorContains(t, err, message)
	assert.ErrorContains(t, err, strings.Fields(flags)[0])
	log, err := readText(t, text, flags)
	assert.NoError(t, err, text)
	assert.Equal(t, want, log.Requests, text)
}

func TestAnAmbiguityNamesTheFlagThatSettlesIt(t *testing.T) {
	for _, c := range []struct{ text, message, flags string }{
		{"t,latency\n0,1234\n1.5,41.2\n", `:2: "latency" is "1234", and nothing says in what unit`, "-latency-unit ms"},
		{"time,ms\n0,1234\n1500,41.2\n", `:2: "time" is "0", which is too small for a Unix time`, "-time-unit ms"},
		{"Title\nt,db_duration_ms,duration_ms\n0,1,1234\n1.5,1,41.2\n", `:2: the latency could be any of`, "-latency-column duration_ms"},
		{"t,wait_ms\n0,1234\n1.5,41.2\n", `:1: no column of the header "t,wait_ms" is clearly the latency`, "-latency-column wait_ms"},
		{"t,avg_latency_ms\n0,1234\n1.5,41.2\n", `:1: this looks like a summary, because "avg_latency_ms"`, "-latency-column avg_latency_ms"},
		{"t,min_latency_ms,max_latency_ms\n0,1,1234\n1.5,1,41.2\n", `:1: this looks like a summary`, "-latency-column max_latency_ms"},
		{"start,end,ms\n0,0,1234\n1,1.5,41.2\n", `:1: the time could be any of`, "-time-column end"},
		{"t;us\n0;1234000\n1,5;41.200\n", `:3: "us" is "41.200", in which '.' may mark`, "-decimal comma"},
		{"t,us\n0,1234000\n1.5,\"41,200\"\n", `:3: "us" is "41,200", in which ',' may mark`, "-decimal point"},
		{"t,ms,status\n0,1234,200,\n1.5,41.2,200,\n", `:2: "1234,200" looks like one number`, "-decimal point"},
		{"date,ms\n45419.5,1234\n45419.500017361,41.2\n", `: "date" begins at 45419.5, which may be a spreadsheet's`, "-time-unit d"},
		{"t,ms\n01/02/2024 23:59:59,1234\n02/02/2024 00:00:00.5,41.2\n", `:2: "t" is "01/02/2024 23:59:59", in which the day`, "-date-order dmy"},
	} {
		assertSettledByFlags(t, c.text, c.message, c.flags)
	}
}

func TestABadFileNamesItsLineAndCause(t *testing.T) {
	for text, message := range map[string]string{
		"":                                   `: the file is empty`,
		"PK\x03\x04":                         `: this is a spreadsheet`,
		"\x1f\x8bxxxxxxxxxx":                 `: gzip: invalid header`,
		"\x28\xb5\x2f\xfd":                   `: the file is compressed with zstd`,
		"starting\nready\n":                  `:1: the file is neither JSON lines nor a table`,
		"start,seconds\n3e9,2e9\n":           `:2: a request that starts at "3e9" and takes "2e9" would end after`,
		"t,seconds\n0,2000000h\n":            `:2: "seconds" is "2000000h"`,
		"t,seconds\n1,\n":                    `: no line has both`,
		"0,0.25\n":                           `:1: "0,0.25" is not a header`,
		"t,seconds,seconds\n":                `:1: 2 columns are named "seconds"`,
		"t,seconds\n\n0,1\n1,fast\n":         `:4: "seconds" is "fast"`,
		"t,seconds\nnoon,fast\n0,1\n":        `:2: "t" is "noon"`,
		"t,seconds\n0,-1\n":                  `:2: "seconds" is "-1"`,
		"t,seconds\n0,Inf\n":                 `:2: "seconds" is "Inf"`,
		"t,seconds\n0,1e99\n":                `:2: "seconds" is "1e99"`,
		"t,seconds\n0,5 kg\n":                `:2: "seconds" is "5 kg"`,
		"t,seconds\n0,1.2.3\n":               `:2: "seconds" is "1.2.3"`,
		"t,seconds\n0,1\n1;2\n":              `:3: "t" is "1;2"`,
		"t,seconds\n2024-05-17 09:30,1\n":    `:2: "t" is "2024-05-17 09:30", which cannot be read as a time`,
		"t,seconds\n20240517093000,1\n":      `:2: "t" is "20240517093000", which as milliseconds is outside`,
		"t,seconds\n12,0,0412,\n":            `:2: "0,0412" looks like one number`,
		"t,seconds,note\n12,0,0412,\n":       `:2: "0,0412" looks like one number`,
		"t,seconds,note\n12,0,0412\n":        `:2: "0,0412" looks like one number`,
		"t,seconds,note\n0,0.5,\n12,1,25,\n": `:3: "1,25" looks like one number`,
		"t,seconds\n1,5,0.25\n":              `:2: the header has 2 columns and this row has 3`,

		"t,seconds\n" + strings.Repeat("1", maxLineBytes+1): `:2: the line is over 1 MiB`,
	} {
		_, err := readText(t, text, "")
		assert.ErrorContains(t, err, "log.csv"+message)
	}
}

func TestLimits(t *testing.T) {
	assert.ErrorIs(t, checkSize(nil, maxBytes+1), errTooLong)
	newlines := bytes.NewReader(bytes.Repeat([]byte("\n"), maxLines+1))
	assert.ErrorIs(t, checkSize(newlines, newlines.Size()), errTooLong)
	oneLine := bytes.NewReader(make([]byte, maxLines+1))
	assert.NoError(t, checkSize(oneLine, oneLine.Size()))
}
