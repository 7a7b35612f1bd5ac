// Package compat_test holds the promise that upgrades break nothing, for all that
// apidiff cannot see. Each file in released lists the names that one release
// really exports, and today's code must still export them all.
package compat_test

import (
	"bytes"
	"flag"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"
)

const releasedDir = "released"

var record = flag.String("record", "", "write the list of this `commit` to "+releasedDir+", when it is released")

func TestEveryReleasedNameIsStillThere(t *testing.T) {
	if *record != "" {
		recordRelease(t, *record)
	}
	lists := glob(t, releasedDir, "*.txt")
	require.NotEmpty(t, lists)

	today := surface(t, filepath.Join("..", ".."))
	for _, list := range lists {
		released := slices.DeleteFunc(lines(string(read(t, list))), func(line string) bool { return strings.HasPrefix(line, "#") })
		require.NotEmpty(t, released, list)
		for _, name := range released {
			if !slices.Contains(today, name) {
				t.Errorf("in %s, and now gone or changed: %s", list, name)
			}
		}
	}
}

func recordRelease(t *testing.T, commit string) {
	tree, archive := t.TempDir(), filepath.Join(t.TempDir(), "release.tar")
	run(t, filepath.Join("..", ".."), "git", "archive", "--output", archive, commit)
	run(t, tree, "tar", "-xf", archive)
	list := "# Written in e2e by: go test ./compat_test -record " + commit + "\n" + strings.Join(surface(t, tree), "\n") + "\n"
	require.NoError(t, os.WriteFile(filepath.Join(releasedDir, commit+".txt"), []byte(list), 0o644))
}

// run returns what the command printed.
func run(t *testing.T, dir string, command ...string) (stdout, stderr string) {
	t.Helper()
	var out, errOut bytes.Buffer
	cmd := exec.Command(command[0], command[1:]...)
	cmd.Dir, cmd.Stdout, cmd.Stderr = dir, &out, &errOut
	require.NoError(t, cmd.Run(), "%v\n%s", command, &errOut)
	return out.String(), errOut.String()
}

func lines(text string) []string {
	return strings.FieldsFunc(text, func(r rune) bool { return r == '\n' || r == '\r' })
}
