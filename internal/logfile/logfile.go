// Package logfile reads a log of requests as people, servers and load testers
// save it: as a table such as CSV, or as JSON lines. Where a file could mean two
// things, the error names the line and the flag that settles it. Where a file is
// of a kind that cannot be read, the error says what it is and what to do.
package logfile

import (
	"errors"
	"fmt"
	"io"
	"time"
)

// Request is one request of a log.
type Request struct {
	// At is when the request ended, even if the file has its start. It counts from
	// whatever zero the file has.
	At      time.Duration
	Latency time.Duration
}

// Log is what a file holds, and how it was understood.
type Log struct {
	// Requests are in the file's order. There is at least one.
	Requests []Request
	// Tool is the program that wrote the file, or empty if that is not known.
	Tool string
	// TimeColumn and LatencyColumn are names from the header, or keys of JSON lines.
	TimeColumn, LatencyColumn string
	// TimeIs says which moment of a request the file's times were taken for.
	TimeIs Moment
	// LatencyUnit is zero if each value names its own unit.
	LatencyUnit time.Duration
	// AssumedSeconds says that the times are plain offsets with no stated unit.
	AssumedSeconds bool
	// AssumedNanoseconds says that only their size shows the latencies to be nanoseconds.
	AssumedNanoseconds bool
	// Skipped counts the requests that lack a time or a latency.
	Skipped int
	// Remarks are sentences that say which lines were taken for requests and which were not.
	Remarks []string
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

// read tries a table first, because a header shows within a few lines. The first
// request of a JSON log may come at any line.
func read(in *lines, format Format) (Log, error) {
	t, err := findTable(in, format)
	if missing := (noHeader{}); errors.As(err, &missing) {
		return readJSONLines(in, format, missing.error)
	} else if err != nil {
		return Log{}, err
	}
	return t.read(in, format)
}

type lineError struct {
	line int
	error
}
