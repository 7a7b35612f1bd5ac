package main

import (
	"errors"
	"flag"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"strings"

	"github.com/qewa-go/qewa/internal/score"
	"github.com/qewa-go/qewa/internal/stream"
)

const scoreHelp = `Usage: qewa score [flags] FILE

Replays a log of requests through qewa and through Prometheus histograms, and
prints how far each one's p50, p90 and p99 were from the truth. With - as the
file, or with none, it reads standard input.

The log needs a time and a latency for each request. For a clear answer, give it
10,000 requests or more, over at least ten minutes. It may be CSV (also JMeter's
and k6's) or JSON lines (also Caddy's, Envoy's, Traefik's and log/slog's), and it
may be gzipped. All its requests are taken as one series. Most logs need no flag:
if one does, the error names it.

Examples:
  qewa score requests.csv
  qewa score access.jsonl -plot access.svg

  Only one route, from JSON lines or from CSV with its header:
    grep /checkout access.jsonl | qewa score
    awk 'NR == 1 || /checkout/' requests.csv | qewa score

  JSON lines of your own, with the latency in a nested key:
    qewa score app.log -latency-column http.elapsed -latency-unit ms
`

func setUpScore(flags *flag.FlagSet) action {
	var loader stream.Loader
	loader.Format.AddFlags(flags)
	var plotFile string
	flags.Func("plot", "also draw the requests and the readings into this SVG `file`", func(path string) error {
		// This also keeps a slip of the hand from overwriting the log.
		if !strings.EqualFold(filepath.Ext(path), ".svg") {
			return errors.New("want a name that ends in .svg")
		}
		plotFile = path
		return nil
	})
	return func(call invocation) error {
		loader.Progress = call.stderr
		recording, err := readLog(loader, call)
		if err != nil {
			return err
		}
		comparison := score.Compare(recording, call.stderr)
		if _, err := io.WriteString(call.stdout, comparison.Report()); err != nil || plotFile == "" {
			return err
		}
		return os.WriteFile(plotFile, comparison.Plot().SVG(), 0o644)
	}
}

func readLog(loader stream.Loader, call invocation) (stream.Recording, error) {
	switch {
	case len(call.operands) > 1:
		return stream.Recording{}, usageError{errors.New("give one file; to score several as one log, pipe them in with cat")}
	case len(call.operands) == 1 && call.operands[0] != "-":
		return loader.File(call.operands[0])
	case len(call.operands) == 0 && isTerminal(call.stdin):
		return stream.Recording{}, usageError{errors.New("give a file to score, or pipe one in")}
	}
	return loader.Read("standard input", call.stdin)
}

// isTerminal tells when reading would only wait for the user to type.
func isTerminal(input io.Reader) bool {
	file, ok := input.(*os.File)
	if !ok {
		return false
	}
	info, err := file.Stat()
	return err == nil && info.Mode()&fs.ModeCharDevice != 0
}
