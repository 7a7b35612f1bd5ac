package main

import (
	"fmt"
	"io"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"testing/fstest"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

// writeRequests writes 2,400 requests, whose median is 16 ms, in the format of a row.
func writeRequests(t *testing.T, path, header string, row func(seconds, milliseconds float64) string) string {
	t.Helper()
	lines := []string{header}
	for i := range 2400 {
		lines = append(lines, row(float64(i)/10, float64(10+i*7%13)))
	}
	require.NoError(t, os.WriteFile(path, []byte(strings.Join(lines, "\n")), 0o600))
	return path
}

func writeClean(t *testing.T, dir string) string {
	return writeRequests(t, filepath.Join(dir, "mine.csv"), "t,seconds", func(at, ms float64) string { return fmt.Sprintf("%v,%v", at, ms/1000) })
}

func TestAUsersFileIsScoredHoweverItIsSaved(t *testing.T) {
	out := t.TempDir()
	score := func(args ...string) (table string) {
		var printed strings.Builder
		require.NoError(t, run(append(args, "-out", out), &printed, io.Discard))
		assert.Contains(t, printed.String(), "2400 requests in 239.9 seconds. Over all of them, p50 is 16.0 ms")
		_, table, _ = strings.Cut(printed.String(), "\nmethod")
		return table
	}
	clean := score("-file", writeClean(t, t.TempDir()))
	assert.Regexp(t, `classic histogram, 1 min +\S+, \w+ +\S+, worse +\S+, worse`, clean)
	assert.FileExists(t, filepath.Join(out, "mine.png"))

	saved := writeRequests(t, filepath.Join(t.TempDir(), "mine.txt"), "Export\ntimestamp;wait", func(at, ms float64) string {
		return fmt.Sprintf("%.0f;%.0f,0", 1.7e12+1000*at, ms)
	})
	assert.Equal(t, clean, score("-file", saved, "-latency-column", "wait", "-latency-unit", "ms"))
}

func TestNothingIsWrittenToTheManualUnasked(t *testing.T) {
	traces, repository, temporary := t.TempDir(), t.TempDir(), t.TempDir()
	file := writeClean(t, traces)
	require.NoError(t, os.CopyFS(repository, fstest.MapFS{"bench/page.md": {}, "docs/benchmarks.md": {}}))
	t.Chdir(filepath.Join(repository, "bench"))
	t.Setenv("TMPDIR", temporary)
	require.NoError(t, run([]string{"-only", "recorded", "-traces", traces}, io.Discard, io.Discard))
	require.NoError(t, run([]string{"-file", file}, io.Discard, io.Discard))

	docs, err := filepath.Glob("../docs/*")
	require.NoError(t, err)
	assert.Len(t, docs, 1)
	page, err := os.ReadFile("../docs/benchmarks.md")
	require.NoError(t, err)
	assert.Empty(t, page)
}

func TestRecordedSectionOutlivesARunWithoutTraces(t *testing.T) {
	traces, out := t.TempDir(), t.TempDir()
	writeClean(t, traces)

	require.NoError(t, run([]string{"-quick", "-out", out, "-only", "recorded", "-traces", traces}, io.Discard, io.Discard))
	require.NoError(t, run([]string{"-quick", "-out", out, "-only", "synthetic", "-no-peers"}, io.Discard, io.Discard))

	page, err := os.ReadFile(filepath.Join(out, "benchmarks.md"))
	require.NoError(t, err)
	assert.Contains(t, string(page), "- mine: source not known")
	assert.Contains(t, string(page), "`go -C bench run . -quick -only recorded -traces PATH`")
	assert.Contains(t, string(page), "<!-- begin cost -->\nNot run.")
	assert.Contains(t, string(page), "(img/incident.png)")
	assert.FileExists(t, filepath.Join(out, "img", "incident.png"))
	assert.NotContains(t, string(page), traces)
}

func TestBadArguments(t *testing.T) {
	t.Chdir(t.TempDir())
	for args, want := range map[string]string{
		"-only speed":        `-only has "speed", want any of cost, synthetic, scraped, recorded`,
		"-rows cold":         `-rows has "cold", want any of hot`,
		"-file a -only cost": "-file runs alone",
		"-file .":            "this is a folder",
		"-latency-unit h":    "want s, ms, us or ns",
		"-only recorded":     "needs -traces",
		"-traces absent":     "absent",
		"traces":             `unexpected argument "traces"`,
	} {
		assert.ErrorContains(t, run(strings.Fields(args), io.Discard, io.Discard), want)
	}
}

func TestRecordedRunsOnlyWithTraces(t *testing.T) {
	without, err := parseOptions(nil, io.Discard)
	require.NoError(t, err)
	assert.Contains(t, without.sections, "synthetic")
	assert.NotContains(t, without.sections, "recorded")
	with, err := parseOptions([]string{"-traces", "somewhere"}, io.Discard)
	require.NoError(t, err)
	assert.ElementsMatch(t, append(without.sections, "recorded", "quietRecorded"), with.sections)
}
