// Package contestant has every method that the benchmarks replay: those that
// `qewa score` compares too, other libraries, and both exporters.
package contestant

import (
	"github.com/qewa-go/qewa/bench/internal/baseline"
	"github.com/qewa-go/qewa/internal/replay"
	"github.com/qewa-go/qewa/internal/stream"
)

// Summary has client_golang's default age of ten minutes.
var Summary = replay.Windowed("client_golang Summary", 600, newPromSummary)

// The places of the tracker and the reference among [All].
const (
	TrackerIndex = iota
	ReferenceIndex
)

// All returns every contestant, with so many step sizes for those that have one.
func All(steps int) []replay.Method {
	methods := []replay.Method{
		TrackerIndex:   replay.Tracker,
		ReferenceIndex: replay.Reference,
		replay.Windowed("exact window", stream.ShortWindow, replay.NewExact),
		replay.Windowed("exact window", 600, replay.NewExact),
		replay.Classic, replay.Windowed("classic histogram", stream.ShortWindow, replay.Scraping(replay.NewClassic)),
		replay.Native, replay.NativeShort, replay.Classic5Min, replay.Native5Min,
	}
	for _, peer := range []struct {
		name  string
		build func(window float64) replay.Instance
	}{
		{"OpenTelemetry explicit", replay.Scraping(newOTelExplicit)},
		{"OpenTelemetry exponential", replay.Scraping(newOTelExponential)},
		{"VictoriaMetrics histogram", replay.Scraping(newVictoriaHistogram)},
		{"DDSketch", newSketches},
	} {
		methods = append(methods, replay.Windowed(peer.name, stream.LongWindow, peer.build), replay.Windowed(peer.name, stream.ShortWindow, peer.build))
	}
	lambdas, units := baseline.Steps(1e-4, 0.9, steps), baseline.Steps(1e-7, 0.3, steps*3/2)
	return append(methods,
		Summary, replay.Windowed("client_golang Summary", 60, newPromSummary),
		replay.Windowed("VictoriaMetrics summary", 300, newVictoriaSummary), replay.Windowed("VictoriaMetrics summary", 60, newVictoriaSummary),
		replay.Method{Name: "qewa Estimator", Settings: append(stepped(newEstimator(0.01), lambdas), stepped(newEstimator(1), lambdas)...)},
		replay.Method{Name: "DUMIQE", Settings: stepped(baseline.NewDUMIQE, lambdas)},
		replay.Method{Name: "RUMIQE", Settings: stepped(baseline.NewRUMIQE, lambdas)},
		replay.Method{Name: "Frugal-1U", Settings: stepped(baseline.NewFrugal1U, units)},
		replay.Method{Name: "Frugal-2U", Settings: stepped(baseline.NewFrugal2U, units)},
	)
}
