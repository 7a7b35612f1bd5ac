// Command qewa prints the Prometheus rules and writes the Grafana dashboards that
// go with the library, and shows what qewa would have reported on a log.
//
//	qewa rules > qewa-rules.yml
//	qewa dashboards
//	qewa score requests.csv
//
// Run "qewa help COMMAND" for a command's flags and more examples.
package main

import (
	"errors"
	"flag"
	"fmt"
	"io"
	"os"
	"regexp"
	"slices"
	"strings"
)

const overview = `qewa goes with the Go library for live latency quantiles.

Usage:
  qewa rules [flags]          print the Prometheus rules and alerts
  qewa dashboards [FOLDER]    write the Grafana dashboards into a folder
  qewa score [flags] FILE     show what qewa would have reported on a log of requests

Run "qewa help COMMAND" for a command's flags and examples.
`

// console is the standard input and output of a run.
type console struct {
	stdin          io.Reader
	stdout, stderr io.Writer
}

// command is one of qewa's subcommands.
type command struct {
	name, help string
	// setUp defines the flags, and returns what to do once they are parsed.
	setUp func(flags *flag.FlagSet) action
}

// invocation is what a command was called with.
type invocation struct {
	console
	// line is the whole command, ready to run again. operands are its words that are not flags.
	line     string
	operands []string
}

type action func(invocation) error

var commands = []command{
	{"rules", rulesHelp, setUpRules},
	{"dashboards", dashboardsHelp, setUpDashboards},
	{"score", scoreHelp, setUpScore},
}

// usageError is a mistake in the command line, as opposed to one in a file.
type usageError struct{ error }

func main() { os.Exit(run(os.Args[1:], console{os.Stdin, os.Stdout, os.Stderr})) }

// run returns the exit status: 0 for success, 2 for a wrong command line, and
// otherwise 1.
func run(args []string, c console) int {
	if len(args) == 0 {
		_, _ = io.WriteString(c.stderr, overview)
		return 2
	}
	if slices.Contains([]string{"help", "-h", "-help", "--help"}, args[0]) {
		if len(args) == 1 {
			_, _ = io.WriteString(c.stdout, overview)
			return 0
		}
		args = []string{args[1], "-help"}
	}
	i := slices.IndexFunc(commands, func(known command) bool { return known.name == args[0] })
	if i < 0 {
		_, _ = fmt.Fprintf(c.stderr, "qewa: there is no command %q\n\n%s", args[0], overview)
		return 2
	}
	err := commands[i].run(args[1:], c)
	if err == nil {
		return 0
	}
	_, _ = fmt.Fprintf(c.stderr, "qewa %s: %v\n", args[0], err)
	if errors.As(err, new(usageError)) {
		_, _ = fmt.Fprintf(c.stderr, "Run \"qewa help %s\" for examples.\n", args[0])
		return 2
	}
	return 1
}

func (cmd command) run(args []string, c console) error {
	flags := flag.NewFlagSet(cmd.name, flag.ContinueOnError)
	flags.SetOutput(io.Discard) // the caller prints an error, and the help would bury it
	act := cmd.setUp(flags)
	operands, err := parseInAnyOrder(flags, args)
	switch {
	case errors.Is(err, flag.ErrHelp):
		return cmd.printHelp(c.stdout, flags)
	case err != nil:
		return usageError{err}
	}
	words := []string{"qewa", cmd.name}
	for _, arg := range args {
		words = append(words, shellWord(arg))
	}
	return act(invocation{c, strings.Join(words, " "), operands})
}

var plainWord = regexp.MustCompile(`^[-\w.,:=/]+$`)

// shellWord quotes an argument where a shell would need that.
func shellWord(arg string) string {
	if plainWord.MatchString(arg) {
		return arg
	}
	return "'" + strings.ReplaceAll(arg, "'", `'\''`) + "'"
}

func (cmd command) printHelp(out io.Writer, flags *flag.FlagSet) error {
	var flagHelp strings.Builder
	flags.SetOutput(&flagHelp)
	flags.PrintDefaults()
	text := cmd.help
	if flagHelp.Len() > 0 {
		text += "\nFlags:\n" + flagHelp.String()
	}
	_, err := io.WriteString(out, text)
	return err
}

// parseInAnyOrder also takes flags after a file's name, which is where someone
// adds the one that an error has asked for.
func parseInAnyOrder(flags *flag.FlagSet, args []string) (operands []string, err error) {
	for {
		if err := flags.Parse(args); err != nil || flags.NArg() == 0 {
			return operands, err
		}
		operands, args = append(operands, flags.Arg(0)), flags.Args()[1:]
	}
}
