package score

import (
	"encoding/binary"
	"encoding/xml"
	"fmt"
	"io"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/qewa-go/qewa/internal/logfile"
	"github.com/qewa-go/qewa/internal/stream"
)

// phase is a number of requests at a steady rate, whose latencies are log-normal.
type phase struct {
	requests            int
	perSecond, medianMs float64
}

func compareLog(t *testing.T, seed uint64, phases ...phase) Comparison {
	t.Helper()
	return Compare(record(t, seed, phases...), io.Discard)
}

func record(t *testing.T, seed uint64, phases ...phase) stream.Recording {
	t.Helper()
	r, at := rand.New(rand.NewPCG(seed, 1)), 1.7e9
	var text strings.Builder
	text.WriteString("t,ms\n")
	for _, p := range phases {
		for range p.requests {
			at += 1 / p.perSecond
			fmt.Fprintf(&text, "%.3f,%.3f\n", at, p.medianMs*math.Exp(r.NormFloat64()/2))
		}
	}
	recording, err := stream.Loader{Progress: io.Discard}.Read("log.csv", strings.NewReader(text.String()))
	require.NoError(t, err)
	return recording
}

func lastLine(text string) string {
	lines := strings.Split(strings.TrimSpace(text), "\n")
	return lines[len(lines)-1]
}

func TestABusyLogIsReportedWithoutAQuietWindow(t *testing.T) {
	report := compareLog(t, 1, slices.Repeat([]phase{{1200, 20, 20}, {1200, 20, 120}}, 10)...).Report()
	assert.Contains(t, report, "The log has 24000 requests in 20.0 minutes.")
	assert.Regexp(t, `(?m)^qewa +\d+\.\d% +\d+\.\d% +\d+\.\d%$`, report)
	assert.Regexp(t, `(?m)^native histogram, 5 min +\S+, worse`, report)
	assert.NotContains(t, report, "quiet")
	assert.Regexp(t, `^On this log, qewa's p99 was closer to the truth than every histogram's: its error was \S+, against \S+ for the native histogram over 15 s\.$`, lastLine(report))
}

func TestAQuietLogGetsAdviceOnTheQuietWindow(t *testing.T) {
	report := compareLog(t, 1, phase{5000, 0.01, 20}).Report()
	assert.Regexp(t, `(?m)^qewa, quiet window +\S+, better +\S+, better +\S+, better$`, report)
	assert.Contains(t, report, "For 100% of the time that is scored, this log has fewer than 200 requests a minute: typically a request every 100.0 seconds.\nSo qewa was also run with WithQuietWindow(3*time.Hour).\nSet that option")
	assert.Contains(t, lastLine(report), "qewa's p99 with a quiet window was closer")
}

func TestTheQuietWindowGoesByTheTypicalRateAndNotTheMean(t *testing.T) {
	const day = 86400.0
	for name, c := range map[string]struct {
		phases []phase
		want   time.Duration
	}{
		"just busy":                 {[]phase{{1000, 3.5, 20}}, 0},
		"just quiet":                {[]phase{{1000, 3, 20}}, time.Hour},
		"a hundred in two hours":    {[]phase{{1000, 0.02, 20}}, 2 * time.Hour},
		"a hundred in four days":    {[]phase{{400, 25 / day, 20}}, 24 * time.Hour},
		"a rush on a quiet day":     {[]phase{{500, 0.1, 20}, {30_000, 40, 20}}, time.Hour},
		"two load tests":            {[]phase{{3000, 50, 20}, {1, 1 / day, 20}, {3000, 50, 20}}, 0},
		"a stray row, years before": {[]phase{{1, 1, 20}, {1, 1 / (2000 * day), 20}, {1000, 0.02, 20}}, 2 * time.Hour},
	} {
		recording := record(t, 1, c.phases...)
		if found := findLulls(recording.Stream); assert.Equal(t, c.want > 0, found.areCommon(), name) && c.want > 0 {
			assert.Equal(t, c.want, found.quietWindow(), name)
		}
		assert.Equal(t, len(c.phases) == 3, strings.Contains(Comparison{recording: recording}.describeLog(), "Most of that time is one pause"), name)
	}
}

// On this traffic, a log of 30,000 requests puts qewa level with the best histogram
// or ahead of it, and a quiet window ahead of none.
func TestLuckOnAShortLogIsRarelyTakenForALoss(t *testing.T) {
	const seeds = 20
	for _, requests := range []int{400, 1100} {
		misled := 0
		for seed := range uint64(seeds) {
			c := compareLog(t, seed, phase{requests, 1, 20})
			if strings.Contains(c.conclusion(), "further from the truth") || c.quietVerdict() == worse {
				misled++
			}
		}
		assert.LessOrEqual(t, misled, seeds/10, "with %d requests", requests)
	}
}

func TestALongLogIsNeverCalledTooShort(t *testing.T) {
	const perSecond = longLogRequests / 700.0
	steady := compareLog(t, 1, phase{longLogRequests, perSecond, 20})
	require.True(t, steady.isLong())
	assert.NotRegexp(t, "too short|[Vv]aries", steady.Report())

	incident := compareLog(t, 1, phase{6000, 5, 20}, phase{1500, 5, 400}, phase{7500, 5, 20}).Report()
	assert.NotContains(t, incident, "too short")
	assert.Contains(t, incident, variesNote)
	assert.Regexp(t, `(?m)^native histogram, 5 min +\S+, varies`, incident)
	assert.Regexp(t, `for the native histogram over (15 s|1 min)\.$`, lastLine(incident))

	assert.False(t, Comparison{recording: record(t, 1, phase{2 * longLogRequests, 500, 20})}.isLong(), "a load test of 40 seconds")
	assert.False(t, Comparison{recording: record(t, 1, phase{1000, 0.1, 20})}.isLong(), "hours of few requests")

	even, uneven := withErrors("even", 0.2, 0.2, 0.2), withErrors("uneven", 0.1, 0.1, 2.8)
	steady.qewa, steady.histograms = even, []result{uneven, withErrors("best", 0.3, 0.3, 0.3)}
	assert.Equal(t, "On average, qewa's p99 was closer to the truth than every histogram's, but the difference varies over the log: "+
		"its error was 20.0%, against 30.0% for the best.", steady.conclusion())
	steady.qewa, steady.histograms = uneven, []result{even}
	assert.Contains(t, steady.conclusion(), "On average, qewa's p99 was further from the truth than a histogram's, but the difference varies")
	steady.lulls, steady.quiet = lulls{share: 1, gap: 1}, even
	assert.Contains(t, steady.quietAdvice(), "Whether that helps varies over the log.")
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
	assert.Equal(t, tooShort, Errors{0.19, 0.21, 0.23, 0.45}.beside(Errors{0.2, 0.2, 0.2, 0.2}), "it may be twice as large")
	assert.Equal(t, tooShort, Errors{0.9}.beside(Errors{0.1}), "one stretch shows no noise")
	assert.Equal(t, aboutTheSame, Errors{0.19, 0.19}.beside(Errors{0.2, 0.2}), "sure, but too small to act on")
	assert.Equal(t, aboutTheSame, Errors{0.004, 0.01, 0.007, 0.007}.beside(Errors{0.006, 0.006, 0.006, 0.006}), "both are tiny")
}

func withErrors(name string, atP99 ...float64) result {
	return result{name: name, errors: ByQuantile{p99: atP99}}
}

func TestTheConclusionGoesByTheStrongestHistogram(t *testing.T) {
	clearlyWorse := withErrors("native histogram, 1 min", 0.3, 0.3, 0.3)
	for want, other := range map[string]result{
		"On this log, qewa's p99 was closer to the truth than every histogram's: its error was 20.0%, against 30.0% for the native histogram over 1 min.":                     withErrors("a, b", 0.5, 0.5, 0.5),
		"On this log, qewa's p99 was further from the truth than a histogram's: its error was 20.0%, against 10.0% for the classic histogram over 5 min.":                     withErrors("classic histogram, 5 min", 0.1, 0.1, 0.1),
		"On this log, qewa's p99 was about as close to the truth as a histogram's: its error was 20.0%, against 20.0% for the classic histogram over 5 min.":                  withErrors("classic histogram, 5 min", 0.19, 0.2, 0.21),
		"This log is too short to tell whether qewa's p99 is closer to the truth than a histogram's: its error was 20.0%, against 30.0% for the native histogram over 1 min.": withErrors("classic histogram, 5 min", 0.1, 0.1, 2.8),
	} {
		c := Comparison{qewa: withErrors("qewa", 0.2, 0.2, 0.2), histograms: []result{clearlyWorse, other}}
		assert.Equal(t, want, c.conclusion())
	}
}

func TestAHistogramThatIsSurelyBetterOutranksOneThatMayBe(t *testing.T) {
	c := Comparison{qewa: withErrors("qewa", 0.2, 0.2, 0.2), histograms: []result{withErrors("a, luck", 0, 0, 0.3), withErrors("b, sure", 0.15, 0.15, 0.15)}}
	assert.Contains(t, c.conclusion(), "further from the truth than a histogram's: its error was 20.0%, against 15.0%")
}

func TestAQuietWindowThatDoesNotHelpIsNotAdvised(t *testing.T) {
	for want, quiet := range map[string]result{
		"Leave that option off: it raises the error of p99 from 20.0% to 30.0%.": withErrors("", 0.3, 0.3, 0.3),
		"You can leave that option off":                                          withErrors("", 0.19, 0.2, 0.21),
		"too short to tell whether that helps":                                   withErrors("", 0.01, 0.01, 0.4),
	} {
		c := Comparison{
			qewa: withErrors("qewa", 0.2, 0.2, 0.2), histograms: []result{withErrors("a, b", 0.5, 0.5, 0.5)},
			lulls: lulls{share: 1, gap: 1}, quiet: quiet,
		}
		assert.Contains(t, c.quietAdvice(), want)
		assert.Contains(t, c.conclusion(), "qewa's p99 was closer to the truth than every histogram's: its error was 20.0%")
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
	plot := compareLog(t, 1, phase{600, 1, 20}).Plot()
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
