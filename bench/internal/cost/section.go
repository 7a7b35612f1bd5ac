package cost

import (
	"cmp"
	_ "embed"
	"errors"
	"fmt"
	"math"
	"slices"
	"time"

	"github.com/qewa-go/qewa/bench/internal/report"
)

//go:embed section.md
var text string

// measurement gathers the section's tables and verdicts.
type measurement struct {
	run report.Run
	referee
	fields  report.Fields
	targets report.Targets
}

// Section measures every cost.
func Section(run report.Run) (report.Section, error) {
	turn := time.Duration(run.Size(8, 2)) * time.Millisecond
	m := &measurement{run: run, referee: referee{run.Size(61, 5), turn, run.Log}, fields: report.Fields{}}
	if err := m.oneGoroutine(); err != nil {
		return report.Section{}, err
	}
	m.twoGoroutines()
	m.fields["lookups"] = m.race("lookups", lookupJobs()).table("lookup and Observe", classic)
	m.fields["reads"] = m.race("reads", readJobs()).table("read", classicRead)
	m.middleware()
	m.openTelemetry()
	m.sizes()
	m.scrapes()

	m.fields["targets"], m.fields["lookupSets"] = m.targets.Table(), report.Count(lookupSets)
	m.fields["rounds"], m.fields["turn"], m.fields["quietGap"] = report.Count(m.rounds), turn.String(), quietGap.String()
	m.fields["quietWindow"] = quietWindow.String()
	body, err := report.Fill(text, m.fields)
	return report.Section{Summary: m.fields["headline"] + " " + m.targets.Summary(), Body: body}, err
}

func (m *measurement) target(name, against string, measured, limit float64) {
	m.targets = append(m.targets, report.Target{Name: name, Against: against, Measured: measured, Limit: limit})
}

func (m *measurement) timeTarget(name string, ours, peer timing, limit float64) {
	m.target(name, peer.name, ours.nanoseconds/peer.nanoseconds, limit)
}

// hotTargets compares both of our ways to observe with the fastest of the peers.
func (m *measurement) hotTargets(condition string, results timings, peers []job, limit float64) {
	fastest := slices.MinFunc(peers, func(a, b job) int {
		return cmp.Compare(results.of(a.name).nanoseconds, results.of(b.name).nanoseconds)
	})
	peer := results.of(fastest.name)
	peer.name = "the fastest peer: " + peer.name
	for _, name := range []string{coreTracker, promGauges} {
		m.timeTarget(fmt.Sprintf("hot Observe, %s, %s", condition, name), results.of(name), peer, limit)
	}
}

func (m *measurement) oneGoroutine() error {
	ours, peers := hotJobs()
	simulated, withClock := newQuietSeries(false), newQuietSeries(true)
	quiet := []job{
		trackerJob(quietReal, newShortWindowTracker()),
		trackerJob(quietSimulated, simulated.tracker),
		trackerJob(quietBoth, withClock.tracker),
	}
	results := m.race("Observe", slices.Concat(ours[:1], quiet, ours[1:], peers, estimatorJobs()))
	m.fields["observe"] = results.table("one goroutine", classic)
	m.fields["headline"] = fmt.Sprintf("Observe takes %s ns on a hot series and %s ns on a quiet one, where the classic histogram takes %s ns.",
		report.Number(results.of(coreTracker).nanoseconds), report.Number(results.of(quietReal).nanoseconds), report.Number(results.of(classic).nanoseconds))
	m.hotTargets("one goroutine", results, peers, 0.9)
	m.timeTarget("quiet Observe, real clock", results.of(quietReal), results.of(classic), 4)
	m.timeTarget("quiet Observe, simulated clock", results.of(quietSimulated), results.of(classic), 4)
	m.timeTarget("quiet Observe, both clocks", results.of(quietBoth), results.of(classic), 4)
	return errors.Join(simulated.check(), withClock.check(), checkShortWindow(results.of(quietReal).nanoseconds))
}

func (m *measurement) twoGoroutines() {
	ours, peers := hotJobs()
	jobs := slices.Concat(ours, peers)
	for i := range jobs {
		jobs[i] = paired(jobs[i])
	}
	results := m.race("Observe on two goroutines", append(jobs, unshared("alone"), paired(unshared("paired"))))
	m.judgeContention(results[:len(jobs)], peers, results.of("alone").nanoseconds/results.of("paired").nanoseconds)
}

// judgeContention takes the speed-up that two goroutines gave to work that
// shares nothing. If that is low, they took turns on one core and never contended.
func (m *measurement) judgeContention(results timings, peers []job, speedUp float64) {
	const limit, leastSpeedUp = 0.6, 1.6
	control := fmt.Sprintf("As a control, work that shares nothing ran %s times as fast on two goroutines as on one.", report.Number(speedUp))
	if speedUp < leastSpeedUp {
		m.fields["contended"] = control + " So two cores were not free, and the times are left out."
		m.targets = append(m.targets, report.Target{Name: "hot Observe, two goroutines", Limit: limit, Unmeasurable: "needs two idle cores"})
		return
	}
	m.fields["contended"] = control + "\n\n" + results.table("two goroutines, one series", classic)
	m.hotTargets("two goroutines", results, peers, limit)
}

func (m *measurement) middleware() {
	results := m.race("middleware", middlewareJobs())
	m.fields["middleware"] = results.table("request", peerWrappers)
	bare, ours, peer := results.of(bareMux), results.of(ourWrapper), results.of(peerWrappers)
	m.target("middleware, time added", peerWrappers, (ours.nanoseconds-bare.nanoseconds)/(peer.nanoseconds-bare.nanoseconds), 1)
	m.target("middleware, allocations added", peerWrappers,
		math.Round(ours.allocations-bare.allocations)/math.Round(peer.allocations-bare.allocations), 1)
}

// in formats the time in a unit of so many nanoseconds.
func (t timing) in(unit float64) string {
	return fmt.Sprintf("%s ± %.0f%%", report.Number(t.nanoseconds/unit), 100*t.spread/2)
}

func (ts timings) table(title, reference string) string {
	table := report.NewTable(title, "ns", "relative", "allocations")
	for _, t := range ts {
		table.Add(t.name, t.in(1), report.Number(t.nanoseconds/ts.of(reference).nanoseconds), fmt.Sprintf("%.1f", t.allocations))
	}
	return table.String()
}
