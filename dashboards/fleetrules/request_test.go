package main

import (
	"flag"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.yaml.in/yaml/v3"

	"github.com/qewa-go/qewa/internal/promrules"
)

// qewaRules returns what `qewa rules` prints with these flags. Its tests are
// here because the library's module has no YAML parser.
func qewaRules(t *testing.T, args string) string {
	t.Helper()
	flags := flag.NewFlagSet("", flag.ContinueOnError)
	request := promrules.AddFlags(flags)
	require.NoError(t, flags.Parse(strings.Fields(args)))
	text, err := request.Text("qewa rules " + args)
	require.NoError(t, err)
	return string(text)
}

func allShippedGroups(t *testing.T) (groups []ruleGroup) {
	for _, name := range shippedNames {
		groups = append(groups, parseRules(t, shippedRules(t, name))...)
	}
	return groups
}

func TestOneFileHasEveryShippedRuleButThePartsLeftOut(t *testing.T) {
	t.Parallel()
	for without, droppedGroups := range map[string][]string{
		"":                         nil,
		"routes":                   {"job_route:", "job_method:"},
		"hosts":                    {"job_host:"},
		"grpc":                     {"qewa_grpc_"},
		"alerts,routes,hosts,grpc": {"qewa-", "job_route:", "job_host:", "qewa_grpc_"},
	} {
		want := slices.DeleteFunc(allShippedGroups(t), func(g ruleGroup) bool {
			return slices.ContainsFunc(droppedGroups, func(name string) bool { return strings.Contains(g.Name, name) })
		})
		text := qewaRules(t, "-without="+without)
		got := parseRules(t, text)
		if strings.Contains(without, "alerts") {
			require.Len(t, got, 1)
			assert.Subset(t, want[0].Rules, got[0].Rules)
			assert.True(t, slices.ContainsFunc(got[0].Rules, func(r rule) bool { return r.Record == overallRecord }))
			assert.NotContains(t, text, "alert:")
		} else {
			assert.Equal(t, want, got, without)
		}

		file := filepath.Join(t.TempDir(), "qewa-rules.yml")
		require.NoError(t, os.WriteFile(file, []byte(text), 0o600))
		output, err := promtool(t, "check", "rules", "--lint-fatal", file).CombinedOutput()
		assert.NoError(t, err, "%s", output)
	}
}

func TestAPrometheusRulesLabelsStayText(t *testing.T) {
	var resource struct {
		Metadata struct{ Labels map[string]any } // any, to see a value that YAML takes for a number
	}
	text := qewaRules(t, "-prometheusrule -label release=true -label example.com/tier=1 -label empty=")
	require.NoError(t, yaml.Unmarshal([]byte(text), &resource))
	assert.Equal(t, map[string]any{"app.kubernetes.io/name": "qewa", "release": "true", "example.com/tier": "1", "empty": ""}, resource.Metadata.Labels)
	assertResource(t, text, "qewa", allShippedGroups(t))
}

// An error in evaluating any rule fails the query.
func TestEveryRuleRunsWithInstancesKeptApart(t *testing.T) {
	t.Parallel()
	h := history{rules: qewaRules(t, "-by instance -without grpc,routes,hosts"), sampleEvery: tick, evaluateEvery: time.Minute}
	for instance, median := range map[string]float64{"a": 0.2, "b": 2, "c": 2} {
		p := process{labels: fmt.Sprintf(`job="shop", instance=%q, status_class="2xx"`, instance), rate: 20, median: median}
		h.inputs = append(h.inputs, p.inputs(overall, scraping)...)
	}
	q := query{`ALERTS{alertname="QewaTailLatencyHigh", alertstate="firing"}`, 10 * time.Minute}
	var alerted []string
	for _, s := range h.ask(t, q)[q] {
		alerted = append(alerted, s.labels["instance"])
	}
	assert.ElementsMatch(t, []string{"b", "c"}, alerted)
}
