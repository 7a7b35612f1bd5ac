package main

import (
	"errors"
	"flag"
	"fmt"
	"io"
	"os"
	"slices"
	"strings"

	"github.com/qewa-go/qewa/bench/internal/cost"
	"github.com/qewa-go/qewa/internal/stream"
)

type options struct {
	file, traces, indoor, out string
	loader                    stream.Loader
	quick, noPeers            bool
	sections, rows            []string
}

func parseOptions(args []string, log io.Writer) (options, error) {
	o := options{loader: stream.Loader{Progress: log}}
	flags := flag.NewFlagSet("bench", flag.ContinueOnError)
	flags.SetOutput(log)
	flags.StringVar(&o.file, "file", "", "`path` of your own requests: do what qewa score does, and write the plot as a PNG")
	o.loader.Format.AddFlags(flags)
	only := flags.String("only", "", "`sections` to run, with commas: "+strings.Join(o.sectionNames(), ", ")+"; the page keeps its others")
	rows := flags.String("rows", "", "print only these `groups` of cost rows, and write no page: "+strings.Join(cost.Groups(), ", "))
	flags.StringVar(&o.traces, "traces", "", "`folder` of CSV recordings, for the recorded and quietRecorded sections")
	flags.StringVar(&o.indoor, "indoor", "", "`path` of the indoor temperatures, for the paper's real-data experiment")
	flags.StringVar(&o.out, "out", "", "`folder` to write to (default a temporary one); ../docs rewrites the manual's figures")
	flags.BoolVar(&o.quick, "quick", false, "short streams and few rounds, to check that it all runs")
	flags.BoolVar(&o.noPeers, "no-peers", false, "score only the tracker and the exact one-minute window, for tuning")
	if err := flags.Parse(args); err != nil {
		return o, err
	}
	if flags.NArg() > 0 {
		return o, fmt.Errorf("unexpected argument %q; give a file with -file, or a folder with -traces", flags.Arg(0))
	}
	if o.file != "" && *only+*rows+o.traces+o.indoor != "" {
		return o, errors.New("-file runs alone, without -only, -rows, -traces or -indoor")
	}
	o.rows = commaList(*rows)
	if err := checkNames("-rows", o.rows, cost.Groups()); err != nil {
		return o, err
	}
	err := o.chooseSections(commaList(*only))
	return o, err
}

func checkNames(flagName string, given, known []string) error {
	for _, name := range given {
		if !slices.Contains(known, name) {
			return fmt.Errorf("%s has %q, want any of %s", flagName, name, strings.Join(known, ", "))
		}
	}
	return nil
}

func commaList(text string) []string { return strings.Fields(strings.ReplaceAll(text, ",", " ")) }

// chooseSections takes the wanted sections, or else all that have their data.
func (o *options) chooseSections(wanted []string) error {
	if err := checkNames("-only", wanted, o.sectionNames()); err != nil {
		return err
	}
	for _, s := range o.allSections() {
		named, lacksData := slices.Contains(wanted, s.name), s.input != "" && o.input(s) == ""
		if named && lacksData {
			return fmt.Errorf("the %s section needs -%s", s.name, s.input)
		}
		if named || len(wanted) == 0 && !lacksData {
			o.sections = append(o.sections, s.name)
		}
	}
	return nil
}

// input returns the path of a section's data, or "" if there is none.
func (o options) input(s section) string {
	return map[string]string{"traces": o.traces, "indoor": o.indoor}[s.input]
}

// command returns how to repeat a section, without this machine's paths.
func (o options) command(s section) string {
	command := "go -C bench run ."
	if o.quick {
		command += " -quick"
	}
	if o.noPeers {
		command += " -no-peers"
	}
	command += " -only " + s.name
	if s.input != "" {
		command += " -" + s.input + " PATH"
	}
	return command
}

// makeOutput returns the folder to write to.
func (o options) makeOutput() (string, error) {
	if o.out == "" {
		return os.MkdirTemp("", "qewa-bench-")
	}
	return o.out, os.MkdirAll(o.out, 0o755)
}
