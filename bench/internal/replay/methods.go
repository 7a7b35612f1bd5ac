package replay

import (
	"fmt"
	"time"

	"github.com/qewa-go/qewa/bench/internal/baseline"
	"github.com/qewa-go/qewa/bench/internal/stream"
)

// quietWindow is the one that the manual advises.
const quietWindow = time.Hour

// The methods that reports single out.
var (
	// Tracker has default options, apart from its clock.
	Tracker = fixed("qewa Tracker", newTracker(0))
	// QuietTracker also has a quiet window.
	QuietTracker = fixed("qewa Tracker, quiet window", newTracker(quietWindow))
	// QuietReference is the yardstick for quiet series.
	QuietReference = windowed("exact window", stream.UsualWindow, newExact)
	// Reference is the yardstick: no histogram or sketch over a minute knows more.
	Reference   = windowed("exact window", stream.LongWindow, newExact)
	Classic     = windowed("classic histogram", stream.LongWindow, scraping(newClassic))
	Native      = windowed("native histogram", stream.LongWindow, scraping(newNative))
	NativeShort = windowed("native histogram", stream.ShortWindow, scraping(newNative))
	Classic5Min = windowed("classic histogram", stream.UsualWindow, scraping(newClassic))
	Native5Min  = windowed("native histogram", stream.UsualWindow, scraping(newNative))
	Summary     = windowed("client_golang Summary", 600, newPromSummary)
)

// The places of the tracker and the reference among [Methods].
const (
	TrackerIndex = iota
	ReferenceIndex
)

func windowed(name string, seconds float64, build func(window float64) instance) Method {
	span := fmt.Sprintf("%v s", seconds)
	if seconds >= 60 {
		span = fmt.Sprintf("%v min", seconds/60)
	}
	return fixed(name+", "+span, func() instance { return build(seconds) })
}

// Methods returns every contestant, with so many step sizes for those that have one.
func Methods(steps int) []Method {
	methods := []Method{
		TrackerIndex:   Tracker,
		ReferenceIndex: Reference,
		windowed("exact window", stream.ShortWindow, newExact),
		windowed("exact window", 600, newExact),
		Classic, windowed("classic histogram", stream.ShortWindow, scraping(newClassic)),
		Native, NativeShort, Classic5Min, Native5Min,
	}
	for _, peer := range []struct {
		name  string
		build func(window float64) instance
	}{
		{"OpenTelemetry explicit", scraping(newOTelExplicit)},
		{"OpenTelemetry exponential", scraping(newOTelExponential)},
		{"VictoriaMetrics histogram", scraping(newVictoriaHistogram)},
		{"DDSketch", newSketches},
	} {
		methods = append(methods, windowed(peer.name, stream.LongWindow, peer.build), windowed(peer.name, stream.ShortWindow, peer.build))
	}
	lambdas, units := baseline.Steps(1e-4, 0.9, steps), baseline.Steps(1e-7, 0.3, steps*3/2)
	return append(methods,
		Summary, windowed("client_golang Summary", 60, newPromSummary),
		windowed("VictoriaMetrics summary", 300, newVictoriaSummary), windowed("VictoriaMetrics summary", 60, newVictoriaSummary),
		Method{"qewa Estimator", append(stepped(newEstimator(0.01), lambdas), stepped(newEstimator(1), lambdas)...)},
		Method{"DUMIQE", stepped(baseline.NewDUMIQE, lambdas)},
		Method{"RUMIQE", stepped(baseline.NewRUMIQE, lambdas)},
		Method{"Frugal-1U", stepped(baseline.NewFrugal1U, units)},
		Method{"Frugal-2U", stepped(baseline.NewFrugal2U, units)},
	)
}
