package report

import (
	"math"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestPageKeepsSectionsThatDidNotRun(t *testing.T) {
	const layout = "{{.aSummary}}\n{{.bSummary}}\n{{.a}}\n{{.b}}"
	names := []string{"a", "b"}
	first, err := Page(layout, names, map[string]Section{"a": {Summary: "short a", Body: "long {{a}}"}}, "")
	require.NoError(t, err)
	assert.Equal(t, 2, strings.Count(first, "Not run."))

	second, err := Page(layout, names, map[string]Section{"b": {Summary: "short b", Body: "long b"}}, strings.ReplaceAll(first, "\n", "\r\n"))
	require.NoError(t, err)
	assert.Equal(t, strings.Replace(strings.Replace(first, "Not run.", "short b", 1), "Not run.", "long b", 1), second)

	_, err = Page(layout, names, nil, strings.Replace(second, "<!-- end b -->", "", 1))
	assert.ErrorContains(t, err, "only one of the lines <!-- begin b --> and <!-- end b -->")
}

func TestFillRefusesAMissingField(t *testing.T) {
	_, err := Fill("{{.absent}}", Fields{})
	assert.ErrorContains(t, err, "absent")
}

func TestVerdicts(t *testing.T) {
	targets := Targets{
		{Name: "at", Measured: 0.5, Limit: 0.5},
		{Name: "just over", Measured: 0.501, Limit: 0.5},
		{Name: "noisy, under", Measured: 0.48, Noise: 0.03, Limit: 0.5},
		{Name: "noisy, over", Measured: 0.52, Noise: 0.03, Limit: 0.5},
		{Name: "broken", Measured: math.NaN(), Limit: 1},
		{Name: "absent", Limit: 1, Unmeasurable: "one core"},
	}
	assert.Equal(t, 2, strings.Count(targets.Table(), "**missed**"))
	assert.Contains(t, targets.Table(), "| at |  | 0.50 | 0.50 | met |")
	assert.Contains(t, targets.Table(), "| just over |  | 0.5010 | 0.50 | **missed** |")
	assert.Contains(t, targets.Table(), "| broken |  | NaN | 1.00 | **missed** |")
	assert.Contains(t, targets.Table(), "| absent |  |  | 1.00 | not measured: one core |")
	assert.Contains(t, targets.Table(), "| noisy, under |  | 0.48 ±0.03 | 0.50 | tied |")
	assert.Contains(t, targets.Table(), "| noisy, over |  | 0.52 ±0.03 | 0.50 | tied |")
}

func TestNumber(t *testing.T) {
	for v, want := range map[float64]string{0.456: "0.46", 9.999: "10.0", 99.96: "100", 1234567.4: "1,234,567", -123: "-123"} {
		assert.Equal(t, want, Number(v))
	}
}

func TestCounted(t *testing.T) {
	for n, want := range map[int]string{0: "0 tasks", 1: "1 task", 1000: "1,000 tasks"} {
		assert.Equal(t, want, Counted(n, "task"))
	}
}

func TestEscape(t *testing.T) {
	assert.Equal(t, `a\|b \*&lt;!-- end`, Escape("a|b\n*<!-- end"))
}
