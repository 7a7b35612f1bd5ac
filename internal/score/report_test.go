package score

import (
	"encoding/binary"
	"encoding/xml"
	"fmt"
	"io"
	"math"
	"math/rand/v2"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/qewa-go/qewa/internal/logfile"
	"github.com/qewa-go/qewa/internal/stream"
)

// compareLog compares the methods on log-normal latencies, whose median changes
// between 20 and 120 ms after every so many requests.
func compareLog(t *testing.T, requests int, perSecond float64, changeEvery int) Comparison {
	t.Helper()
	r := rand.New(rand.NewPCG(1, 1))
	var text strings.Builder
	text.WriteString("t,ms\n")
	for i := range requests {
		median := []float64{20, 120}[i/changeEvery%2]
		fmt.Fprintf(&text, "%.3f,%.3f\n", 1.7e9+float64(i)/perSecond, median*math.Exp(r.NormFloat64()/2))
	}
	recording, err := stream.Loader{Progress: io.Discard}.Read("log.csv", strings.NewReader(text.String()))
	require.NoError(t, err)
	return Compare(recording, io.Discard)
}

func lastLine(text string) string {
	lines := strings.Split(strings.TrimSpace(text), "\n")
	return lines[len(lines)-1]
}

func TestABusyLogIsReportedWithoutAQuietWindow(t *testing.T) {
	report := compareLog(t, 24_000, 20, 1200).Report()
	assert.Contains(t, report, "The log has 24000 requests in 20.0 minutes.")
	assert.Regexp(t, `(?m)^qewa +\d+\.\d% +\d+\.\d% +\d+\.\d%$`, report)
	assert.Regexp(t, `(?m)^native histogram, 5 min +\S+, worse`, report)
	assert.NotContains(t, report, "quiet")
	assert.Regexp(t, `^On this log, qewa's p99 was closer to the truth than every histogram's: \S+ off, against \S+ for the native histogram over 15 s\.$`, lastLine(report))
}

func TestAQuietLogGetsAdviceOnTheQuietWindow(t *testing.T) {
	report := compareLog(t, 2000, 0.01, math.MaxInt).Report()
	assert.Regexp(t, `(?m)^qewa, quiet window +\S+, better +\S+, better +\S+, better$`, report)
	assert.Contains(t, report, "a request every 100.0 seconds on average, so qewa was also run with WithQuietWindow(3*time.Hour).\nSet that option")
	assert.Contains(t, lastLine(report), "qewa's p99 with a quiet window was closer")
}

func TestTheQuietWindowHoldsAHundredRequests(t *testing.T) {
	for perSecond, want := range map[float64]time.Duration{4: 0, 3: time.Hour, 0.03: time.Hour, 0.02: 2 * time.Hour, 0.001: 28 * time.Hour} {
		assert.Equal(t, want, quietWindowFor(perSecond), "at %v a second", perSecond)
	}
}

func TestALargeDifferenceInsideTheNoiseIsNotCalledTheSame(t *testing.T) {
	ours := Errors{0.2, 0.28, 0.2, 0.28}
	for want, theirs := range map[verdict]Errors{
		tooShort:     {0.3, 12, 0.1, 0.28}, // 317% against 24%
		aboutTheSame: {0.22, 0.27, 0.19, 0.29},
		worse:        {0.41, 0.47, 0.4, 0.49},
		better:       {0.1, 0.17, 0.11, 0.18},
	} {
		assert.Equal(t, want, theirs.beside(ours))
	}
	assert.Equal(t, tooShort, Errors{0.01, 0.47}.beside(Errors{0.47, 0.01}), "equal means, by luck")
	assert.Equal(t, aboutTheSame, Errors{0, 0.004}.beside(Errors{0.004, 0}), "both are negligible")
}

func withErrors(name string, atP99 ...float64) result {
	return result{name: name, errors: ByQuantile{p99: atP99}}
}

func TestTheConclusionGoesByTheStrongestHistogram(t *testing.T) {
	clearlyWorse := withErrors("native histogram, 1 min", 0.3, 0.3, 0.3)
	for want, other := range map[string]result{
		"On this log, qewa's p99 was closer to the truth than every histogram's: 20.0% off, against 30.0% for the native histogram over 1 min.":                              withErrors("a, b", 0.5, 0.5, 0.5),
		"On this log, qewa's p99 was further from the truth than a histogram's: 20.0% off, against 10.0% for the classic histogram over 5 min.":                              withErrors("classic histogram, 5 min", 0.1, 0.1, 0.1),
		"On this log, qewa's p99 was about as close to the truth as a histogram's: 20.0% off, against 20.0% for the classic histogram over 5 min.":                           withErrors("classic histogram, 5 min", 0.19, 0.2, 0.21),
		"This log is too short to tell whether qewa's p99 is closer to the truth than a histogram's: it was 20.0% off, against 100.0% for the classic histogram over 5 min.": withErrors("classic histogram, 5 min", 0.1, 0.1, 2.8),
	} {
		c := Comparison{qewa: withErrors("qewa", 0.2, 0.2, 0.2), histograms: []result{clearlyWorse, other}}
		assert.Equal(t, want, c.conclusion())
	}
}

func TestAQuietWindowThatDoesNotHelpIsNotAdvised(t *testing.T) {
	for want, quiet := range map[string]result{
		"Leave that option off: it raises the error of p99 from 20.0% to 30.0%.": withErrors("", 0.3, 0.3, 0.3),
		"You can leave that option off":                                          withErrors("", 0.19, 0.2, 0.21),
		"too short to tell whether that helps":                                   withErrors("", 0.01, 0.01, 0.4),
	} {
		c := Comparison{
			recording: stream.Recording{Stream: stream.Stream{Requests: []stream.Request{{}, {At: 1}}}},
			qewa:      withErrors("qewa", 0.2, 0.2, 0.2), histograms: []result{withErrors("a, b", 0.5, 0.5, 0.5)},
			quietWindow: time.Hour, quiet: quiet,
		}
		assert.Contains(t, c.quietAdvice(), want)
		assert.Contains(t, c.conclusion(), "qewa's p99 was closer to the truth than every histogram's: 20.0% off")
	}
}

func TestThePlotKeepsALoneSlowRequest(t *testing.T) {
	s := stream.Stream{Requests: make([]stream.Request, 100_000), Resolution: 0.01}
	for i := range s.Requests {
		s.Requests[i] = stream.Request{At: float64(i), Latency: 0.01}
	}
	s.Requests[777].Latency = 5
	dots := requestDots(s, 1)
	assert.Len(t, dots, gridColumns+2)
	assert.Contains(t, dots, Point{X: 777, Y: 5000})
}

func TestAFilesNameStaysTextInThePlot(t *testing.T) {
	plot := compareLog(t, 600, 1, 100).Plot()
	plot.Title = "<script>&\x01"
	var picture struct {
		Texts []string `xml:"text"`
	}
	require.NoError(t, xml.Unmarshal(plot.SVG(), &picture))
	assert.Subset(t, picture.Texts, []string{"<script>&\ufffd", "qewa", "qewa, quiet window", "requests and p99, ms", "seconds since the first request"})
}

// Each pair of bytes is a request, whose gap and latency are powers of two
// nanoseconds. The pairs repeat until there are enough requests to score.
func FuzzAnyLogThatIsReadIsScored(f *testing.F) {
	f.Add([]byte{27, 20, 26, 24})
	f.Add([]byte{54, 0, 54, 61})        // centuries of requests, from none to years long
	f.Add([]byte{0, 30, 0, 30, 31, 30}) // the same latency, in bursts
	f.Fuzz(func(t *testing.T, pattern []byte) {
		var text strings.Builder
		text.WriteString("t,ns\n")
		var at uint64
		for i := 0; i < 300 && len(pattern) > 1; i++ {
			pair := binary.BigEndian.Uint16(pattern[2*i%(len(pattern)&^1):])
			at += 1 << (pair >> 8 % 63) >> 1
			fmt.Fprintf(&text, "%d,%d\n", at, uint64(1)<<(pair&0xff%63)>>1)
		}
		loader := stream.Loader{Format: logfile.Format{TimeUnit: time.Nanosecond}, Progress: io.Discard}
		recording, err := loader.Read("log.csv", strings.NewReader(text.String()))
		if err != nil {
			t.Skip(err)
		}
		c := Compare(recording, io.Discard)
		assert.NotRegexp(t, `NaN|Inf`, c.Report()+string(c.Plot().SVG()))
	})
}
