package main

import (
	"os"
	"path/filepath"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestCommittedJSONIsCurrent(t *testing.T) {
	generated := t.TempDir()
	require.NoError(t, write(generated))
	for _, committed := range []string{"../grafana/dashboards", "../../cmd/qewa/grafana"} {
		assert.Equal(t, readDir(t, generated), readDir(t, committed), "run `go generate ./...` in dashboards/")
	}
}

func readDir(t *testing.T, dir string) map[string]string {
	t.Helper()
	entries, err := os.ReadDir(dir)
	require.NoError(t, err)
	files := map[string]string{}
	for _, entry := range entries {
		content, err := os.ReadFile(filepath.Join(dir, entry.Name()))
		require.NoError(t, err)
		files[entry.Name()] = string(content)
	}
	return files
}
