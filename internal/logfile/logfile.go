// Package logfile reads a table of requests as people and load testers save it.
// Where a file could mean two things it does not guess: the error names the
// line and the flag that settles it.
package logfile

import (
	"errors"
	"fmt"
	"io"
	"regexp"
	"time"
)

// Request is one row of a file.
type Request struct {
	// At counts from whatever zero the file has.
	At, Latency time.Duration
}

// Log is what a file holds, and how it was understood.
type Log struct {
	// Requests are in the file's order.
	Requests []Request
	// TimeColumn and LatencyColumn are spelled as in the header.
	TimeColumn, LatencyColumn string
	// LatencyUnit is zero if only the cells name their units.
	LatencyUnit time.Duration
	// AssumedSeconds says that the times are plain offsets with no stated unit.
	AssumedSeconds bool
	// Skipped counts the rows that lack a time or a latency.
	Skipped int
}

// Read reads a file or a pipe, and shows on progress how far it is. Errors begin
// with the name.
func Read(name string, input io.Reader, format Format, progress io.Writer) (Log, error) {
	in, err := newLines(input, progress)
	if err != nil {
		return Log{}, fmt.Errorf("%s: %w", name, err)
	}
	log, err := read(in, format)
	if in.err != nil { // it ended the input early, which explains any other error
		err = in.err
	}
	if located := (lineError{}); errors.As(err, &located) {
		return Log{}, fmt.Errorf("%s:%d: %w", name, located.line, located.error)
	} else if err != nil {
		return Log{}, fmt.Errorf("%s: %w", name, err)
	}
	return log, nil
}

type lineError struct {
	line int
	error
}

// row has the two cells that matter.
type row struct {
	line        int
	at, latency string
}

// ambiguity is the error for a cell that the rest of its column may yet explain.
type ambiguity struct{ error }

// maxDeferred bounds the rows that wait for their ambiguity to be explained.
const maxDeferred = 100_000

// reader turns rows into requests.
type reader struct {
	times     timeColumn
	latencies latencyColumn
	log       Log
	// deferred has the rows that were ambiguous, by their place in the log.
	deferred []deferredRow
}

type deferredRow struct {
	row
	index int
}

func read(in *lines, format Format) (Log, error) {
	t, err := findTable(in, format)
	if err != nil {
		return Log{}, err
	}
	r := reader{
		times: newTimeColumn(t, format), latencies: newLatencyColumn(t, format),
		log: Log{TimeColumn: t.names[t.at], LatencyColumn: t.names[t.latency]},
	}
	for {
		next, err := t.next(in)
		if errors.Is(err, io.EOF) {
			break
		}
		if err == nil {
			err = r.add(next)
		}
		if err != nil {
			return Log{}, err
		}
	}
	if err := r.settle(); err != nil {
		return Log{}, err
	}
	if len(r.log.Requests) == 0 {
		return Log{}, fmt.Errorf("no row has both a time in %q and a latency in %q", r.log.TimeColumn, r.log.LatencyColumn)
	}
	r.log.LatencyUnit, r.log.AssumedSeconds = r.latencies.unit, r.times.assumedSeconds
	return r.log, r.times.checkNotDays(r.log.Requests)
}

func (r *reader) add(cells row) error {
	if isMissing(cells.at) || isMissing(cells.latency) {
		// A time that makes no sense shows that the line is no row at all.
		if _, err := r.times.parse(cells.at); !isMissing(cells.at) && err != nil && !isAmbiguity(err) {
			return lineError{cells.line, err}
		}
		r.log.Skipped++
		return nil
	}
	request, err := r.parse(cells)
	if isAmbiguity(err) {
		r.deferred = append(r.deferred, deferredRow{cells, len(r.log.Requests)})
	} else if err != nil {
		return lineError{cells.line, err}
	}
	r.log.Requests = append(r.log.Requests, request)
	if len(r.deferred) == maxDeferred {
		return r.settle()
	}
	return nil
}

func (r *reader) parse(cells row) (Request, error) {
	at, timeErr := r.times.parse(cells.at)
	latency, latencyErr := r.latencies.parse(cells.latency)
	if timeErr == nil || isAmbiguity(timeErr) && latencyErr != nil {
		return Request{at, latency}, latencyErr
	}
	return Request{}, timeErr
}

// settle reads the deferred rows again, with all that their columns have shown.
func (r *reader) settle() error {
	r.times.numbers.settle()
	r.latencies.numbers.settle()
	for _, d := range r.deferred {
		var err error
		if r.log.Requests[d.index], err = r.parse(d.row); err != nil {
			return lineError{d.line, err}
		}
	}
	r.deferred = nil
	return nil
}

func isAmbiguity(err error) bool {
	return err != nil && errors.As(err, new(ambiguity))
}

// noValue has the ways in which programs and spreadsheets say that there is none.
var noValue = regexp.MustCompile(`^(?i:-|#?n/?a|nan|null|none|#[a-z/0]+[!?])$`)

func isMissing(cell string) bool {
	return cell == "" || !isDigit(cell[0]) && noValue.MatchString(cell)
}
