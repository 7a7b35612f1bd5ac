// Command fit finds the tracker's constants, and shows what each of its
// mechanisms is worth. It runs the code of internal/rule itself.
//
//	go run ./fit -traces DIR          # fits, scores on other streams, and prints the constants
//	go run ./fit -traces DIR -worth   # switches off each mechanism of the present constants in turn
//
// The same flags and recordings give the same result, on any number of cores.
package main

import (
	"errors"
	"flag"
	"fmt"
	"io"
	"math/rand/v2"
	"os"
	"strings"

	"github.com/qewa-go/qewa/internal/stream"
	"github.com/qewa-go/qewa/internal/work"
)

func main() {
	if err := run(os.Args[1:], os.Stdout, os.Stderr); err != nil && !errors.Is(err, flag.ErrHelp) {
		fmt.Fprintln(os.Stderr, "fit:", err)
		os.Exit(1)
	}
}

func run(args []string, out, log io.Writer) error {
	flags := flag.NewFlagSet("fit", flag.ContinueOnError)
	flags.SetOutput(log)
	traces := flags.String("traces", "", "`folder` of t,seconds CSV recordings; without it only made-up streams are used")
	seed := flags.Uint64("seed", 4, "seed of the streams and of the search")
	steps := flags.Int("steps", 300, "steps of the search")
	size := flags.Int("scenarios", 1200, "random scenarios to fit on; the other sets grow with it")
	worth := flags.Bool("worth", false, "fit nothing, and print what each mechanism is worth")
	if err := flags.Parse(args); err != nil {
		return err
	}
	switch {
	case flags.NArg() > 0:
		return fmt.Errorf("unexpected argument %q; give recordings with -traces", flags.Arg(0))
	case *steps < 1 || *size < 1:
		return fmt.Errorf("-steps is %d and -scenarios is %d, want both positive", *steps, *size)
	}
	var recordings []stream.Recording
	if *traces != "" {
		var err error
		if recordings, err = stream.ReadRecordings(*traces); err != nil {
			return err
		}
	}
	fitted, leftOut := split(recordings)
	// The streams that judge a fit come from a generator that the search never uses.
	judging := rand.New(rand.NewPCG(0, 1))
	sets := judges(judging, *size, fitted, leftOut)
	var text strings.Builder
	if *worth {
		printWorth(&text, sets, incidentCases(judging, max(*size/50, 1)), promiseCases(judging, max(*size/12, 1)))
	} else {
		r := rand.New(rand.NewPCG(*seed, 0))
		tuning := search(guess, goals(r, *size, fitted), *steps, r, work.Start(log, "fit", *steps).Step)
		printScores(&text, sets, tuning)
		text.WriteString("\n" + source(tuning))
	}
	_, err := io.WriteString(out, text.String())
	return err
}
