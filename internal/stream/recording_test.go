package stream

import (
	"cmp"
	"fmt"
	"io"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/qewa-go/qewa/internal/logfile"
)

func readFile(path string) (Recording, error) { return Loader{Progress: io.Discard}.File(path) }

func write(t *testing.T, text string) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), "trace.csv")
	require.NoError(t, os.WriteFile(path, []byte(text), 0o600))
	return path
}

// steady returns a file of 400 requests, a gap apart, whose latencies are from one to three times the least.
func steady(t *testing.T, gap, least float64) string {
	var text strings.Builder
	text.WriteString("t,seconds\n")
	for i := range 400 {
		fmt.Fprintf(&text, "%v,%v\n", gap*float64(i), least*float64(1+i%3))
	}
	return write(t, text.String())
}

func TestMillisecondsDoNotPassForSeconds(t *testing.T) {
	path := steady(t, 0.5, 20)
	_, err := readFile(path)
	assert.ErrorContains(t, err, "looks like milliseconds: as seconds, the median is 40 s")
	for unit, want := range map[time.Duration]float64{time.Millisecond: 0.02, time.Second: 20} {
		r, err := Loader{logfile.Format{LatencyUnit: unit}, io.Discard}.File(path)
		require.NoError(t, err)
		assert.Equal(t, want, r.Requests[0].Latency)
		assert.Len(t, r.Notes, 2)
	}

	for path, want := range map[string]string{steady(t, 0.5, 2): "-latency-unit ms", steady(t, 100, 0.02): "-time-unit ms"} {
		r, err := readFile(path)
		require.NoError(t, err)
		assert.Contains(t, strings.Join(r.Notes, " "), want)
	}
	_, err = readFile(steady(t, 0.5, 0))
	assert.ErrorContains(t, err, `every latency in "seconds" is 0`)
}

func TestJMeterGivesTheSameRecordingAsAFileOfEnds(t *testing.T) {
	var jmeter, ends strings.Builder
	jmeter.WriteString("timeStamp,elapsed,label,responseCode,Latency\n")
	ends.WriteString("timestamp,latency_ms\n")
	for i := range 400 {
		start, elapsed := 1715938200000+50*int64(i), int64(20+i%7*300)
		fmt.Fprintf(&jmeter, "%d,%d,Home,200,3\n", start, elapsed)
		fmt.Fprintf(&ends, "%d,%d\n", start+elapsed, elapsed)
	}
	fromJMeter, err := readFile(write(t, jmeter.String()))
	require.NoError(t, err)
	fromEnds, err := readFile(write(t, ends.String()))
	require.NoError(t, err)
	assert.Equal(t, fromEnds.Stream, fromJMeter.Stream)
	assert.Equal(t, []string{
		`The file was read as JMeter's. Times are from "timeStamp" and latencies from "elapsed", in milliseconds.`,
		"Each time was taken as the request's start, and its latency was added. If it is the end, give -time-is end.",
	}, fromJMeter.Notes)
	assert.Contains(t, fromEnds.Notes, "Each time was taken as the request's end. If it is the start, give -time-is start.")
}

func TestAnAssumedUnitIsNotedAndAKnownOneIsSeldomDoubted(t *testing.T) {
	notes := func(line string) string {
		var text strings.Builder
		for i := range 400 {
			fmt.Fprintf(&text, line+"\n", 1715938200+i)
		}
		r, err := Loader{Progress: io.Discard}.Read("pipe", strings.NewReader(text.String()))
		require.NoError(t, err)
		return strings.Join(r.Notes, " ")
	}
	assert.Contains(t, notes(`{"time":%d,"level":"INFO","msg":"done","took":41200000}`), "taken as Go's nanoseconds")
	assert.NotContains(t, notes(`{"ts":%d,"logger":"http.log.access","duration":3.5}`), "-latency-unit")
	assert.Contains(t, notes(`{"ts":%d,"logger":"http.log.access","duration":30.5}`), "as seconds, their median is 30.5 s. For another unit, give -latency-unit.")
}

func TestAKnownToolWithAnAbsurdMedianIsAskedForItsUnit(t *testing.T) {
	var text strings.Builder
	for i := range 400 {
		fmt.Fprintf(&text, `{"start_time":%d,"response_flags":"-","duration":41000000}`+"\n", 1715938200+i)
	}
	path := write(t, text.String())
	_, err := readFile(path)
	require.ErrorContains(t, err, `"duration" may not be in milliseconds, which would make the median 41000 s; give -latency-unit`)
	r, err := Loader{logfile.Format{LatencyUnit: time.Nanosecond}, io.Discard}.File(path)
	require.NoError(t, err)
	assert.Equal(t, 0.041, r.Requests[0].Latency)
}

func TestTooFewRequestsAreExplainedByWhatWasSkipped(t *testing.T) {
	_, err := readFile(write(t, `{"t":0,"ms":1,"method":"GET"}`+"\n"+`{"t":1,"ms":2,"msg":"query"}`))
	assert.ErrorContains(t, err, "too short to score: it has 1 request in")
	assert.ErrorContains(t, err, `"query" (1 line)`)
}

func TestCreditGoesByContent(t *testing.T) {
	path := steady(t, 0.5, 0.25)
	namesake := filepath.Join(filepath.Dir(path), "cdn_cache.csv")
	require.NoError(t, os.Rename(path, namesake))
	r, err := readFile(namesake)
	require.NoError(t, err)
	assert.False(t, r.Source.Known())

	key := fingerprint(r.Requests)
	sources[key] = Source{Name: "public"}
	defer delete(sources, key)
	r, err = Loader{logfile.Format{LatencyUnit: time.Millisecond}, io.Discard}.File(steady(t, 0.5, 250))
	require.NoError(t, err)
	assert.Equal(t, "public", r.Source.Name)
}

func TestALongRecordingIsScoredAtSomeOfItsSeconds(t *testing.T) {
	requests := make([]Request, 3*MaxScored)
	for i := range requests {
		requests[i] = Request{float64(10 * i), 1}
	}
	checkpoints := placeCheckpoints(requests, io.Discard)
	scored := 0
	for _, c := range checkpoints {
		if !c.Scored {
			continue
		}
		scored++
		for _, window := range []float64{ShortWindow, LongWindow, UsualWindow} {
			_, found := slices.BinarySearchFunc(checkpoints, c.At-window, func(c Checkpoint, at float64) int { return cmp.Compare(c.At, at) })
			require.True(t, found, "no scrape %v s before %v", window, c.At)
		}
	}
	assert.InDelta(t, 0.95*MaxScored, scored, 0.05*MaxScored)
}

func TestExactAgreesWithSorting(t *testing.T) {
	r := rand.New(rand.NewPCG(1, 1))
	for n := 1; n < 300; n++ {
		requests, sorted := make([]Request, n), make([]float64, n)
		for i := range requests {
			sorted[i] = float64(r.IntN(1 + n*(n%3))) // some with many ties
			requests[i].Latency = sorted[i]
		}
		slices.Sort(sorted)
		require.Equal(t, Reading{sorted[Rank(0.5, n)], sorted[Rank(0.9, n)], sorted[Rank(0.99, n)]}, Exact(requests))
	}
}

func TestUnusableFolders(t *testing.T) {
	_, err := ReadRecordings(t.TempDir())
	assert.ErrorContains(t, err, "has no .csv files")
	for _, text := range []string{"t,seconds\n0,1\n", "t,seconds\n0,1\n5,1\n"} {
		_, err = ReadRecordings(filepath.Dir(write(t, text)))
		assert.ErrorContains(t, err, "trace.csv: too short to score")
	}
}

func TestTruthLooksAheadAndGapsAreSkipped(t *testing.T) {
	const start, gap = 1.7e9, 1e8
	var rows []logfile.Request
	for i := range time.Duration(2000) { // two runs of 100 s, given out of order
		at := start*time.Second + i*time.Second/20
		rows = append(rows, logfile.Request{At: at + gap*time.Second, Latency: 7 * time.Second}, logfile.Request{At: at, Latency: (1 + i/1000) * time.Second})
	}
	s := fromLog(rows)
	s.Checkpoints = placeCheckpoints(s.Requests, io.Discard)

	truth := map[float64]Reading{}
	for _, c := range s.Checkpoints {
		truth[c.At] = c.Truth
		assert.Equal(t, c.At >= 3, c.Scored, "at %v", c.At)
	}
	assert.Equal(t, Reading{1, 1, 1}, truth[35])
	assert.Equal(t, Reading{1, 2, 2}, truth[40])
	assert.Equal(t, Reading{2, 2, 2}, truth[50])
	assert.Equal(t, Reading{7, 7, 7}, truth[gap+1])
	assert.Len(t, s.Checkpoints, 114+90, "to 15 s after the first run, and until 200 requests are left")
	assert.Equal(t, 1.0, s.Resolution)
}

func TestRank(t *testing.T) {
	assert.Equal(t, []int{0, 49, 98, 6, 2}, []int{Rank(0.5, 1), Rank(0.5, 100), Rank(0.99, 100), Rank(0.07, 100), Rank(0.9, 3)})
}
