package main

import (
	"io"
	"math"
	"math/rand/v2"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/qewa-go/qewa/bench/internal/scenario"
	"github.com/qewa-go/qewa/core"
	"github.com/qewa-go/qewa/internal/rule"
)

func output(t *testing.T, args ...string) string {
	t.Helper()
	var out strings.Builder
	require.NoError(t, run(args, &out, io.Discard))
	return out.String()
}

func TestTheSeedDecidesTheConstants(t *testing.T) {
	fit := func(seed string) string { return output(t, "-scenarios", "4", "-steps", "3", "-seed", seed) }
	first := fit("1")
	assert.Contains(t, first, "var Fitted = Tuning{\n\tGain: Pair{")
	assert.Equal(t, first, fit("1"))
	assert.NotEqual(t, first, fit("2"))
}

func TestSearchMendsABadConstant(t *testing.T) {
	r := rand.New(rand.NewPCG(1, 0))
	steady := service{rate: 5, seconds: 600, lengths: [2]float64{300, 300}, phases: [2]mixture{logNormal(0.02, 0.5), logNormal(0.02, 0.5)}}
	bad := rule.Fitted
	bad.Gain = rule.Pair{Median: 30, Tail: 30}
	got := search(bad, []goal{{cases: regrets(repeat(20, r, steady.generate)), draws: 8, weight: 1}}, 200, r, func() {})
	others := regrets(repeat(20, r, steady.generate))
	assert.Less(t, got.Gain.Median, 20.0)
	assert.Less(t, totalLoss(others, got), totalLoss(others, bad))
}

func TestWorthShowsThatTheTestsMatter(t *testing.T) {
	table := output(t, "-scenarios", "30", "-worth")
	assert.Regexp(t, `\| the CUSUM tests \| \+[1-9]\d+\.\d% \|`, table)
	assert.Equal(t, len(mechanisms)+2, strings.Count(table, "|\n"))
}

func TestBadFlagsAreRefused(t *testing.T) {
	assert.ErrorContains(t, run([]string{"-steps", "0"}, io.Discard, io.Discard), "-steps is 0")
	assert.ErrorContains(t, run([]string{"folder"}, io.Discard, io.Discard), "-traces")
}

// The fit would be worthless if a trial did not behave as a tracker does.
func TestTrialReadsAsATrackerDoes(t *testing.T) {
	s := scenario.Slowdown().Generate(10, 600, 1)
	var now float64
	tracker, err := core.NewTracker(core.Options{Now: func() time.Time { return time.Unix(0, int64(now*1e9)) }})
	require.NoError(t, err)
	var difference float64
	requests, checkpoints := s.Requests, s.Checkpoints[scenario.WarmUp:]
	trial := newTrial("", s)
	trial.replay(targetsOf(rule.Fitted), func(_ *checkpoint, got *levels) {
		for ; len(requests) > 0 && requests[0].At < checkpoints[0].At; requests = requests[1:] {
			now = requests[0].At
			tracker.Observe(requests[0].Latency)
		}
		now, checkpoints = checkpoints[0].At, checkpoints[1:]
		for k, e := range tracker.Snapshot().Quantiles {
			difference += math.Abs(level(e.Value)-got[k]) / float64(len(got)*len(trial.checkpoints))
		}
	})
	assert.Less(t, difference, 0.01, "octaves")
}
