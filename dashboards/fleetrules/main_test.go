package main

import (
	"encoding/json"
	"io"
	"os"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.yaml.in/yaml/v3"
)

func generate(t *testing.T, args ...string) string {
	t.Helper()
	var stdout strings.Builder
	require.NoError(t, run(args, &stdout, t.Output()))
	return stdout.String()
}

func TestShippedFilesAreCurrentAndPassPrometheusLint(t *testing.T) {
	dir := t.TempDir()
	generate(t, "-shipped", dir)
	for _, name := range shippedNames {
		generated, err := os.ReadFile(dir + "/" + name)
		require.NoError(t, err)
		assert.Equal(t, strings.Replace(string(generated), dir, "../prometheus", 1), shippedRules(t, name), "run `go generate ./...` in dashboards/")
		output, err := promtool(t, "check", "rules", "--lint-fatal", dir+"/"+name).CombinedOutput()
		assert.NoError(t, err, "%s", output)
	}
}

func TestThePrometheusRuleIsCurrentAndHasEveryShippedGroup(t *testing.T) {
	dir := t.TempDir()
	generate(t, "-shipped", dir, "-prometheusrule")
	generated, err := os.ReadFile(dir + "/prometheusrule.yml")
	require.NoError(t, err)
	shipped := shippedRules(t, "../kubernetes/prometheusrule.yml")
	assert.Equal(t, strings.Replace(string(generated), dir, "../kubernetes", 1), shipped, "run `go generate ./...` in dashboards/")

	assertResource(t, shipped, "qewa", allShippedGroups(t))
	// kubectl apply keeps a copy in an annotation, which holds 256 KiB.
	assert.Less(t, len(shipped), 200<<10)
	var resource any
	require.NoError(t, yaml.Unmarshal([]byte(shipped), &resource))
	annotation, err := json.Marshal(resource)
	require.NoError(t, err)
	assert.Less(t, len(annotation), 240<<10, "the copy is JSON, whose escapes make it longer")

	assertResource(t, generate(t, "-metric", "Pay:time_seconds", "-by", "card_type", "-prometheusrule"), "qewa-pay-time-seconds-card-type",
		parseRules(t, generate(t, "-metric", "Pay:time_seconds", "-by", "card_type")))
}

func assertResource(t *testing.T, text, name string, groups []ruleGroup) {
	t.Helper()
	var resource struct {
		APIVersion string `yaml:"apiVersion"`
		Kind       string
		Metadata   struct{ Name string }
		Spec       struct{ Groups []ruleGroup }
	}
	require.NoError(t, yaml.Unmarshal([]byte(text), &resource))
	assert.Equal(t, "monitoring.coreos.com/v1 PrometheusRule "+name, resource.APIVersion+" "+resource.Kind+" "+resource.Metadata.Name)
	assert.Equal(t, groups, resource.Spec.Groups)
}

func TestRulesForAUsersMetric(t *testing.T) {
	t.Parallel()
	processes := []process{
		{labels: `job="shop", instance="a", method="card", country="de"`, rate: 20, median: 0.2},
		{labels: `job="shop", instance="a", method="card", country="fr"`, rate: 5, median: 0.5},
		{labels: `job="shop", instance="b", method="card", country="de"`, rate: 10, median: 0.3},
	}
	for name, c := range map[string]struct {
		args, base, record string
		rename             []string
	}{
		"by job":               {"-metric pay_seconds", "pay", "job:pay_seconds:fleet", nil},
		"by a label":           {"-metric pay_seconds -by job,method", "pay", `job_method:pay_seconds:fleet{method="card"}`, nil},
		"by a default label":   {"-metric pay_seconds -by cluster", "pay", "job_cluster:pay_seconds:fleet", nil},
		"renamed":              {"-metric pay_seconds -record pay:all", "pay", "pay:all", nil},
		"another unit":         {"-metric body_bytes", "body", "job:body_bytes:fleet", []string{"_seconds", "_bytes"}},
		"no unit":              {"-metric batch_rows", "batch_rows", "job:batch_rows:fleet", []string{"_seconds", ""}},
		"total, from promqewa": {"-metric pay_total_time_seconds", "pay_total_time", "job:pay_total_time_seconds:fleet", nil},
		"total, from otelqewa": {
			"-metric pay_total_time_seconds", "pay_total_time", "job:pay_total_time_seconds:fleet",
			[]string{"pay_total_time_qewa_observations", "pay_time_qewa_observations"},
		},
	} {
		t.Run(name, func(t *testing.T) {
			h := history{rules: generate(t, strings.Fields(c.args)...), sampleEvery: tick, evaluateEvery: time.Minute}
			for _, p := range processes {
				for _, in := range p.inputs(c.base, scraping) {
					h.inputs = append(h.inputs, input{strings.NewReplacer(c.rename...).Replace(in.Series), in.Values})
				}
			}
			q := query{c.record, 2 * time.Minute}
			assertMixes(t, h.ask(t, q)[q], processes...)
		})
	}
}

func TestFlagsAllowForRarerReportsAndLongerWindows(t *testing.T) {
	t.Parallel()
	p := process{labels: `job="shop"`, rate: 20, median: 0.2}
	for _, flag := range []string{"-interval=2m", "-window=10m"} {
		h := history{generate(t, "-metric=pay_seconds", flag), p.inputs("pay", transport{reportEvery: 8}), tick, tick}
		q := query{"job:pay_seconds:fleet", 6*time.Minute - tick}
		assertMixes(t, h.ask(t, q)[q], p)
	}
}

func TestShippedRulesCanKeepClustersApart(t *testing.T) {
	t.Parallel()
	dir := t.TempDir()
	generate(t, "-shipped", dir, "-by", "cluster")
	rules, err := os.ReadFile(dir + "/fleet.yml")
	require.NoError(t, err)
	east, west := process{labels: `cluster="east"`, rate: 5, median: 0.1}, process{labels: `cluster="west"`, rate: 5, median: 1}
	h := history{string(rules), slices.Concat(east.inputs(overall, scraping), west.inputs(overall, scraping)), tick, time.Minute}
	q := query{overallRecord + `{cluster="east"}`, 2 * time.Minute}
	assertMixes(t, h.ask(t, q)[q], east)
}

func TestAlertsThatWereWrittenByHandAreNotOverwritten(t *testing.T) {
	dir := t.TempDir()
	const own = "# My own limits.\ngroups: []\n"
	require.NoError(t, os.WriteFile(dir+"/rules.yml", []byte(own), 0o600))
	var stderr strings.Builder
	require.NoError(t, run([]string{"-shipped", dir, "-by", "instance"}, io.Discard, &stderr))
	assert.Contains(t, stderr.String(), "left as it is")
	kept, err := os.ReadFile(dir + "/rules.yml")
	require.NoError(t, err)
	assert.Equal(t, own, string(kept))
	assert.FileExists(t, dir+"/fleet.yml")
}

func TestBadFlagsAreExplainedAndWriteNothing(t *testing.T) {
	dir := t.TempDir()
	for args, want := range map[string]string{
		"":                                           "-metric is missing",
		"pay_seconds":                                `unexpected argument "pay_seconds"`,
		"-metric pay.duration":                       "its name in Prometheus",
		"-metric pay_qewa_seconds":                   "without qewa's part",
		"-metric pay -by http.route":                 `-by has "http.route"`,
		"-metric pay -by a)":                         `-by has "a)"`,
		"-metric pay -by __name__":                   `-by has "__name__"`,
		"-metric pay -by percentile":                 "kept apart already",
		"-metric pay -by a,a":                        "kept apart already",
		"-metric pay -record a-b":                    `-record is "a-b"`,
		"-metric pay -window 0":                      "-window is 0s",
		"-metric pay -interval 10m":                  "-interval is 10m",
		"-metric pay -by qewa_bound":                 `-by has "qewa_bound"`,
		"-metric pay -apart a.b":                     `-apart has "a.b"`,
		"-metric pay_seconds -limit 0":               "-limit is 0s",
		"-metric pay_bytes -limit 1s":                "does not end in a unit of time",
		"-objective 99 -shipped " + dir:              "-objective is 99",
		"-objective 0.9 -shipped " + dir:             "-objective is 0.9",
		"-objective NaN -shipped " + dir:             "-objective is NaN",
		"-metric pay_seconds -limit 1s -by severity": "a label of its own",
		"-metric pay -objective 0.999":               "-objective is for",
		"-metric pay -shipped " + dir:                "neither -metric nor -record",
		"-by http_route -shipped " + dir:             "kept apart already",
		"-by grpc_method -shipped " + dir:            "kept apart already",
		"-shipped " + dir + "/no/such/place":         "no such file",
	} {
		var stdout strings.Builder
		assert.ErrorContains(t, run(strings.Fields(args), &stdout, io.Discard), want, args)
		assert.Empty(t, stdout.String(), args)
	}
	written, err := os.ReadDir(dir)
	require.NoError(t, err)
	assert.Empty(t, written)
}
