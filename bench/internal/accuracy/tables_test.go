package accuracy

import (
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/qewa-go/qewa/internal/replay"
	"github.com/qewa-go/qewa/internal/score"
)

func TestTypicalErrorsAreMarkedAgainstOurs(t *testing.T) {
	b := board{
		methods: []replay.Method{replay.Tracker, replay.Reference},
		trials: []trial{
			{{steady(0.1, 0.1, 0)}, {steady(0.05, 0.1, 0.08)}},
			{{steady(0.4, 0.1, 0.02)}, {steady(0.2, 0.1, 0.02)}},
		},
	}
	table := quantileTable("method")
	b.addRivals(table)
	assert.Contains(t, table.String(), "| qewa Tracker | 20.0% | 10.0% | 1.0% |", "no error counts as 0.5%")
	assert.Contains(t, table.String(), "| exact window, 1 min | **10.0%** | 10.0%, tied | 4.0% |")
	assert.Equal(t, "20.0% at p50, 10.0% at p90 and 1.0% at p99", b.ours().typicalErrors())
	assert.Equal(t, "the exact window of 1 min", b.rival(replay.Native).phrase(), "the histogram did not run")
}

func TestLossesAreNamedAndSoIsAWorseTie(t *testing.T) {
	names, exact := []string{"a", "b"}, []score.ByQuantile{steady(0.1, 0.1, 0.1)}
	b := board{
		methods: []replay.Method{replay.Tracker, replay.Reference},
		trials:  []trial{{{{{0.12, 0.12}, {0.03, 0.03}, {0.02, 0.3}}}, exact}, {{steady(0.1, 0.1, 0.15)}, exact}},
	}
	assert.Equal(t, []string{"p99 of b, with an error of 15.0% against 10.0%", "p50 of a, with an error of 12.0% against 10.0%"},
		largestLosses(b.ours().contests(b.reference(), names)), "the largest is inside its noise")
	assert.Contains(t, b.lossReport("qewa", b.reference(), names), "is at p99 of a, with an error of 16.0% against 10.0%. That counts as a tie")

	b.trials = []trial{{{steady(0.05, 0.05, 0.1)}, exact}}
	assert.Equal(t, "Against the exact window of 1 min, qewa wins 2, ties 1 and loses 0.", b.lossReport("qewa", b.reference(), names))
}
