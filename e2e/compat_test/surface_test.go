package compat_test

import (
	"encoding/json"
	"fmt"
	"net/http"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"
	"go.yaml.in/yaml/v3"

	"github.com/qewa-go/qewa/e2e/internal/demo"
)

// surface returns the names that users of the checkout at root can rely on, in
// order and one a line.
func surface(t *testing.T, root string) []string {
	names := slices.Concat(series(t, root), rules(t, root), dashboards(t, root), flags(t, root), routes(t, root))
	slices.Sort(names)
	return slices.Compact(names)
}

// series runs each probe in its module of the checkout.
func series(t *testing.T, root string) (names []string) {
	for module, probe := range map[string]string{".": "probe", "grpcqewa": "grpcprobe"} {
		if has(t, root, module) {
			probe, err := filepath.Abs(probe)
			require.NoError(t, err)
			printed, _ := run(t, filepath.Join(root, module), append([]string{"go", "run"}, glob(t, probe, "*.go")...)...)
			names = append(names, lines(printed)...)
		}
	}
	return names
}

// has is false for a directory that came after the checkout's release. If today's
// checkout lacks one, its names show as gone.
func has(t *testing.T, root, dir string) bool { return len(glob(t, root, dir)) > 0 }

// rules names each rule's file too, since Prometheus loads rules by file.
func rules(t *testing.T, root string) (names []string) {
	for _, path := range glob(t, root, "dashboards/prometheus/*.yml") {
		var file struct {
			Groups []struct {
				Rules []struct{ Record, Alert string }
			}
		}
		require.NoError(t, yaml.Unmarshal(read(t, path), &file), path)
		for _, group := range file.Groups {
			for _, rule := range group.Rules {
				names = append(names, fmt.Sprintf("rule %s %s", filepath.Base(path), rule.Record+rule.Alert))
			}
		}
	}
	return names
}

func dashboards(t *testing.T, root string) (names []string) {
	for _, path := range glob(t, root, "dashboards/grafana/dashboards/*.json") {
		var board struct{ UID string }
		require.NoError(t, json.Unmarshal(read(t, path), &board), path)
		names = append(names, "dashboard "+board.UID)
	}
	return names
}

var flagInHelp = regexp.MustCompile(`(?m)^  (-\S+)`)

func flags(t *testing.T, root string) (names []string) {
	for _, program := range []string{
		"cmd/qewa rules", "cmd/qewa score", "example_http", "example_hedging", "bench", "bench/fit", "dashboards/fleetrules", "e2e/soak",
	} {
		words := strings.Fields(program) // its folder, and its subcommand if it has one
		if !has(t, root, words[0]) {
			continue
		}
		stdout, stderr := run(t, filepath.Join(root, words[0]), slices.Concat([]string{"go", "run", "."}, words[1:], []string{"-help"})...)
		for _, match := range flagInHelp.FindAllStringSubmatch(stdout+stderr, -1) {
			names = append(names, "flag "+program+" "+match[1])
		}
	}
	return names
}

// A ServeMux cannot list its routes, so the demo is asked for each of these.
var demoRequests = []string{
	"GET /", "GET /page/live.js", "GET /live.json", "GET /metrics",
	"GET /api/fast", "GET /api/cache/key", "GET /api/search",
	"POST /incident/slow", "POST /incident/tail", "POST /incident/timeouts", "POST /incident/stalls", "POST /incident/none",
}

func routes(t *testing.T, root string) (names []string) {
	binary := filepath.Join(t.TempDir(), "example_http")
	run(t, root, "go", "build", "-o", binary, "./example_http")
	process := demo.StartBinary(t, binary, "-load=false")
	for _, line := range demoRequests {
		method, path, _ := strings.Cut(line, " ")
		request, err := http.NewRequestWithContext(t.Context(), method, process.URL+path, nil)
		require.NoError(t, err)
		response, err := http.DefaultClient.Do(request)
		require.NoError(t, err)
		require.NoError(t, response.Body.Close())
		// The demo fails a share of its requests on purpose, so a 5xx is an answer.
		if response.StatusCode/100 != 4 {
			names = append(names, "route "+line)
		}
	}
	return names
}

func glob(t *testing.T, dir, pattern string) []string {
	paths, err := filepath.Glob(filepath.Join(dir, pattern))
	require.NoError(t, err)
	return paths
}

func read(t *testing.T, path string) []byte {
	content, err := os.ReadFile(path)
	require.NoError(t, err)
	return content
}
