package stream

import (
	"cmp"
	"io"
	"iter"
	"math"
	"slices"
	"sort"

	"github.com/qewa-go/qewa/internal/work"
)

// A recording has no true quantile. What a reading should tell is how requests
// are about to fare, so the truth is the exact quantile of those that follow.
const (
	// Horizon is the number of seconds that the truth looks ahead.
	Horizon = 15
	// HorizonRequests extends the horizon until it has this many requests.
	HorizonRequests = 200
	// WarmUpRequests come before the first scored checkpoint.
	WarmUpRequests = 50
	// MaxScored bounds the work on a long recording, which is scored at so many
	// of its seconds, evenly spread.
	MaxScored = 20_000
)

// The windows, in seconds, over which histograms are read.
const (
	ShortWindow = 15
	LongWindow  = 60
	// UsualWindow is the range of most dashboards.
	UsualWindow = 300
)

// activeSeconds yields each whole second within a horizon after a request, with
// the number of requests before it. So gaps, however long, cost nothing.
func activeSeconds(requests []Request) iter.Seq2[float64, int] {
	return func(yield func(float64, int) bool) {
		seen := 0
		for t := 1.0; ; t++ {
			for seen < len(requests) && requests[seen].At < t {
				seen++
			}
			if seen+HorizonRequests > len(requests) {
				return
			}
			if t-requests[seen-1].At > Horizon {
				t = math.Floor(requests[seen].At)
			} else if !yield(t, seen) {
				return
			}
		}
	}
}

// placeCheckpoints takes requests in order, the first of them at time zero.
func placeCheckpoints(requests []Request, log io.Writer) []Checkpoint {
	active := 0
	for range activeSeconds(requests) {
		active++
	}
	// A stride that shares no factor with 60 does not fall into step with traffic
	// that comes every minute, or every few seconds.
	stride := (active-1)/MaxScored + 1
	for stride%2 == 0 || stride%3 == 0 || stride%5 == 0 {
		stride++
	}
	type moment struct {
		at   float64
		seen int
	}
	var moments []moment
	i := 0
	for at, seen := range activeSeconds(requests) {
		if i++; i%stride == 0 {
			moments = append(moments, moment{at, seen})
		}
	}
	checkpoints := work.Map(log, "true quantiles", moments, func(m moment) Checkpoint {
		end := sort.Search(len(requests), func(i int) bool { return requests[i].At >= m.at+Horizon })
		return Checkpoint{m.at, Exact(requests[m.seen:max(end, m.seen+HorizonRequests)]), m.seen >= WarmUpRequests}
	})
	if stride == 1 {
		return checkpoints
	}
	return withWindowStarts(checkpoints)
}

// withWindowStarts adds unscored checkpoints, without a truth, at which the
// histograms are scraped for the start of each window.
func withWindowStarts(checkpoints []Checkpoint) []Checkpoint {
	all := checkpoints
	for _, c := range checkpoints {
		for _, window := range []float64{ShortWindow, LongWindow, UsualWindow} {
			if c.At > window {
				all = append(all, Checkpoint{At: c.At - window})
			}
		}
	}
	slices.SortStableFunc(all, func(a, b Checkpoint) int { return cmp.Compare(a.At, b.At) })
	return slices.CompactFunc(all, func(a, b Checkpoint) bool { return a.At == b.At })
}
