package logfile

import (
	"encoding/json"
	"fmt"
	"io"
	"maps"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"
	"unicode"
	"unicode/utf8"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

// fuzzFormat makes each bit of a byte a flag.
func fuzzFormat(bits byte) Format {
	var f Format
	for i, set := range []func(){
		func() { f.TimeColumn = "a.b" },
		func() { f.LatencyColumn = "duration" },
		func() { f.TimeIs = Start },
		func() { f.TimeUnit = time.Nanosecond },
		func() { f.TimeUnit = day },
		func() { f.LatencyUnit = time.Second },
		func() { f.Decimal = ',' },
		func() { f.DateOrder = DayFirst },
	} {
		if bits>>i&1 == 1 {
			set()
		}
	}
	return f
}

// checkRead reads a file, and checks all that must hold for any file.
func checkRead(t *testing.T, text string, format Format) {
	log, err := Read("some.log", strings.NewReader(text), format, io.Discard)
	printed := strings.Join(log.Remarks, " ")
	if err != nil {
		printed = err.Error()
		require.True(t, strings.HasPrefix(printed, "some.log:"), printed)
	} else {
		require.NotEmpty(t, log.Requests)
		for _, r := range log.Requests {
			if r.Latency < 0 || r.Latency > longest+time.Second || r.At.Abs() > longest+time.Second {
				t.Fatalf("the request %v is out of range", r)
			}
		}
	}
	require.Less(t, len(printed), 16<<10)
	require.True(t, utf8.ValidString(printed), printed)
	require.False(t, strings.ContainsFunc(printed, func(r rune) bool { return r != '\n' && !unicode.IsPrint(r) }), printed)
}

func FuzzRead(f *testing.F) {
	for _, name := range slices.Sorted(maps.Keys(jsonLogs)) {
		if text := jsonLogs[name].text; len(text) < 2000 {
			f.Add(text, byte(0))
		}
	}
	for _, c := range convertibleLogs {
		if len(c.text) < 2000 {
			f.Add(c.text, byte(0))
		}
	}
	for _, text := range []string{
		"t,seconds\n0,1.234\n1.5,0.0412\n",
		"Title\nstart;duration;note\n01/02/2024 09:30:00;1,5 ms;\"a\nb\"\n13/02/2024 09:30:00;1m3s;\n",
		"timeStamp,elapsed,label\n1715938200000,1 234,Home\n",
		"metric_name,timestamp,metric_value\nhttp_req_duration,1715938200,1e3\n",
		"\xff\xfet\x00,\x00s\x00\n\x001\x00,\x002\x00",
		"t,latency\x1b[2J\n45419.5,-0\n",
		`{"a":{"b":45419.5},"duration":"1,234","msg":"\u001b"}`,
	} {
		for _, bits := range []byte{0, 0b0010_0111, 0b1111_0000} {
			f.Add(text, bits)
		}
	}
	f.Fuzz(func(t *testing.T, text string, bits byte) { checkRead(t, text, fuzzFormat(bits)) })
}

// repetition is a file that consists mostly of one piece, over and over.
type repetition struct{ head, piece, tail string }

func (r repetition) text(size int) string {
	return r.head + strings.Repeat(r.piece, size/(len(r.piece)+1)) + r.tail
}

var repetitions = []repetition{
	{"", "latency,", "\n"},
	{"t,ms\n", "1,2\r", ""},
	{"t,ms,a,b\n", ",,\"x\",\"\n", ""},
	{"t,ms,a\n1,2,\"\n", "\",\"" + strings.Repeat("x", 100) + "\n", ""},
	{"t,ms\n", "2024-05-17T09:30:00Z,1\n17 May 2024 09:30:00,1\n", ""},
	{"t,latency", "y", "\n1,2"},
	{"t,latency\n1,", "0", "1"},
	{"", `{"a":`, ""},
	{`{"t":1,`, `"ms":1,`, `"a":1}`},
	{`{"t":1,"` + strings.Repeat("k", 50_000) + `":{`, `"took":1,`, `"a":1}}`},
	{"", `{"t":1,"ms":2}` + "\n", ""},
}

// FuzzRepeated finds work that grows faster than the file, which a short file hides.
// The fuzzer reports any input that takes ten seconds.
func FuzzRepeated(f *testing.F) {
	for _, r := range repetitions {
		f.Add(r.head, r.piece, r.tail)
	}
	f.Fuzz(func(t *testing.T, head, piece, tail string) {
		checkRead(t, repetition{head, piece, tail}.text(200_000), Format{})
	})
}

// If the larger size of a file is read at far fewer bytes a second than the smaller,
// the work grows faster than the file.
func BenchmarkLargeFile(b *testing.B) {
	for i, r := range repetitions {
		for _, size := range []int{100_000, 800_000} {
			b.Run(fmt.Sprintf("%d/%d", i, size), func(b *testing.B) {
				text := r.text(size)
				b.SetBytes(int64(len(text)))
				for b.Loop() {
					_, _ = Read("some.log", strings.NewReader(text), Format{}, io.Discard) // most are refused
				}
			})
		}
	}
}

// FuzzObject checks the JSON parser against encoding/json.
func FuzzObject(f *testing.F) {
	f.Add(`{"a":1.5e3, "b" : {"c":[1,{"d":"]"}]},"e\u00e9":"\"\\","f":null,"a":-2,"g":{}}`)
	f.Add(strings.Split(caddyLog, "\n")[0])
	f.Fuzz(func(t *testing.T, text string) {
		var o object
		parsed := o.parse(text)
		var expected map[string]json.RawMessage
		if json.Unmarshal([]byte(text), &expected) != nil || expected == nil || !utf8.ValidString(text) || strings.Count(text, "{") > maxDepth {
			return
		}
		require.True(t, parsed)
		got := map[string]string{}
		for i := 0; i < len(o.fields); i = o.fields[i].next {
			got[o.fields[i].key] = o.fields[i].raw
		}
		require.Len(t, got, len(expected))
		for key, raw := range expected {
			if raw[0] == '{' || raw[0] == '[' {
				raw = nil
			}
			require.Equal(t, string(raw), got[key])
		}
	})
}

func TestEndlesslyNewKeysAreRefused(t *testing.T) {
	var text strings.Builder
	for i := range maxKinds + 1 {
		text.WriteString(`{"t":1,"latency` + strconv.Itoa(i) + `":1}` + "\n")
	}
	_, err := readText(t, text.String(), "")
	assert.ErrorContains(t, err, "too many different keys")
}
