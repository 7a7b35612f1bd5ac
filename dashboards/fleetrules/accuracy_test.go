package main

import (
	"flag"
	"fmt"
	"math"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/qewa-go/qewa/dashboards/internal/fleetsim"
)

var (
	sweep  = flag.Bool("sweep", false, "score fleets of up to 200 instances, which takes several minutes")
	traces = flag.String("traces", "", "also score the t,seconds,instance files in this `folder`")
)

const (
	overall       = "http_server_request_duration_overall"
	overallRecord = "job_status:qewa_http_duration_seconds:fleet"
)

// searchSteps is the number of guesses that the rules make at each percentile.
var searchSteps = [3]int{4, 4, 5}

// errorLimits bound the rules' error, relative to the exact one-minute window's.
var errorLimits = fleetsim.Quantiles{1.0, 1.1, 0.8}

// A score holds each method's mean error on one fleet.
type score struct{ rules, oracle, highest, window fleetsim.Quantiles }

// logError is about the relative error. It does not tell latencies apart below
// 0.1 ms, since recordings hold zeros.
func logError(got, want float64) float64 { return math.Abs(math.Log(max(got, 1e-4) / max(want, 1e-4))) }

func scraped(job int, run fleetsim.Run) (inputs []input) {
	for i, process := range run.Processes {
		var columns [5][]string // the counter, then the gauges
		var up []string
		for _, s := range process {
			row := [5]string{"stale", "stale", "stale", "stale", "stale"}
			if up = append(up, "stale"); s != nil {
				row[0], up[len(up)-1] = fmt.Sprint(s.Count), "1"
			}
			if s != nil && !s.Idle() {
				for k, q := range s.Quantiles {
					row[k+1] = fmt.Sprint(q.Value)
				}
				if !s.Remembered {
					row[4] = fmt.Sprint(s.Max)
				}
			}
			for c := range columns {
				columns[c] = append(columns[c], row[c])
			}
		}
		var gauges [4]string
		for k := range gauges {
			gauges[k] = strings.Join(columns[k+1], " ")
		}
		labels := fmt.Sprintf(`job="%d", instance="%d", status_class="2xx"`, job, i)
		inputs = append(inputs, labelSet(overall, labels, strings.Join(columns[0], " "), gauges)...)
		inputs = append(inputs, input{fmt.Sprintf(`up{job="%d", instance="%d"}`, job, i), strings.Join(up, " ")})
	}
	return inputs
}

// scoreRules runs the shipped rules in promtool, with each run as a job. It also
// checks every result against the oracle, which takes only the weights from them.
func scoreRules(t *testing.T, evaluateEvery time.Duration, runs []fleetsim.Run) []score {
	t.Helper()
	h := history{rules: shippedRules(t, "fleet.yml"), sampleEvery: fleetsim.ScrapeInterval, evaluateEvery: evaluateEvery}
	queriesOf := func(job int, c fleetsim.Check) (result, weights query) {
		at := time.Duration(c.Scrape) * fleetsim.ScrapeInterval
		return query{fmt.Sprintf(`%s{job="%d"}`, overallRecord, job), at}, query{fmt.Sprintf(`%s_weight{job="%d"}`, overallRecord, job), at}
	}
	var queries []query
	for job, run := range runs {
		h.inputs = append(h.inputs, scraped(job, run)...)
		for _, c := range run.Checks {
			result, weights := queriesOf(job, c)
			queries = append(queries, result, weights)
		}
	}
	answers := h.ask(t, queries...)

	scores := make([]score, len(runs))
	for job, run := range runs {
		for _, c := range run.Checks {
			result, weights := queriesOf(job, c)
			require.Len(t, answers[result], len(percentiles), "%s at %v", run.Name, result.At)
			m := mixtureAt(t, run, c.Scrape, answers[weights])
			got, want := byPercentile(answers[result]), m.quantiles()
			least, greatest := m.solutions()
			var lastMove float64
			for k := range got {
				low, high := m.bounds(k)
				// The wider range of a lower percentile counts too, as it can lift this one.
				lastMove = max(lastMove, math.Log((high+1e-12)/(low+1e-12))/float64(int(1)<<searchSteps[k]))
				where := fmt.Sprintf("%s, p%s at %v", run.Name, percentiles[k], result.At)
				nearest := min(max(got[k], least[k]), greatest[k])
				require.LessOrEqual(t, logError(got[k], nearest), lastMove+1e-3, "off the oracle: %s", where)
				require.True(t, low*(1-1e-9) <= got[k] && got[k] <= high*(1+1e-9), "outside the readings: %s", where)
				require.GreaterOrEqual(t, got[k], got[max(k-1, 0)], "out of order: %s", where)

				s, n := &scores[job], float64(len(run.Checks))
				s.rules[k] += logError(got[k], c.Truth[k]) / n
				s.oracle[k] += logError(want[k], c.Truth[k]) / n
				s.highest[k] += logError(high, c.Truth[k]) / n
				s.window[k] += logError(c.Window[k], c.Truth[k]) / n
			}
		}
	}
	return scores
}

func mixtureAt(t *testing.T, run fleetsim.Run, scrape int, weights []sample) (m mixture) {
	t.Helper()
	for _, w := range weights {
		i, err := strconv.Atoi(w.labels["instance"])
		require.NoError(t, err)
		s := run.Processes[i][scrape]
		require.True(t, s != nil && !s.Idle(), "%s: a dead or idle instance has weight", run.Name)
		in := instance{w.value, fleetsim.Quantiles{s.Quantiles[0].Value, s.Quantiles[1].Value, s.Quantiles[2].Value}, s.Max}
		if in.weight == rememberedWeight {
			in.max = 0
		} else if s.Remembered { // The rules still see the maximum that has just ended.
			in.max = lastMax(run.Processes[i][:scrape])
		}
		m = append(m, in)
	}
	return m
}

func lastMax(p fleetsim.Process) float64 {
	for _, s := range slices.Backward(p) {
		if s != nil && !s.Remembered {
			return s.Max
		}
	}
	return 0
}

func byPercentile(samples []sample) (values fleetsim.Quantiles) {
	for _, s := range samples {
		for k, percentile := range percentiles {
			if s.labels["percentile"] == percentile {
				values[k] = s.value
			}
		}
	}
	return values
}

// report logs the geometric means over fleets, and returns the rules' error
// relative to the window's.
func report(t *testing.T, name string, scores []score) fleetsim.Quantiles {
	t.Helper()
	var percent, rules, oracle, highest fleetsim.Quantiles
	for k := range rules {
		mean := func(of func(score) float64) float64 {
			var sum float64
			for _, s := range scores {
				sum += math.Log(of(s))
			}
			return math.Exp(sum / float64(len(scores)))
		}
		percent[k] = mean(func(s score) float64 { return 100 * s.rules[k] })
		rules[k] = mean(func(s score) float64 { return s.rules[k] / s.window[k] })
		oracle[k] = mean(func(s score) float64 { return s.oracle[k] / s.window[k] })
		highest[k] = mean(func(s score) float64 { return s.highest[k] / s.window[k] })
	}
	t.Logf("%-24s error %4.1f%%; over the window's: rules %.2f, oracle %.2f, highest instance %.1f", name, percent, rules, oracle, highest)
	return rules
}

// scoreSimulated reports each kind of fleet, then each size and rate.
func scoreSimulated(t *testing.T, drift bool) []score {
	t.Helper()
	sizes, rates := []int{3, 10}, []float64{0.5, 3}
	if *sweep {
		sizes, rates = []int{3, 10, 40, 200}, []float64{0.1, 0.5, 3, 30}
	}
	scenarios := fleetsim.Sweep(sizes, rates, drift, 1)
	var scores []score
	// Batches share promtool's start-up, within its limit on a query's samples.
	var batch []fleetsim.Run
	var processes int
	for i, s := range scenarios {
		run := s.Run()
		batch, processes = append(batch, run), processes+len(run.Processes)
		if processes > 400 || i == len(scenarios)-1 {
			scores = append(scores, scoreRules(t, fleetsim.CheckInterval, batch)...)
			batch, processes = nil, 0
		}
	}
	for _, nameOf := range []func(fleetsim.Scenario) string{
		func(s fleetsim.Scenario) string { return string(s.Kind) },
		func(s fleetsim.Scenario) string { return fmt.Sprintf("%d instances", s.Instances) },
		func(s fleetsim.Scenario) string { return fmt.Sprintf("%g requests a second", s.Rate) },
	} {
		var names []string
		groups := map[string][]score{}
		for i, s := range scenarios {
			if groups[nameOf(s)] == nil {
				names = append(names, nameOf(s))
			}
			groups[nameOf(s)] = append(groups[nameOf(s)], scores[i])
		}
		for _, name := range names {
			report(t, name, groups[name])
		}
	}
	return scores
}

func TestErrorOnSimulatedFleets(t *testing.T) {
	t.Parallel()
	scores := scoreSimulated(t, false)
	for k, ratio := range report(t, fmt.Sprintf("all %d fleets", len(scores)), scores) {
		assert.LessOrEqual(t, ratio, errorLimits[k], "p%s", percentiles[k])
	}
}

// A quiet tracker remembers more than a minute, so it lags a slow drift, and no
// rule can undo that. These fleets are held to the oracle, and only scored.
func TestErrorOnDriftingFleets(t *testing.T) {
	if !*sweep {
		t.Skip("pass -sweep")
	}
	t.Parallel()
	scores := scoreSimulated(t, true)
	report(t, fmt.Sprintf("all %d fleets", len(scores)), scores)
}

func TestErrorOnRecordedFleets(t *testing.T) {
	if *traces == "" {
		t.Skip("pass -traces FOLDER")
	}
	t.Parallel()
	paths, err := filepath.Glob(filepath.Join(*traces, "*.csv"))
	require.NoError(t, err)
	require.NotEmpty(t, paths, "no CSV file in %s; a relative path starts at dashboards/fleetrules", *traces)
	for _, path := range paths {
		run, err := fleetsim.Replay(path)
		require.NoError(t, err)
		report(t, run.Name, scoreRules(t, fleetsim.ScrapeInterval, []fleetsim.Run{run}))
	}
}
