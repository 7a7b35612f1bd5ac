package contestant

import (
	"math"
	"slices"

	"github.com/DataDog/sketches-go/ddsketch"

	"github.com/qewa-go/qewa/bench/internal/peer"
	"github.com/qewa-go/qewa/internal/replay"
	"github.com/qewa-go/qewa/internal/stream"
	"github.com/qewa-go/qewa/internal/work"
)

// sketches keeps a DDSketch for each second, and merges those of the window.
type sketches struct {
	window  float64
	seconds []sketchedSecond
	merged  *ddsketch.DDSketch
}

type sketchedSecond struct {
	start  float64
	sketch *ddsketch.DDSketch
}

func newSketches(window float64) replay.Instance {
	return &sketches{window: window, merged: peer.Sketch()}
}

func (s *sketches) Observe(r stream.Request) {
	if start := math.Floor(r.At); len(s.seconds) == 0 || s.seconds[len(s.seconds)-1].start != start {
		s.seconds = append(s.seconds, sketchedSecond{start, peer.Sketch()})
	}
	work.Check(s.seconds[len(s.seconds)-1].sketch.Add(r.Latency))
}

func (s *sketches) Read(at float64) (stream.Reading, bool) {
	s.seconds = slices.DeleteFunc(s.seconds, func(second sketchedSecond) bool { return second.start < at-s.window })
	if len(s.seconds) == 0 {
		return stream.Reading{}, false
	}
	s.merged.Clear()
	for _, second := range s.seconds {
		work.Check(s.merged.MergeWith(second.sketch))
	}
	return replay.Each(func(q float64) float64 { return work.Must(s.merged.GetValueAtQuantile(q)) })
}
