package main

import (
	_ "embed"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"strings"
	"sync"

	"github.com/qewa-go/qewa/bench/internal/accuracy"
	"github.com/qewa-go/qewa/bench/internal/cost"
	"github.com/qewa-go/qewa/bench/internal/indoor"
	"github.com/qewa-go/qewa/bench/internal/paper"
	"github.com/qewa-go/qewa/bench/internal/report"
	"github.com/qewa-go/qewa/internal/stream"
)

// measure takes a section's figures.
type measure func(report.Run) (report.Section, error)

// section is a part of the page that can be run alone.
type section struct {
	name string
	// input is the flag that names the section's data, if it needs any. Without
	// that flag the section is not run.
	input string
	// timed says that the figures depend on the machine. The others are seeded.
	timed bool
	// prepare reads the data at the flag's path. It is called before any section
	// runs, so that bad input shows at once and not after minutes of work.
	prepare func(path string) (measure, error)
}

// withoutInput prepares a section that needs no data.
func withoutInput(m measure) func(string) (measure, error) {
	return func(string) (measure, error) { return m, nil }
}

// pageFile is the manual's page of figures.
const pageFile = "benchmarks.md"

// pageLayout has the marks {{.NAME}} and {{.NAMESummary}} for each section.
//
//go:embed page.md
var pageLayout string

// allSections is in running order. Cost comes first, while the heap is clean.
func (o options) allSections() []section {
	read := sync.OnceValues(o.readRecordings) // two sections share them
	withRecordings := func(m func(report.Run, []stream.Recording) (report.Section, error)) func(string) (measure, error) {
		return func(string) (measure, error) {
			recordings, err := read()
			return func(r report.Run) (report.Section, error) { return m(r, recordings) }, err
		}
	}
	return []section{
		{name: "cost", timed: true, prepare: withoutInput(cost.Section)},
		{name: "synthetic", prepare: withoutInput(accuracy.Synthetic)},
		{name: "scraped", prepare: withoutInput(accuracy.Scraped)},
		{name: "recorded", input: "traces", prepare: withRecordings(accuracy.Recorded)},
		{name: "quiet", prepare: withoutInput(accuracy.Quiet)},
		{name: "quietRecorded", input: "traces", prepare: withRecordings(accuracy.QuietRecorded)},
		{name: "paper", prepare: withoutInput(paper.Section)},
		{name: "indoor", input: "indoor", prepare: prepareIndoor},
	}
}

func prepareIndoor(path string) (measure, error) {
	recordings, err := indoor.Read(path)
	return func(r report.Run) (report.Section, error) { return indoor.Section(r, recordings) }, err
}

func (o options) readRecordings() ([]stream.Recording, error) {
	recordings, err := o.loader.Folder(o.traces)
	for _, r := range recordings {
		if !r.Source.Known() {
			// A closed log is no reason to stop.
			_, _ = fmt.Fprintf(o.loader.Progress, "%s: %s\n", r.Name, strings.Join(r.Notes, " "))
		}
	}
	return recordings, err
}

func (o options) sectionNames() []string {
	var names []string
	for _, s := range o.allSections() {
		names = append(names, s.name)
	}
	return names
}

// updatePage replaces one section, so that an interrupted run leaves the page in
// step with its plots.
func (o options) updatePage(path, name string, fresh report.Section) error {
	previous, err := os.ReadFile(path)
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		return err
	}
	text, err := report.Page(pageLayout, o.sectionNames(), map[string]report.Section{name: fresh}, string(previous))
	if err != nil {
		return fmt.Errorf("%s: %w", path, err)
	}
	return os.WriteFile(path, []byte(text), 0o644)
}
