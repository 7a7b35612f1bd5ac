// Bench measures qewa beside its peers, and writes the manual's page of figures
// with its plots. With -file it does what `qewa score` does instead.
// -help lists the flags.
package main

import (
	"errors"
	"flag"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"

	"github.com/qewa-go/qewa/bench/internal/cost"
	"github.com/qewa-go/qewa/bench/internal/report"
)

func main() {
	err := run(os.Args[1:], os.Stdout, os.Stderr)
	if err != nil && !errors.Is(err, flag.ErrHelp) {
		fmt.Fprintln(os.Stderr, "bench:", err)
		os.Exit(1)
	}
}

func run(args []string, stdout, log io.Writer) error {
	o, err := parseOptions(args, log)
	if err != nil {
		return err
	}
	switch {
	case o.file != "":
		return scoreFile(o, stdout, log)
	case len(o.rows) > 0:
		return cost.PrintRows(report.Run{Quick: o.quick, Log: log}, o.rows, stdout)
	default:
		return writePage(o, stdout, log)
	}
}

// task is a section that is ready to run.
type task struct {
	section
	measure measure
}

func prepareTasks(o options) ([]task, error) {
	var tasks []task
	for _, s := range o.allSections() {
		if !slices.Contains(o.sections, s.name) {
			continue
		}
		m, err := s.prepare(o.input(s))
		if err != nil {
			return nil, err
		}
		tasks = append(tasks, task{s, m})
	}
	return tasks, nil
}

func writePage(o options, stdout, log io.Writer) error {
	tasks, err := prepareTasks(o)
	if err != nil {
		return err
	}
	dir, err := o.makeOutput()
	if err != nil {
		return err
	}
	page, images := filepath.Join(dir, pageFile), filepath.Join(dir, "img")
	if err := os.MkdirAll(images, 0o755); err != nil {
		return err
	}
	for _, t := range tasks {
		fresh, err := t.measure(report.Run{Quick: o.quick, NoPeers: o.noPeers, Images: images, Log: log})
		if err != nil {
			return fmt.Errorf("%s: %w", t.name, err)
		}
		method := "`" + o.command(t.section) + "`"
		if t.timed {
			method += " with " + report.Machine()
		}
		fresh.Body = fmt.Sprintf("Measured by %s.\n\n%s", method, fresh.Body)
		if o.quick {
			fresh.Summary = "A quick run, so only rough. " + fresh.Summary
		}
		if err := o.updatePage(page, t.name, fresh); err != nil {
			return err
		}
		printed := fresh.Summary
		if len(fresh.Targets) > 0 {
			printed += "\n" + fresh.Targets.Table()
		}
		if _, err := fmt.Fprintf(stdout, "%s: %s\nwrote %s\n", t.name, printed, page); err != nil {
			return err
		}
	}
	return nil
}
