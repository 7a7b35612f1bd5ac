//go:build unix

package outside_test

import (
	"encoding/json"
	"os"
	"path/filepath"
	"regexp"
	"testing"
	"time"

	"github.com/prometheus/client_golang/api"
	promapi "github.com/prometheus/client_golang/api/prometheus/v1"
	"github.com/prometheus/common/model"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/qewa-go/qewa/e2e/internal/manual"
	"github.com/qewa-go/qewa/e2e/internal/process"
)

// This goes as far as Grafana, which CI does not have. Besides the checkout and the
// ports, it changes only the intervals of 15 s, to save a minute.
func TestGettingStartedWorksInAnEmptyFolder(t *testing.T) {
	process.RequirePrometheus(t)
	root, folder, bin := checkout(t), t.TempDir(), t.TempDir()
	app, prometheus := freeAddress(t), freeAddress(t)
	changes := []string{manualCheckout, "'" + root + "'", readmeAddress, app, "127.0.0.1:9090", prometheus, ": 15s", ": 1s"}
	readme, page := manual.Read(t, "README.md").Replace(changes...), manual.Read(t, "docs/start.md").Replace(changes...)
	run(t, root, nil, "go", "mod", "tidy", "-diff")
	env := append([]string{"GOBIN=" + bin, "PATH=" + bin + ":" + os.Getenv("PATH"), "no_proxy=*"}, offline...)
	shell := func(script string) string { return run(t, folder, env, "sh", "-ec", script) }
	save := func(name, text string) {
		require.NoError(t, os.WriteFile(filepath.Join(folder, name), []byte(text), 0o644))
	}

	shell(page.Block(t, "sh", "install ./cmd/qewa"))

	save("main.go", readme.Block(t, "go", "promqewa.Middleware"))
	serve(t, folder, env, readme.Block(t, "sh", "go mod init"), app)
	serve(t, folder, env, page.Block(t, "sh", "while sleep"), app)

	shell(page.Block(t, "sh", "qewa rules"))
	save("prometheus.yml", page.Block(t, "yaml", "rule_files"))
	serve(t, folder, env, page.Block(t, "sh", "--config.file"), prometheus)
	client, err := api.NewClient(api.Config{Address: "http://" + prometheus})
	require.NoError(t, err)
	query := page.Block(t, "promql", ":fleet")
	assert.EventuallyWithT(t, func(c *assert.CollectT) {
		result, _, _, err := promapi.NewAPI(client).Query(t.Context(), query, time.Now())
		require.NoError(c, err)
		require.Len(c, result, 1)
		p99 := result.(model.Vector)[0]
		assert.EqualValues(c, "app", p99.Metric["job"])
		assert.True(c, 0 < p99.Value && p99.Value < 1, "p99 is %v", p99.Value)
	}, 2*time.Minute, time.Second)

	shell(page.Block(t, "sh", "qewa dashboards"))
	upload := regexp.MustCompile("upload\\s+`(\\S+)`").FindStringSubmatch(string(page))
	require.NotNil(t, upload, "the page names no file to upload")
	var dashboard struct{ UID string }
	require.NoError(t, json.Unmarshal([]byte(shell("cat "+upload[1])), &dashboard))
	assert.Equal(t, "qewa-http", dashboard.UID)
}
