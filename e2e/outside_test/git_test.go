//go:build unix

package outside_test

import (
	"path/filepath"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/qewa-go/qewa/e2e/internal/manual"
)

// The repository has no tags here, as on the day when it is first hosted.
func TestEverythingInstallsFromAGitURLAsTheManualSays(t *testing.T) {
	repository, dependencies := host(t)
	commit := run(t, repository, nil, "git", "rev-parse", "--short=12", "HEAD")
	faq := manual.Read(t, "docs/faq.md").Replace(manualCheckout, "'"+repository+"'")
	bin := t.TempDir()
	env := append(newMachine(t, bin), "GOPROXY="+dependencies, "GONOPROXY=", "GIT_CONFIG_GLOBAL="+filepath.Join(t.TempDir(), "gitconfig"))
	inNewModule := func(script string) {
		run(t, t.TempDir(), env, "sh", "-ec", "go mod init example.com/app\n"+faq.Block(t, "sh", "insteadOf")+script)
	}

	inNewModule(faq.Block(t, "sh", "go get") + "go build " + release.Path + "/promqewa " + release.Path + "/grpcqewa")
	assert.Contains(t, run(t, t.TempDir(), nil, filepath.Join(bin, "qewa"), "rules"), "alert: QewaTailLatencyHigh")

	inNewModule("go install " + release.Path + "/cmd/qewa@" + commit)
	assert.Contains(t, run(t, ".", nil, "go", "version", "-m", filepath.Join(bin, "qewa")), commit)

	// Alone, grpcqewa gets the root module at the commit that its go.mod names, which
	// must be new enough for all that it does.
	inNewModule("go get -t " + release.Path + "/grpcqewa@" + commit + "\ngo test " + release.Path + "/grpcqewa >&2")
}
