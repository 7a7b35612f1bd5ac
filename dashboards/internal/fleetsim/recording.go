package fleetsim

import (
	"encoding/csv"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
)

const (
	// A recording has no true quantile, so a reading is judged by the requests
	// of the next scrape interval, and by at least this many.
	fewestAhead = 200
	// A pause in a recording is cut to this many seconds.
	longestPause = 1
)

// Replay runs a fleet on a CSV file with the header t,seconds,instance. Its rows
// are requests, in the order of t, which is in seconds.
func Replay(path string) (Run, error) {
	all, served, err := read(path)
	if err != nil {
		return Run{}, err
	}
	run := Run{Name: strings.TrimSuffix(filepath.Base(path), ".csv")}
	scrapes := int(all[len(all)-1].at/scrapeSeconds) + 1
	for _, requests := range served {
		run.Processes = append(run.Processes, scrape(requests, 0, math.Inf(1), scrapes, 0))
	}
	for i := int(windowSeconds / scrapeSeconds); i < scrapes; i++ {
		at := float64(i) * scrapeSeconds
		ahead := between(all, at, math.Inf(1))
		if len(ahead) < fewestAhead {
			break
		}
		// Neither list is empty, since pauses are short.
		next, _ := exact(ahead[:max(fewestAhead, len(between(ahead, at, at+scrapeSeconds)))])
		window, _ := merged(served, at, windowSeconds)
		run.Checks = append(run.Checks, Check{i, next, window})
	}
	if len(run.Checks) == 0 {
		return Run{}, fmt.Errorf("%s: too short, want %d requests after the first minute", path, fewestAhead)
	}
	return run, nil
}

// read returns a file's requests, all together and by instance.
func read(path string) (all []request, served [][]request, err error) {
	file, err := os.Open(path)
	if err != nil {
		return nil, nil, err
	}
	defer func() { _ = file.Close() }()
	rows, err := csv.NewReader(file).ReadAll()
	if err != nil {
		return nil, nil, fmt.Errorf("%s: %w", path, err)
	}
	if len(rows) < 2 || !slices.Equal(rows[0], []string{"t", "seconds", "instance"}) {
		return nil, nil, fmt.Errorf("%s: want the header t,seconds,instance and a row for each request", path)
	}

	instances := map[string]int{}
	var clock, previous float64
	for i, row := range rows[1:] {
		t, errT := strconv.ParseFloat(row[0], 64)
		seconds, errSeconds := strconv.ParseFloat(row[1], 64)
		if errT != nil || errSeconds != nil || !(t >= previous && seconds >= 0) || math.IsInf(t+seconds, 0) {
			return nil, nil, fmt.Errorf("%s:%d: want a time that does not go back, and a latency of 0 or more", path, i+2)
		}
		clock, previous = clock+min(t-previous, longestPause), t
		instance, seen := instances[row[2]]
		if !seen {
			instance, instances[row[2]] = len(served), len(served)
			served = append(served, nil)
		}
		all = append(all, request{clock, seconds})
		served[instance] = append(served[instance], request{clock, seconds})
	}
	return all, served, nil
}
