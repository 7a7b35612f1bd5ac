package score

import (
	"io"
	"math"
	"slices"
	"time"

	"github.com/qewa-go/qewa/internal/replay"
	"github.com/qewa-go/qewa/internal/rule"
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
	// exact is the true quantile of the last minute, which no histogram over a minute can beat but by luck.
	exact result
	// quietWindow is the one that suits the recording, and quiet is qewa with it.
	// Both are zero if the recording is busy.
	quietWindow time.Duration
	quiet       result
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
	c := Comparison{recording: r, quietWindow: quietWindowFor(r.Rate())}
	methods := []replay.Method{replay.NativeShort, replay.Native, replay.Native5Min, replay.Classic, replay.Classic5Min}
	histograms := len(methods)
	methods = append(methods, replay.Reference, replay.Fixed("qewa", replay.NewTracker(0)))
	if c.quietWindow > 0 {
		methods = append(methods, replay.Fixed("qewa, quiet window", replay.NewTracker(c.quietWindow)))
	}
	results := work.Map(progress, "methods", methods, func(m replay.Method) result {
		readings := m.Settings[0].Replay(r.Stream)
		return result{m.Name, readings, Readings(r.Stream, readings)}
	})
	c.histograms, c.exact, c.qewa = results[:histograms], results[histograms], results[histograms+1]
	if c.quietWindow > 0 {
		c.quiet = results[histograms+2]
	}
	return c
}

// quietWindowFor follows the manual's advice: an hour, or as many hours as hold
// about a hundred requests. It returns 0 at a rate at which the option does nothing.
func quietWindowFor(perSecond float64) time.Duration {
	const enoughRequests = 100
	if perSecond*stream.LongWindow >= rule.QuietLoad {
		return 0
	}
	return time.Duration(math.Ceil(enoughRequests/(perSecond*time.Hour.Seconds()))) * time.Hour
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
