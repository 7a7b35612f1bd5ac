package logfile

import (
	"fmt"
	"strconv"
	"strings"
)

// Quote makes text from a file safe to print: it is cut short, put in quotes, and
// has its control characters escaped.
func Quote(text string) string { return quoteUpTo(text, 60) }

// quoteLine is [Quote] with room for a header or a whole line.
func quoteLine(text string) string { return quoteUpTo(text, 200) }

func quoteUpTo(text string, letters int) string {
	for i := range text {
		if letters--; letters < 0 {
			return strconv.Quote(text[:i]) + "..."
		}
	}
	return strconv.Quote(text)
}

// maxListed is the number of names that a message lists.
const maxListed = 20

// quoteAll quotes the first few of a list of names.
func quoteAll(names []string) string {
	var quoted []string
	for _, name := range names[:min(len(names), maxListed)] {
		quoted = append(quoted, Quote(name))
	}
	if len(names) > maxListed {
		quoted = append(quoted, fmt.Sprintf("%d more", len(names)-maxListed))
	}
	return enumerate(quoted)
}

// enumerate writes "a, b and c".
func enumerate(items []string) string {
	last := len(items) - 1
	if last < 1 {
		return strings.Join(items, "")
	}
	return strings.Join(items[:last], ", ") + " and " + items[last]
}

// Count writes "1 line" or "2 lines".
func Count(n int, noun string) string {
	if n != 1 {
		noun += "s"
	}
	return fmt.Sprintf("%d %s", n, noun)
}
