// Command fleetrules writes qewa's Prometheus rules. From the repository's root,
// this estimates a metric's p50, p90 and p99 over all instances of each service:
//
//	go -C dashboards run ./fleetrules -metric checkout_duration_seconds -by payment_method > checkout.yml
//
// This writes the shipped rules and alerts, with another latency limit:
//
//	go -C dashboards run ./fleetrules -shipped /path/to/rules -limit 300ms
//
// docs/fleet.md and docs/alerts.md explain them.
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
	options := promrules.DefaultOptions()
	var metric promrules.Metric
	flags := flag.NewFlagSet("fleetrules", flag.ContinueOnError)
	flags.SetOutput(stderr)
	options.AddFlags(flags)
	flags.StringVar(&metric.Name, "metric", "", "the metric's `name`: x_seconds for the gauge x_qewa_seconds; it gets an alert if -limit is given")
	flags.Func("by", "comma-separated `labels` to keep apart besides job and those of -apart; all others are merged", func(list string) error {
		metric.By = append(metric.By, promrules.SplitLabels(list)...)
		return nil
	})
	flags.StringVar(&metric.Record, "record", "", "the result's `name` (default job_LABELS:METRIC:fleet)")
	shippedDir := flags.String("shipped", "", "in place of -metric: write the HTTP and gRPC rules to rules.yml, fleet.yml and grpc.yml in this `directory`")
	asResource := flags.Bool("prometheusrule", false, "write a PrometheusRule for the Prometheus Operator; with -shipped, to prometheusrule.yml")
	if err := flags.Parse(args); err != nil {
		return err
	}
	if flags.NArg() > 0 {
		return fmt.Errorf("unexpected argument %q; see -help", flags.Arg(0))
	}

	command := "fleetrules " + strings.Join(args, " ")
	if *shippedDir != "" {
		if metric.Name != "" || metric.Record != "" {
			return errors.New("-shipped goes with neither -metric nor -record")
		}
		return writeShipped(*shippedDir, command, options.WithApart(metric.By...), *asResource, stderr)
	}
	given := map[string]bool{}
	flags.Visit(func(f *flag.Flag) { given[f.Name] = true })
	if given["objective"] {
		return errors.New("-objective is for the alerts of -shipped; a metric of your own has none on its budget")
	}
	metric.HasAlert = given["limit"]
	file, err := promrules.ForMetric(options, metric)
	if err != nil {
		return err
	}
	text := file.Text(command)
	if *asResource {
		text = promrules.PrometheusRule(command, fmt.Sprint(metric.Name, metric.By), file)
	}
	_, err = stdout.Write(text)
	return err
}

func writeShipped(dir, command string, options promrules.Options, asResource bool, stderr io.Writer) error {
	files, err := promrules.Shipped(options)
	if err != nil {
		return err
	}
	if asResource {
		return os.WriteFile(filepath.Join(dir, "prometheusrule.yml"), promrules.PrometheusRule(command, "", files...), 0o644)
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
