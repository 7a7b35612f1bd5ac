// Package manual reads the manual's pages, for the tests that follow them. Those
// tests run in a folder directly below e2e.
package manual

import (
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"
)

// Page is the text of a page.
type Page string

// Read returns the page with this path from the repository's root.
func Read(t *testing.T, path string) Page {
	t.Helper()
	text, err := os.ReadFile(filepath.Join("..", "..", path))
	require.NoError(t, err)
	return Page(text)
}

// Replace returns the page with each old text replaced by the new one after it.
func (p Page) Replace(oldNew ...string) Page {
	return Page(strings.NewReplacer(oldNew...).Replace(string(p)))
}

// Blocks returns the code blocks in a language that contain a text.
func (p Page) Blocks(language, containing string) (blocks []string) {
	for _, match := range regexp.MustCompile("(?s)```"+language+"\n(.*?)```").FindAllStringSubmatch(string(p), -1) {
		if strings.Contains(match[1], containing) {
			blocks = append(blocks, match[1])
		}
	}
	return blocks
}

// Block is [Page.Blocks] for a text that exactly one block must have.
func (p Page) Block(t *testing.T, language, containing string) string {
	t.Helper()
	blocks := p.Blocks(language, containing)
	require.Len(t, blocks, 1, "the %s blocks with %q", language, containing)
	return blocks[0]
}
