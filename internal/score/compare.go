package score

import (
	"io"
	"math"
	"slices"

	"github.com/qewa-go/qewa/internal/replay"
	"github.com/qewa-go/qewa/internal/stream"
	"github.com/qewa-go/qewa/internal/work"
)

// The places of the median and of the highest quantile in [stream.Quantiles].
const (
	p50 = 0
	p99 = len(stream.Quantiles) - 1
)

// Comparison is how qewa and histograms fare on one recording.
type Comparison struct {
	recording  stream.Recording
	qewa       result
	histograms []result
	// exact is the true quantile of the last minute, which is what a perfect histogram would report.
	exact result
	lulls lulls
	// quiet is qewa with the quiet window that suits the lulls. It is run only if they are common.
	quiet result
}

// result is what one method read at each checkpoint, and how far off that was.
type result struct {
	name     string
	readings []stream.Reading
	errors   ByQuantile
}

// Compare replays the recording through each method, and shows on progress how far it is.
func Compare(r stream.Recording, progress io.Writer) Comparison {
	r.Checkpoints = throughTheEnd(r.Stream)
	c := Comparison{recording: r, lulls: findLulls(r.Stream)}
	methods := []replay.Method{replay.NativeShort, replay.Native, replay.Native5Min, replay.Classic, replay.Classic5Min}
	histograms := len(methods)
	methods = append(methods, replay.Reference, replay.Fixed("qewa", replay.NewTracker(0)))
	if c.lulls.areCommon() {
		methods = append(methods, replay.Fixed("qewa, quiet window", replay.NewTracker(c.lulls.quietWindow())))
	}
	results := work.Map(progress, "methods", methods, func(m replay.Method) result {
		readings := m.Settings[0].Replay(r.Stream)
		return result{m.Name, readings, Readings(r.Stream, readings)}
	})
	c.histograms, c.exact, c.qewa = results[:histograms], results[histograms], results[histograms+1]
	if c.lulls.areCommon() {
		c.quiet = results[histograms+2]
	}
	return c
}

// throughTheEnd adds unscored checkpoints among the last requests, which have
// too few after them to give a truth but belong in the plot.
func throughTheEnd(s stream.Stream) []stream.Checkpoint {
	checkpoints := slices.Clip(s.Checkpoints)
	for _, r := range s.Requests[len(s.Requests)-stream.HorizonRequests:] {
		if at := math.Floor(r.At) + 1; at > checkpoints[len(checkpoints)-1].At {
			checkpoints = append(checkpoints, stream.Checkpoint{At: at})
		}
	}
	return checkpoints
}
