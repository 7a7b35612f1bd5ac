//go:build unix

package outside_test

import (
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/qewa-go/qewa/e2e/internal/manual"
)

// The test changes only the README's checkout and this address, which becomes a free port.
const readmeAddress = "127.0.0.1:8080"

// offline is enough for a user's module once the checkout's has been tidied.
var offline = []string{"GOPROXY=off", "GOSUMDB=off"}

// Every whole program in the README is saved in an empty folder, and then the
// README's own commands are typed.
func TestTheREADMEWorksWhenFollowedLiterally(t *testing.T) {
	root := checkout(t)
	readme := manual.Read(t, "README.md").Replace(manualCheckout, "'"+root+"'")
	run(t, root, nil, "go", "mod", "tidy", "-diff")

	programs := readme.Blocks("go", "package main")
	require.NotEmpty(t, programs, "the README has no whole program")
	for _, program := range programs {
		library := regexp.MustCompile(release.Path + `/(\w+)"`).FindStringSubmatch(program)
		require.NotNil(t, library, "this program does not import qewa:\n%s", program)
		t.Run(library[1], func(t *testing.T) {
			address, app := freeAddress(t), t.TempDir()
			moved := strings.NewReplacer(readmeAddress, address)
			require.NoError(t, os.WriteFile(filepath.Join(app, "main.go"), []byte(moved.Replace(program)), 0o644))

			steps := commands(t, readme, "go mod init")
			for _, step := range steps[:len(steps)-1] {
				run(t, app, offline, "sh", "-c", step)
			}
			start := steps[len(steps)-1]
			if !strings.Contains(program, "ListenAndServe") {
				assert.Equal(t, "p99 in seconds: 0.042", run(t, app, offline, "sh", "-c", start))
				return
			}

			require.Contains(t, program, readmeAddress)
			serve(t, app, offline, start, address)
			var output string
			for _, step := range commands(t, readme, "curl ") {
				require.Contains(t, step, readmeAddress)
				output += run(t, app, []string{"no_proxy=*"}, "sh", "-c", moved.Replace(step)) + "\n"
			}
			assert.Contains(t, output, "user 7")
			assert.Regexp(t, `http_server_request_duration_overall_qewa_seconds\{.*percentile="99",status_class="2xx"\} \d`, output)

			// There have been scrapes by now, and only the one request may count.
			metrics := run(t, app, []string{"no_proxy=*"}, "curl", "-s", address+"/metrics")
			assert.Regexp(t, `(?m)_duration_overall_qewa_observations_total\{.*status_class="2xx"\} 1$`, metrics)
			assert.Contains(t, metrics, `http_route="/users/{id}"`)
			if library[1] == "promqewa" { // OpenTelemetry's exporter adds labels of its own
				for line := range strings.Lines(readme.Block(t, "text", "_qewa_")) {
					series, _, _ := strings.Cut(line, " ")
					assert.Contains(t, metrics, "\n"+series+" ", "the README's sample of /metrics")
				}
			}
		})
	}
}

// commands returns the lines of the one shell block that contains a text.
func commands(t *testing.T, page manual.Page, containing string) []string {
	return slices.DeleteFunc(strings.Split(page.Block(t, "sh", containing), "\n"), func(line string) bool { return line == "" })
}

func freeAddress(t *testing.T) string {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	require.NoError(t, err)
	require.NoError(t, listener.Close())
	return listener.Addr().String()
}

// serve starts a command, waits until it listens, and ends it with the test.
func serve(t *testing.T, dir string, env []string, command, address string) {
	cmd := exec.Command("sh", "-c", command)
	cmd.Dir, cmd.Env, cmd.Stderr = dir, append(os.Environ(), env...), t.Output()
	// The server is a child of "go run", so it is ended through their group.
	cmd.SysProcAttr = &syscall.SysProcAttr{Setpgid: true}
	require.NoError(t, cmd.Start())
	ended := make(chan struct{})
	go func() {
		_ = cmd.Wait()
		close(ended)
	}()
	t.Cleanup(func() {
		_ = syscall.Kill(-cmd.Process.Pid, syscall.SIGTERM)
		<-ended
	})

	for deadline := time.After(5 * time.Minute); ; { // it may have to compile everything
		select {
		case <-ended:
			t.Fatalf("%q ended before it listened", command)
		case <-deadline:
			t.Fatalf("%q did not listen on %s", command, address)
		case <-time.After(100 * time.Millisecond):
			if connection, err := net.Dial("tcp", address); err == nil {
				require.NoError(t, connection.Close())
				return
			}
		}
	}
}
