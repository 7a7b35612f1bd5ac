// Package docs_test keeps the manual true to the code.
package docs_test

import (
	"io/fs"
	"os"
	"os/exec"
	"path"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

var (
	repository = os.DirFS("../..")

	goBlock  = regexp.MustCompile("(?s)```go\n(.*?)```")
	link     = regexp.MustCompile(`\]\(([^)#:]*)(?:#([^)]*))?\)`)
	heading  = regexp.MustCompile(`(?m)^#+ (.*)$`)
	pageName = regexp.MustCompile(`\bdocs/[a-z-]+\.md`)
	goDoc    = regexp.MustCompile("`go doc (\\w+)\\.([\\w.]+)`")
	// GitHub drops these from a heading to make its anchor.
	notInAnchor = regexp.MustCompile(`[^\pL\pN _-]`)
)

// files returns the text of the files that match, by path.
func files(t *testing.T, match func(name string) bool) map[string]string {
	texts := map[string]string{}
	require.NoError(t, fs.WalkDir(repository, ".", func(name string, _ fs.DirEntry, err error) error {
		if err != nil || !match(name) {
			return err
		}
		text, err := fs.ReadFile(repository, name)
		texts[name] = string(text)
		return err
	}))
	require.NotEmpty(t, texts)
	return texts
}

func isPage(name string) bool {
	return name == "README.md" || path.Dir(name) == "docs" && path.Ext(name) == ".md"
}

func lines(text string) (trimmed []string) {
	for line := range strings.Lines(text) {
		if line = strings.TrimSpace(line); line != "" {
			trimmed = append(trimmed, line)
		}
	}
	return trimmed
}

func isExcerpt(snippet, source []string) bool {
	for _, line := range snippet {
		i := slices.Index(source, line)
		if i < 0 {
			return false
		}
		source = source[i+1:]
	}
	return true
}

// The README's snippets must come from the programs that outside_test runs.
func TestEverySnippetIsAnExcerptOfCompiledCode(t *testing.T) {
	sources := map[string][]string{}
	for name, text := range files(t, func(name string) bool { return path.Ext(name) == ".go" }) {
		sources[name] = lines(text)
	}
	var snippets int
	for page, text := range files(t, isPage) {
		for _, block := range goBlock.FindAllStringSubmatch(text, -1) {
			snippets++
			var found bool
			for name, source := range sources {
				allowed := page != "README.md" || strings.HasPrefix(name, "e2e/readme/")
				found = found || allowed && isExcerpt(lines(block[1]), source)
			}
			assert.True(t, found, "%s has a snippet that no Go file has:\n%s", page, block[1])
		}
	}
	assert.Positive(t, snippets)
}

func TestEveryLinkLeadsSomewhere(t *testing.T) {
	pages := files(t, isPage)
	for page, text := range pages {
		for _, match := range link.FindAllStringSubmatch(goBlock.ReplaceAllString(text, ""), -1) {
			target := page
			if match[1] != "" {
				target = path.Join(path.Dir(page), match[1])
			}
			_, err := fs.Stat(repository, target)
			assert.NoError(t, err, "link in %s", page)
			if match[2] != "" {
				assert.Contains(t, anchors(pages[target]), match[2], "link from %s to %s", page, target)
			}
		}
		if page != "README.md" {
			assert.True(t, strings.Contains(pages["README.md"], "("+page+")"), "the README does not list %s", page)
		}
	}
}

// Dashboards, rules and comments name pages too, and a reader of those cannot search for a renamed one.
func TestEveryPageThatTheCodeNamesExists(t *testing.T) {
	pages := files(t, isPage)
	for name, text := range files(t, func(name string) bool { return slices.Contains([]string{".go", ".yml", ".json"}, path.Ext(name)) }) {
		for _, page := range pageName.FindAllString(text, -1) {
			_, exists := pages[page]
			assert.True(t, exists, "%s names %s", name, page)
		}
	}
}

func TestEveryCommentThatTheManualPointsToExists(t *testing.T) {
	var symbols int
	for page, text := range files(t, isPage) {
		for _, match := range goDoc.FindAllStringSubmatch(text, -1) {
			symbols++
			output, err := exec.Command("go", "-C", "../../"+match[1], "doc", match[2]).CombinedOutput()
			assert.NoError(t, err, "%s has %s: %s", page, match[0], output)
		}
	}
	assert.Positive(t, symbols)
}

func anchors(page string) (all []string) {
	for _, match := range heading.FindAllStringSubmatch(page, -1) {
		all = append(all, strings.ReplaceAll(notInAnchor.ReplaceAllString(strings.ToLower(match[1]), ""), " ", "-"))
	}
	return all
}
