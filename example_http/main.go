package main

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"io"
	"os"
	"os/signal"
	"syscall"
	"time"
)

type config struct {
	addr   string
	load   bool
	otel   bool
	window time.Duration
	quiet  time.Duration
	slow   time.Duration
}

func main() {
	cfg, err := parseFlags(os.Args[1:], os.Stderr)
	if errors.Is(err, flag.ErrHelp) {
		return
	}
	if err != nil {
		os.Exit(2)
	}
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	err = serve(ctx, cfg, os.Stdout)
	stop()
	if err != nil {
		fmt.Fprintln(os.Stderr, "example_http:", err)
		os.Exit(1)
	}
}

// parseFlags has already explained on stderr any error that it returns.
func parseFlags(args []string, stderr io.Writer) (config, error) {
	var cfg config
	flags := flag.NewFlagSet("example_http", flag.ContinueOnError)
	flags.SetOutput(stderr)
	flags.StringVar(&cfg.addr, "addr", "127.0.0.1:8080", "`host:port` to listen on; port 0 picks a free one")
	flags.BoolVar(&cfg.load, "load", true, fmt.Sprintf("send the service %d requests a second; -load=false turns it off", loadRate))
	flags.BoolVar(&cfg.otel, "otel", false, "measure with otelhttp and otelqewa instead of promqewa")
	flags.DurationVar(&cfg.window, "window", time.Minute, "how long a request counts as recent; setting this also turns off the default -quiet-window")
	flags.DurationVar(&cfg.quiet, "quiet-window", time.Hour, "how much of its past a rarely called route draws on; 0 turns that off")
	flags.DurationVar(&cfg.slow, "slow", 300*time.Millisecond, "count requests that take longer than this as slow; 0 turns the counter off")
	if err := flags.Parse(args); err != nil {
		return cfg, err
	}
	// Whoever sets -window alone expects the gauges to disappear after that time.
	if isSet(flags, "window") && !isSet(flags, "quiet-window") {
		cfg.quiet = 0
	}

	var err error
	switch {
	case flags.NArg() > 0:
		err = fmt.Errorf("unexpected argument %q; a switch takes its value after =, as in -load=false", flags.Arg(0))
	case cfg.window < time.Millisecond:
		err = fmt.Errorf("-window is %v, want at least 1ms", cfg.window)
	case cfg.quiet != 0 && cfg.quiet < cfg.window:
		err = fmt.Errorf("-quiet-window is %v, want at least -window (%v), or 0", cfg.quiet, cfg.window)
	case cfg.slow < 0:
		err = fmt.Errorf("-slow is %v, want 0 or more", cfg.slow)
	}
	if err != nil {
		_, _ = fmt.Fprintln(stderr, err)
		flags.Usage()
	}
	return cfg, err
}

func isSet(flags *flag.FlagSet, name string) (set bool) {
	flags.Visit(func(f *flag.Flag) { set = set || f.Name == name })
	return set
}
