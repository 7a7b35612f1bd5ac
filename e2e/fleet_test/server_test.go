// Package fleet_test runs the fleet rules in a real Prometheus that scrapes real
// services.
package fleet_test

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/prometheus/client_golang/api"
	promapi "github.com/prometheus/client_golang/api/prometheus/v1"
	"github.com/prometheus/common/model"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/qewa-go/qewa/e2e/internal/demo"
	"github.com/qewa-go/qewa/e2e/internal/process"
)

// patience bounds each wait. A run that passes needs a fraction of it.
const patience = 2 * time.Minute

func TestMain(m *testing.M) { demo.Main(m) }

// qewaRules returns what `qewa rules` prints.
func qewaRules(t *testing.T, args ...string) string {
	t.Helper()
	cmd := exec.CommandContext(t.Context(), "go", append([]string{"-C", "../..", "run", "./cmd/qewa", "rules"}, args...)...)
	cmd.Stderr = t.Output()
	output, err := cmd.Output()
	require.NoError(t, err)
	return string(output)
}

type server struct {
	promapi.API
	url string
}

// startPrometheus scrapes the targets as the job "demo", and evaluates the rules,
// once in each interval.
func startPrometheus(t *testing.T, interval time.Duration, rules string, targets ...string) server {
	t.Helper()
	process.RequirePrometheus(t)
	dir := t.TempDir()
	for name, text := range map[string]string{
		"rules.yml": rules,
		"prometheus.yml": fmt.Sprintf(`global: {scrape_interval: %[1]s, evaluation_interval: %[1]s}
rule_files: [rules.yml]
scrape_configs: [{job_name: demo, static_configs: [{targets: ["%[2]s"]}]}]`, interval, strings.Join(targets, `", "`)),
	} {
		require.NoError(t, os.WriteFile(filepath.Join(dir, name), []byte(text), 0o600))
	}
	addr := process.Start(t, patience, process.PrometheusReady, "prometheus", "--web.listen-address=127.0.0.1:0",
		"--config.file="+filepath.Join(dir, "prometheus.yml"), "--storage.tsdb.path="+filepath.Join(dir, "data"))[1]
	s := server{url: "http://" + addr}
	client, err := api.NewClient(api.Config{Address: s.url})
	require.NoError(t, err)
	s.API = promapi.NewAPI(client)
	return s
}

// value returns the result of a query that must have exactly one.
func (s server) value(t *testing.T, c require.TestingT, query string, at time.Time) float64 {
	result, _, _, err := s.Query(t.Context(), query, at)
	require.NoError(c, err)
	require.Len(c, result, 1, query)
	return float64(result.(model.Vector)[0].Value)
}

func eventually(t *testing.T, check func(*assert.CollectT)) {
	t.Helper()
	require.EventuallyWithT(t, check, patience, time.Second)
}
