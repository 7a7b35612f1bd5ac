// Package outside_test uses qewa as a new user would, from a module of its own.
package outside_test

import (
	"bytes"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"golang.org/x/mod/module"
	"golang.org/x/mod/zip"

	"github.com/qewa-go/qewa/e2e/internal/demo"
)

var release = module.Version{Path: "github.com/qewa-go/qewa", Version: "v0.1.0"}

// manualCheckout is how the manual spells the folder of a checkout.
const manualCheckout = "/path/to/qewa"

func run(t *testing.T, dir string, env []string, command ...string) string {
	t.Helper()
	cmd := exec.Command(command[0], command[1:]...)
	cmd.Dir, cmd.Env = dir, append(os.Environ(), env...)
	var stderr bytes.Buffer
	cmd.Stderr = &stderr
	stdout, err := cmd.Output()
	require.NoError(t, err, "%v\n%s", command, &stderr)
	return strings.TrimSpace(string(stdout))
}

// checkout returns the working tree's root.
func checkout(t *testing.T) string {
	root, err := filepath.Abs(filepath.Join("..", ".."))
	require.NoError(t, err)
	return root
}

// host returns a clone of the last commit, and a GOPROXY for its dependencies. That
// is this machine's module cache, so no question about our own module leaves the machine.
func host(t *testing.T) (repository, dependencies string) {
	repository = filepath.Join(t.TempDir(), "qewa")
	run(t, ".", nil, "git", "clone", "--quiet", "../..", repository)
	run(t, repository, nil, "git", "checkout", "--quiet", "-B", "main") // Go looks for a commit only on branches and tags
	for _, library := range []string{".", "grpcqewa"} {
		run(t, filepath.Join(repository, library), nil, "go", "mod", "tidy", "-diff")
	}
	return repository, "file://" + filepath.Join(run(t, ".", nil, "go", "env", "GOMODCACHE"), "cache", "download")
}

// newMachine returns the environment of a user with an empty module cache.
func newMachine(t *testing.T, bin string) []string {
	return []string{
		"GOMODCACHE=" + t.TempDir(), "GOBIN=" + bin, "GOSUMDB=off",
		"GOFLAGS=-modcacherw -trimpath -buildvcs=false", // removable, and built once for all tests
	}
}

// This installs the last commit as if it were hosted: with an empty module cache,
// and with no replace directive.
func TestANewUserCanInstallIt(t *testing.T) {
	repository, dependencies := host(t)
	run(t, repository, nil, "git", "tag", "--force", release.Version)

	for name, source := range map[string][]string{
		"git URL": {
			"GOPROXY=" + dependencies, "GONOPROXY=" + release.Path,
			"GIT_CONFIG_COUNT=1",
			"GIT_CONFIG_KEY_0=url.file://" + repository + ".insteadOf",
			"GIT_CONFIG_VALUE_0=https://" + release.Path,
		},
		"module zip": {"GOPROXY=file://" + proxyFor(t, repository) + "," + dependencies, "GONOPROXY=none"},
	} {
		t.Run(name, func(t *testing.T) {
			bin := t.TempDir()
			env := slices.Concat(source, newMachine(t, bin))
			buildPrograms(t, repository, env)

			run(t, t.TempDir(), env, "go", "install", release.Path+"/cmd/qewa@"+release.Version)
			assert.Contains(t, run(t, t.TempDir(), nil, filepath.Join(bin, "qewa"), "dashboards"), "http.json")

			run(t, t.TempDir(), env, "go", "install", release.Path+"/example_http@"+release.Version)
			process := demo.StartBinary(t, filepath.Join(bin, "example_http"))
			assert.EventuallyWithT(t, func(c *assert.CollectT) {
				assert.Contains(c, process.Metrics(t), "http_server_request_duration_qewa_seconds")
			}, 30*time.Second, 100*time.Millisecond)
		})
	}
}

// proxyFor returns a folder in GOPROXY's layout with the release in it.
func proxyFor(t *testing.T, repository string) string {
	proxy := t.TempDir()
	versions := filepath.Join(proxy, release.Path, "@v")
	require.NoError(t, os.MkdirAll(versions, 0o755))

	var archive bytes.Buffer
	require.NoError(t, zip.CreateFromVCS(&archive, release, repository, release.Version, ""))
	goMod, err := os.ReadFile(filepath.Join(repository, "go.mod"))
	require.NoError(t, err)
	for name, content := range map[string][]byte{
		"list":                    []byte(release.Version + "\n"),
		release.Version + ".info": []byte(`{"Version": "` + release.Version + `"}`),
		release.Version + ".mod":  goMod,
		release.Version + ".zip":  archive.Bytes(),
	} {
		require.NoError(t, os.WriteFile(filepath.Join(versions, name), content, 0o644))
	}
	return proxy
}

// buildPrograms checks that each of the README's programs builds, and compiles
// nothing of an exporter that it does not use.
func buildPrograms(t *testing.T, repository string, env []string) {
	const prometheus, openTelemetry = "github.com/prometheus/", "go.opentelemetry.io/"
	for name, want := range map[string]struct {
		library     string
		notCompiled []string
	}{
		"prometheus":    {"promqewa", []string{openTelemetry}},
		"opentelemetry": {"otelqewa", []string{prometheus}},
		"inprocess":     {"core", []string{prometheus, openTelemetry, "github.com/puzpuzpuz/", "golang.org/x/"}},
	} {
		app := t.TempDir()
		require.NoError(t, os.CopyFS(app, os.DirFS(filepath.Join(repository, "e2e", "readme", name))))
		run(t, app, env, "go", "mod", "init", "example.com/app")
		run(t, app, env, "go", "get", release.String())
		run(t, app, env, "go", "mod", "tidy")
		run(t, app, env, "go", "build", ".")

		compiled := run(t, app, env, "go", "list", "-deps", release.Path+"/"+want.library)
		assert.Contains(t, compiled, release.Path+"/core")
		for _, prefix := range want.notCompiled {
			assert.NotContains(t, compiled, prefix, "the dependencies of %s", want.library)
		}
	}
}
