package stream

import (
	"cmp"
	"fmt"
	"io"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/qewa-go/qewa/internal/logfile"
)

// Recording is a stream from a file.
type Recording struct {
	// Name is the file's, without its extension.
	Name string
	// Source is the zero value unless the content is a known public recording.
	Source Source
	// Notes say how the file was read, and what its owner should check.
	Notes []string
	Stream
}

// Loader reads recordings.
type Loader struct {
	Format logfile.Format
	// Progress shows how far a long file is.
	Progress io.Writer
}

// ReadRecordings reads every .csv file in the folder. The files must need no flags, as
// when their columns are "t,seconds".
func ReadRecordings(dir string) ([]Recording, error) { return Loader{Progress: io.Discard}.Folder(dir) }

// Folder reads every .csv file in the folder.
func (l Loader) Folder(dir string) ([]Recording, error) {
	entries, err := os.ReadDir(dir)
	if err != nil {
		return nil, err
	}
	var recordings []Recording
	for _, entry := range entries {
		name := entry.Name()
		if entry.IsDir() || strings.HasPrefix(name, ".") || !strings.EqualFold(filepath.Ext(name), ".csv") {
			continue
		}
		recording, err := l.File(filepath.Join(dir, name))
		if err != nil {
			return nil, err
		}
		recordings = append(recordings, recording)
	}
	if len(recordings) == 0 {
		return nil, fmt.Errorf("%s has no .csv files", dir)
	}
	return recordings, nil
}

// File reads one recording.
func (l Loader) File(path string) (Recording, error) {
	file, err := os.Open(path)
	if err != nil {
		return Recording{}, err
	}
	defer func() { _ = file.Close() }() // it was only read
	return l.Read(path, file)
}

// Read reads one recording from a file or a pipe. Errors begin with the name.
func (l Loader) Read(name string, input io.Reader) (Recording, error) {
	log, err := logfile.Read(name, input, l.Format, l.Progress)
	if err != nil {
		return Recording{}, err
	}
	r := Recording{Name: strings.TrimSuffix(filepath.Base(name), filepath.Ext(name)), Stream: fromLog(log.Requests)}
	r.Source, r.Notes = sourceOf(r.Requests), describe(log)
	if r.Checkpoints = placeCheckpoints(r.Requests, l.Progress); !slices.ContainsFunc(r.Checkpoints, func(c Checkpoint) bool { return c.Scored }) {
		return Recording{}, fmt.Errorf("%s: %s", name, r.explainTooShort(log))
	}
	if r.Resolution == math.MaxFloat64 {
		return Recording{}, fmt.Errorf("%s: every latency in %s is 0; check that -latency-column names the right column, and that no decimal comma has cut the numbers in two",
			name, logfile.Quote(log.LatencyColumn))
	}
	if !r.Source.Known() {
		if err := r.checkUnits(log, l.Format); err != nil {
			return Recording{}, fmt.Errorf("%s: %w", name, err)
		}
	}
	return r, nil
}

// fromLog orders the requests and starts their time at zero.
func fromLog(rows []logfile.Request) Stream {
	if byTime := func(a, b logfile.Request) int { return cmp.Compare(a.At, b.At) }; !slices.IsSortedFunc(rows, byTime) {
		// A log in reverse keeps the order of its requests within one timestamp.
		if slices.IsSortedFunc(rows, func(a, b logfile.Request) int { return byTime(b, a) }) {
			slices.Reverse(rows)
		}
		slices.SortStableFunc(rows, byTime)
	}
	s := Stream{Requests: make([]Request, len(rows)), Resolution: math.MaxFloat64}
	for i, row := range rows {
		s.Requests[i] = Request{float64(row.At-rows[0].At) / 1e9, float64(row.Latency) / 1e9}
		if row.Latency > 0 {
			s.Resolution = min(s.Resolution, s.Requests[i].Latency)
		}
	}
	return s
}

// explainTooShort also says which lines were skipped, as they may be why there are so few requests.
func (r *Recording) explainTooShort(log logfile.Log) string {
	problem := fmt.Sprintf("too short to score: it has %s in %.3g seconds. qewa is read once a second, "+
		"and at least one reading needs %d requests before it and %d after it.", logfile.Count(len(r.Requests), "request"), r.Seconds(), WarmUpRequests, HorizonRequests)
	return strings.Join(append([]string{problem}, log.Remarks...), " ")
}

// describe says how a log was read, and which flag changes each assumption.
func describe(log logfile.Log) []string {
	read := fmt.Sprintf("Times are from %s and latencies from %s", logfile.Quote(log.TimeColumn), logfile.Quote(log.LatencyColumn))
	if log.LatencyUnit != 0 {
		read += ", in " + logfile.UnitName(log.LatencyUnit)
	}
	if log.Tool != "" {
		read = fmt.Sprintf("The file was read as %s's. %s", log.Tool, read)
	}
	moment := "Each time was taken as the request's end. If it is the start, give -time-is start."
	if log.TimeIs == logfile.Start {
		moment = "Each time was taken as the request's start, and its latency was added. If it is the end, give -time-is end."
	}
	notes := []string{read + ".", moment}
	if log.AssumedNanoseconds {
		notes = append(notes, "The latencies are large whole numbers, so they were taken as Go's nanoseconds. If they are not, give -latency-unit.")
	}
	return append(notes, log.Remarks...)
}

// checkUnits looks for latencies that pass for a larger unit than theirs. It notes what is only
// odd, and refuses what is hardly possible.
func (r *Recording) checkUnits(log logfile.Log, format logfile.Format) error {
	const (
		oddMedian, oddGap = 1, 5 // seconds
		// Few services have so long a median with so many requests under way, while
		// answering so small a share of them in under a second.
		unlikelyMedian, unlikelyInFlight, unlikelyQuickShare = 5, 10, 0.01
		// A known tool's unit is seldom wrong, and a load test may well take seconds
		// for each request, so its log is refused only from this median.
		absurdMedian = 600
	)
	gap := r.Seconds() / float64(len(r.Requests))
	if log.AssumedSeconds && gap >= oddGap {
		r.Notes = append(r.Notes, fmt.Sprintf("Check the times: as seconds, they put %.0f s between requests. For milliseconds, give -time-unit ms.", gap))
	}
	if format.LatencyUnit != 0 || log.LatencyUnit == 0 || log.Tool == "" && log.LatencyUnit != time.Second {
		return nil
	}
	median := Exact(r.Requests)[0]
	var quickShare float64
	for _, request := range r.Requests {
		if 0 < request.Latency && request.Latency < 1 {
			quickShare += 1 / float64(len(r.Requests))
		}
	}
	inFlight := median / gap
	switch {
	case log.Tool != "" && median >= absurdMedian:
		return fmt.Errorf("%s may not be in %s, which would make the median %.0f s; give -latency-unit s, ms, us or ns",
			logfile.Quote(log.LatencyColumn), logfile.UnitName(log.LatencyUnit), median)
	case log.Tool != "" && median >= unlikelyMedian:
		r.Notes = append(r.Notes, fmt.Sprintf("Check the latencies: as %s, their median is %.4g s. For another unit, give -latency-unit.", logfile.UnitName(log.LatencyUnit), median))
	case median >= unlikelyMedian && inFlight >= unlikelyInFlight && quickShare < unlikelyQuickShare:
		return fmt.Errorf("%s looks like milliseconds: as seconds, the median is %.4g s, with about %.0f requests under way at a time; "+
			"give -latency-unit ms, or -latency-unit s if they really are seconds", logfile.Quote(log.LatencyColumn), median, inFlight)
	case log.Tool == "" && median >= oddMedian:
		r.Notes = append(r.Notes, fmt.Sprintf("Check the latencies: as seconds, their median is %.4g s. For milliseconds, give -latency-unit ms.", median))
	}
	return nil
}
