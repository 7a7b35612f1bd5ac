package accuracy

import (
	"slices"

	"github.com/qewa-go/qewa/bench/internal/report"
	"github.com/qewa-go/qewa/internal/replay"
	"github.com/qewa-go/qewa/internal/stream"
)

// rateBand has the request rates a second that are below its limit and not in an earlier band.
type rateBand struct {
	name  string
	below float64
}

var rateBands = [...]rateBand{{"under 0.3/s", 0.3}, {"0.3–3/s", 3}, {"3–30/s", 30}, {"over 30/s", 1e300}}

// exceedances counts requests, and those of them above each reading just before.
type exceedances struct {
	requests int
	above    [len(stream.Quantiles)]int
}

func (e *exceedances) add(r stream.Request, reading stream.Reading) {
	e.requests++
	for q, v := range reading {
		if r.Latency > v {
			e.above[q]++
		}
	}
}

func (e *exceedances) share(q int) float64 { return float64(e.above[q]) / float64(e.requests) }

// exceedancesOf counts a whole stream's requests that had a reading before them.
func exceedancesOf(setting replay.Setting, requests []stream.Request) exceedances {
	var counts exceedances
	for i, reading := range setting.BeforeEach(requests) {
		if i >= stream.WarmUpRequests {
			counts.add(requests[i], reading)
		}
	}
	return counts
}

// exceedancesByRate sorts requests by the rate of the minute before each.
type exceedancesByRate [len(rateBands)]exceedances

func (counts *exceedancesByRate) add(setting replay.Setting, requests []stream.Request) {
	oldest := 0
	for i, reading := range setting.BeforeEach(requests) {
		if i < stream.WarmUpRequests {
			continue
		}
		at := requests[i].At
		for requests[oldest].At < at-stream.LongWindow {
			oldest++
		}
		rate := float64(i-oldest) / min(max(at, 1), stream.LongWindow)
		counts[slices.IndexFunc(rateBands[:], func(b rateBand) bool { return rate < b.below })].add(requests[i], reading)
	}
}

func exceedanceTable(sets []set) string {
	// Fewer requests than this say nothing of one in a hundred.
	const leastRequests = 1000
	table := report.NewTable("recordings", "requests", "quiet window", "slower than p50", "slower than p90", "slower than p99")
	for _, s := range sets {
		var without, with exceedancesByRate
		for _, r := range s.recordings {
			without.add(replay.Tracker.Settings[0], r.Requests)
			with.add(replay.QuietTracker.Settings[0], r.Requests)
		}
		for i, band := range rateBands {
			addRow := func(window string, counts exceedances) {
				if counts.requests >= leastRequests {
					table.Add(s.title, band.name, window, percent(counts.share(0)), percent(counts.share(1)), percent(counts.share(p99)))
				}
			}
			addRow("none", without[i])
			addRow("an hour", with[i])
		}
	}
	return table.String()
}
