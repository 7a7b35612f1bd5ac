package main

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
	"go.yaml.in/yaml/v3"
)

// An input is a series in promtool's notation.
type input struct{ Series, Values string }

// A query is an instant query.
type query struct {
	Expr string
	At   time.Duration `yaml:"eval_time"`
}

// A sample is one element of a query's result.
type sample struct {
	labels map[string]string
	value  float64
}

// A history is what Prometheus stored, and the rules that it ran meanwhile.
type history struct {
	rules                      string
	inputs                     []input
	sampleEvery, evaluateEvery time.Duration
}

var shippedNames = []string{"rules.yml", "fleet.yml", "grpc.yml"}

type ruleGroup struct {
	Name  string
	Rules []rule
}

type rule struct {
	Record, Alert, Expr, For string            `yaml:",omitempty"`
	Labels, Annotations      map[string]string `yaml:",omitempty"`
}

func parseRules(t *testing.T, text string) []ruleGroup {
	t.Helper()
	var file struct{ Groups []ruleGroup }
	decoder := yaml.NewDecoder(strings.NewReader(text))
	decoder.KnownFields(true)
	require.NoError(t, decoder.Decode(&file))
	require.NotEmpty(t, file.Groups)
	return file.Groups
}

func formatRules(t *testing.T, groups []ruleGroup) string {
	t.Helper()
	text, err := yaml.Marshal(struct{ Groups []ruleGroup }{groups})
	require.NoError(t, err)
	return string(text)
}

func shippedRules(t *testing.T, name string) string {
	t.Helper()
	text, err := os.ReadFile(filepath.Join("../prometheus", name))
	require.NoError(t, err)
	return string(text)
}

func promtool(t *testing.T, args ...string) *exec.Cmd {
	t.Helper()
	if _, err := exec.LookPath("promtool"); err != nil {
		const message = "promtool is not on PATH: install Prometheus (Debian: apt-get install prometheus)"
		if os.Getenv("CI") == "true" {
			t.Fatal(message)
		}
		t.Skip(message)
	}
	return exec.CommandContext(t.Context(), "promtool", args...)
}

var (
	printedResult = regexp.MustCompile(`expr: (".*"), time: (\S+),\s+exp: ?nil\s+got: ?(.*)`)
	printedSample = regexp.MustCompile(`\{((?:\w+="(?:[^"\\]|\\.)*"(?:, )?)*)\} ([^,]+)`)
	printedLabel  = regexp.MustCompile(`(\w+)=("(?:[^"\\]|\\.)*")`)
)

// ask returns the results of the queries. Promtool prints a result only if it is
// unexpected, so each query is written as a test that expects nothing.
func (h history) ask(t *testing.T, queries ...query) map[query][]sample {
	t.Helper()
	type test struct {
		Interval time.Duration
		Inputs   []input `yaml:"input_series"`
		Queries  []query `yaml:"promql_expr_test"`
	}
	// Without this answer, an early failure would look like empty results.
	proof := query{Expr: "vector(1)"}
	text, err := yaml.Marshal(struct {
		RuleFiles []string      `yaml:"rule_files"`
		Interval  time.Duration `yaml:"evaluation_interval"`
		Tests     []test
	}{[]string{"rules.yml"}, h.evaluateEvery, []test{{h.sampleEvery, h.inputs, append([]query{proof}, queries...)}}})
	require.NoError(t, err)
	dir := t.TempDir()
	require.NoError(t, os.WriteFile(filepath.Join(dir, "rules.yml"), []byte(h.rules), 0o600))
	require.NoError(t, os.WriteFile(filepath.Join(dir, "test.yml"), text, 0o600))
	output, _ := promtool(t, "test", "rules", filepath.Join(dir, "test.yml")).CombinedOutput()

	results := map[query][]sample{}
	for _, match := range printedResult.FindAllStringSubmatch(string(output), -1) {
		at, err := time.ParseDuration(match[2])
		require.NoError(t, err)
		results[query{unquote(t, match[1]), at}] = parseSamples(t, match[3])
	}
	if len(results[proof]) == 0 || strings.Contains(string(output), "err:") {
		t.Fatalf("promtool failed:\n%.2000s", output)
	}
	return results
}

func parseSamples(t *testing.T, text string) (samples []sample) {
	t.Helper()
	for _, match := range printedSample.FindAllStringSubmatch(text, -1) {
		value, err := strconv.ParseFloat(match[2], 64)
		require.NoError(t, err)
		s := sample{map[string]string{}, value}
		for _, pair := range printedLabel.FindAllStringSubmatch(match[1], -1) {
			s.labels[pair[1]] = unquote(t, pair[2])
		}
		samples = append(samples, s)
	}
	require.NotEmpty(t, samples, "cannot read %q", text)
	return samples
}

func unquote(t *testing.T, quoted string) string {
	t.Helper()
	text, err := strconv.Unquote(quoted)
	require.NoError(t, err)
	return text
}

var percentiles = [3]string{"50", "90", "99"}

// labelSet returns the inputs of one label set of base_seconds. The gauges are
// p50, p90, p99 and the maximum, and one without values is left out.
func labelSet(base, labels, counter string, gauges [4]string) []input {
	inputs := []input{{fmt.Sprintf("%s_qewa_observations_total{%s}", base, labels), counter}}
	for k, values := range gauges {
		series := fmt.Sprintf("%s_qewa_max_seconds{%s}", base, labels)
		if k < len(percentiles) {
			series = fmt.Sprintf("%s_qewa_seconds{%s, percentile=%q}", base, labels, percentiles[k])
		}
		if values != "" {
			inputs = append(inputs, input{series, values})
		}
	}
	return inputs
}
