package report

import (
	"fmt"
	"io"
	"strings"
)

// Run is what a section needs to know of the command that runs it.
type Run struct {
	// Quick asks for a fraction of the work, enough to show that all of it runs.
	Quick bool
	// NoPeers scores only the tracker and the exact window that it is judged by.
	NoPeers bool
	// Images is the folder for plots, which the page calls img.
	Images string
	Log    io.Writer
}

// Size picks the amount of work that suits the run.
func (r Run) Size(full, quick int) int {
	if r.Quick {
		return quick
	}
	return full
}

// Section is one part of the page.
type Section struct {
	// Summary is a paragraph for the top of the page.
	Summary string
	Body    string
	// Targets are printed for whoever runs the section, and stay off the page.
	Targets Targets
}

// Page builds the page from a layout with the marks {{.NAME}} and
// {{.NAMESummary}} for each name. A section that is not among the fresh ones
// keeps what the previous page has for it, or else says that it was not run.
func Page(layout string, names []string, fresh map[string]Section, previous string) (string, error) {
	previous = strings.ReplaceAll(previous, "\r\n", "\n")
	fields := Fields{}
	for _, name := range names {
		section, ran := fresh[name]
		for field, text := range (Fields{name: section.Body, name + "Summary": section.Summary}) {
			begin, end := "<!-- begin "+field+" -->\n", "\n<!-- end "+field+" -->"
			if !ran {
				var err error
				if text, err = kept(previous, begin, end); err != nil {
					return "", err
				}
			}
			fields[field] = begin + text + end
		}
	}
	page, err := Fill(layout, fields)
	return page + "\n", err
}

func kept(previous, begin, end string) (string, error) {
	_, rest, begins := strings.Cut(previous, begin)
	text, _, ends := strings.Cut(rest, end)
	switch {
	case begins && ends:
		return text, nil
	case begins || strings.Contains(previous, end):
		return "", fmt.Errorf("the page has only one of the lines %s and %s; restore the other, or run that section",
			strings.TrimSpace(begin), strings.TrimSpace(end))
	default:
		return "Not run.", nil
	}
}
