package score

import (
	"math"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/qewa-go/qewa/internal/stream"
)

func TestMeanError(t *testing.T) {
	truth := stream.Reading{1, 2, 0}
	s := stream.Stream{Resolution: 0.5, Checkpoints: []stream.Checkpoint{{Truth: truth}, {Truth: truth, Scored: true}, {Truth: truth, Scored: true}}}
	got := Readings(s, []stream.Reading{{9, 9, 9}, {2, 2, 0}, {0.5, 2, 1}})
	assert.InDeltaSlice(t, []float64{math.Ln2, 0, math.Ln2 / 2}, []float64{got[0].Mean(), got[1].Mean(), got[2].Mean()}, 1e-12)
}
