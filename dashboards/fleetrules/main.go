// Command fleetrules writes the rule files that this repository ships. Users have
// `qewa rules`, which takes the same flags apart from -shipped.
package main

//go:generate go run . -shipped ../prometheus
//go:generate go run . -shipped ../kubernetes -prometheusrule

import (
	"errors"
	"flag"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"strings"

	"github.com/qewa-go/qewa/internal/promrules"
)

func main() {
	if err := run(os.Args[1:], os.Stdout, os.Stderr); err != nil && !errors.Is(err, flag.ErrHelp) {
		fmt.Fprintln(os.Stderr, "fleetrules:", err)
		os.Exit(1)
	}
}

func run(args []string, stdout, stderr io.Writer) error {
	flags := flag.NewFlagSet("fleetrules", flag.ContinueOnError)
	flags.SetOutput(stderr)
	request := promrules.AddFlags(flags)
	shippedDir := flags.String("shipped", "", "in place of -metric: write rules.yml, fleet.yml and grpc.yml, or else prometheusrule.yml, into this `folder`")
	if err := flags.Parse(args); err != nil {
		return err
	}
	command := "fleetrules " + strings.Join(args, " ")
	switch {
	case flags.NArg() > 0:
		return fmt.Errorf("unexpected argument %q; see -help", flags.Arg(0))
	case *shippedDir == "" && !request.IsForMetric():
		return errors.New("-metric is missing")
	case *shippedDir != "" && request.IsForMetric():
		return errors.New("-shipped goes with neither -metric nor -record")
	case *shippedDir != "" && !request.AsResource:
		return writeFiles(*shippedDir, command, request, stderr)
	}
	text, err := request.Text(command)
	if err != nil {
		return err
	}
	if *shippedDir != "" {
		return os.WriteFile(filepath.Join(*shippedDir, "prometheusrule.yml"), text, 0o644)
	}
	_, err = stdout.Write(text)
	return err
}

func writeFiles(dir, command string, request *promrules.Request, stderr io.Writer) error {
	files, err := request.Files()
	if err != nil {
		return err
	}
	for _, file := range files {
		path := filepath.Join(dir, file.Name)
		if existing, err := os.ReadFile(path); err == nil && file.Name == "rules.yml" && !promrules.IsGenerated(existing) {
			_, _ = fmt.Fprintf(stderr, "fleetrules: %s was written by hand, so it is left as it is; delete it to have it generated\n", path)
		} else if err := os.WriteFile(path, file.Text(command), 0o644); err != nil {
			return err
		}
	}
	return nil
}
