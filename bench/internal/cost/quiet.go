package cost

import (
	"errors"
	"fmt"
	"runtime"
	"time"

	"github.com/prometheus/client_golang/prometheus"

	"github.com/qewa-go/qewa/bench/internal/peer"
	"github.com/qewa-go/qewa/bench/internal/report"
	"github.com/qewa-go/qewa/promqewa"
)

// A series that is really quiet cannot be timed in a loop. A tracker judges its
// load by the calls in a window, so a loop looks quiet if it shares its calls
// among many series with a very short window, or if the clock leaps at each read.
const (
	quietSets   = 32
	shortWindow = time.Millisecond
	quietGap    = 500 * time.Millisecond

	// quietWindows is the advised quiet window, in windows.
	quietWindows = 60

	// mostQuietRate is the highest equivalent rate a second that passes for quiet.
	mostQuietRate = 20

	lookupRace = "quiet lookup and Observe"
)

// quietLimits make qewa's series quiet in a loop over quietSets of them.
var quietLimits = limits{maxSeries: 2 * quietSets, window: shortWindow}

// equivalentRate returns the requests a second that would put as many in the
// default window as calls this quick put in each series' short one.
func equivalentRate(t timing) float64 {
	return float64(shortWindow) / (t.nanoseconds * quietSets) / time.Minute.Seconds()
}

// checkQuiet fails if the calls were too quick for their series to be quiet.
func checkQuiet(t timing) error {
	if rate := equivalentRate(t); rate > mostQuietRate {
		return fmt.Errorf("%s ran as if at %.0f requests a second, which is not quiet", t.name, rate)
	}
	return nil
}

// leapingClock moves by quietGap whenever it is read.
type leapingClock struct {
	time  time.Time
	reads uint64
}

func (c *leapingClock) now() time.Time {
	c.reads++
	c.time = c.time.Add(quietGap)
	return c.time
}

// check fails if a tracker skipped reads of the clock, as it does when it is hot.
func (c *leapingClock) check(observations uint64) error {
	if c.reads < observations {
		return fmt.Errorf("the quiet series read the clock only %d times in %d calls", c.reads, observations)
	}
	return nil
}

// quiet times Observe on series that the caller holds, and the clock reads in it.
func (m *measurement) quiet() {
	const (
		realClock, realRead           = "promqewa, real clock", "a read of the real clock"
		simulatedClock, simulatedRead = "promqewa, simulated clock", "a read of the simulated clock"
		remembering                   = "promqewa, simulated clock and a quiet window"
	)
	vec := promqewa.NewVec(promqewa.Opts{Name: peer.Name, Window: shortWindow}, labelNames)
	var ours [quietSets]promqewa.Series
	var histograms [quietSets]prometheus.Histogram
	for i, s := range labelSets(quietSets) {
		ours[i], histograms[i] = vec.WithLabelValues(s.method, s.route, s.status), prometheus.NewHistogram(peer.Classic())
	}
	start := time.Now()
	clock, spare := &leapingClock{time: start}, &leapingClock{time: start}
	simulated := promqewa.New(promqewa.Opts{Name: peer.Name, Now: clock.now})
	otherClock := &leapingClock{time: start}
	withQuietWindow := promqewa.New(promqewa.Opts{Name: peer.Name, QuietWindow: quietWindows * time.Minute, Now: otherClock.now})

	results := m.race("quiet Observe", []job{
		feeding(classic, func(values []float64) {
			for i, v := range values {
				histograms[i%quietSets].Observe(v)
			}
		}),
		feeding(realClock, func(values []float64) {
			for i, v := range values {
				ours[i%quietSets].Observe(v)
			}
		}),
		feeding(simulatedClock, observeAll(simulated)),
		feeding(remembering, observeAll(withQuietWindow)),
		feeding(realRead, func(values []float64) {
			for range values {
				runtime.KeepAlive(time.Since(start))
			}
		}),
		feeding(simulatedRead, func(values []float64) {
			for range values {
				runtime.KeepAlive(spare.now().Sub(start))
			}
		}),
	})
	m.timeTarget("quiet Observe, less a clock read", results.of(realClock).less(results.of(realRead)), results.of(classic), 3)
	m.timeTarget("quiet Observe, less a read of the simulated clock", results.of(simulatedClock).less(results.of(simulatedRead)), results.of(classic), 3)
	without := results.of(simulatedClock).less(results.of(simulatedRead))
	without.name = "no quiet window"
	with := results.of(remembering).less(results.of(simulatedRead))
	m.timeTarget("quiet Observe with a quiet window", with, without, 1)
	m.fields["observeWithQuietWindow"] = with.compared(without)
	for field, name := range map[string]string{"quietObserve": realClock, "classicObserve": classic, "clockRead": realRead} {
		m.fields[field] = report.Number(results.of(name).nanoseconds)
	}
	m.fields["quietGap"] = quietGap.String()
	m.err = errors.Join(checkQuiet(results.of(realClock)), clock.check(simulated.Snapshot().Count), otherClock.check(withQuietWindow.Snapshot().Count))
}

// lookup times finding a quiet series by its labels, and observing.
func (m *measurement) lookup() {
	var jobs []job
	for _, c := range contestants() {
		f := c.build(quietLimits)
		defer f.release()
		var all [quietSets]series
		for i, set := range labelSets(quietSets) {
			all[i] = f.series(set)
		}
		jobs = append(jobs, feeding(c.name, func(values []float64) {
			for i, v := range values {
				all[i%quietSets].lookUp(v)
			}
		}))
	}
	results := m.race(lookupRace, jobs)
	ours := results.of(promGauges)
	m.timeTarget("lookup and quiet Observe", ours, results.of(classic), 1.1)
	m.fields["quietSets"], m.fields["shortWindow"] = report.Count(quietSets), shortWindow.String()
	m.fields["quietRate"] = fmt.Sprintf("%.1f", equivalentRate(ours))
	m.err = checkQuiet(ours)
}
