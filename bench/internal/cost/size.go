package cost

import (
	"fmt"
	"runtime"
	"slices"

	"github.com/qewa-go/qewa/bench/internal/report"
	"github.com/qewa-go/qewa/internal/work"
)

// fill gives each label set so many more observations.
func (f family) fill(sets []labelSet, observations int) {
	for i, set := range sets {
		start := i * 61 % (len(latencies) - observations) // not the same values in all
		f.series(set).observeAll(latencies[start : start+observations])
	}
}

// liveHeap collects twice, as a sync.Pool's contents survive the first time.
func liveHeap() float64 {
	runtime.GC()
	runtime.GC()
	var stats runtime.MemStats
	runtime.ReadMemStats(&stats)
	return float64(stats.HeapAlloc)
}

// footprint is for one label set, after few observations and after many.
type footprint struct{ fewBytes, manyBytes, exported, scrapeBytes float64 }

const fewObservations = 10

func (c contestant) footprint(sets []labelSet, many int) footprint {
	f, n := c.build(roomFor(len(sets))), float64(len(sets))
	defer f.release()
	empty := liveHeap()
	var p footprint
	weigh := func() float64 {
		for range 3 { // whatever scrapes cache counts too, and some buffers alternate
			p.scrapeBytes = float64(f.scrape()) / n
		}
		return (liveHeap() - empty) / n
	}
	f.fill(sets, fewObservations)
	p.fewBytes = weigh()
	f.fill(sets, many-fewObservations)
	p.manyBytes = weigh()
	p.exported = float64(f.exported()) / n
	runtime.KeepAlive(sets)
	return p
}

func (m *measurement) sizes() {
	sets, many := labelSets(1000), m.manyObservations()
	progress := work.Start(m.run.Log, "heap", len(contestants()))
	m.footprints = map[string]footprint{}
	for _, c := range contestants() {
		m.footprints[c.name] = c.footprint(sets, many)
		progress.Step()
	}
	m.fields["sizeSets"] = report.Count(len(sets))
	m.detail(m.sizesTable())
	ours := m.footprints[promGauges]
	m.target("heap a label set", classic, ours.manyBytes/m.footprints[classic].manyBytes, 0.5)
	m.target("heap after "+report.Count(many)+" observations", fmt.Sprintf("after %d", fewObservations), ours.manyBytes/ours.fewBytes, flatLimit)

	remembering := contestant{build: func(l limits) family {
		l.quietWindow = quietWindows * l.window
		return newPromQEWA(l)
	}}.footprint(sets, many)
	m.fields["heapWithQuietWindow"] = report.Number(remembering.manyBytes)
	m.target("heap with a quiet window", "no quiet window", remembering.manyBytes/ours.manyBytes, flatLimit)
}

func (m *measurement) manyObservations() int { return m.run.Size(5000, 100) }

func (m *measurement) sizesTable() string {
	table := report.NewTable("library", fmt.Sprintf("heap bytes after %d values", fewObservations),
		"heap bytes after "+report.Count(m.manyObservations())+" values", "exported series", "bytes in a scrape", "scrape time, µs")
	for _, c := range contestants() {
		p, scrapeTime := m.footprints[c.name], untimed
		if nanoseconds, timed := m.scrapeTimes[c.name]; timed {
			scrapeTime = report.Number(nanoseconds / 1e3)
		}
		table.Add(c.name, report.Number(p.fewBytes), report.Number(p.manyBytes), fmt.Sprintf("%.0f", p.exported), report.Number(p.scrapeBytes), scrapeTime)
	}
	return table.String()
}

// Heap counts as flat, and scrape time as linear, within these factors. The
// second leaves room for the registry's sort and for caches.
const (
	flatLimit   = 1.02
	linearLimit = 1.5
)

const scrapeObservations = 100

func (m *measurement) scrapes() {
	counts := []int{m.run.Size(1000, 100), m.run.Size(10_000, 1000)}
	entrants := slices.DeleteFunc(contestants(), func(c contestant) bool { return c.bulky })
	name := func(contestant string, sets int) string { return fmt.Sprint(contestant, " ", sets) }
	var jobs []job
	for _, c := range entrants {
		for _, sets := range counts {
			f := c.build(roomFor(sets))
			defer f.release()
			f.fill(labelSets(sets), scrapeObservations)
			jobs = append(jobs, repeating(name(c.name, sets), func() { f.scrape() }))
		}
	}
	judge := m.referee
	judge.rounds = m.run.Size(11, 3) // a scrape is far longer than a turn
	results := judge.race("scrapes", jobs)

	m.detail(results.table("scrape, by label sets", name(classic, counts[0])))

	perSet := func(contestant string, sets int) timing {
		t := results.of(name(contestant, sets))
		return timing{name: contestant, nanoseconds: t.nanoseconds / float64(sets), noise: t.noise / float64(sets)}
	}
	for _, sets := range counts {
		m.timeTarget("scrape, "+report.Count(sets)+" sets", perSet(promGauges, sets), perSet(classic, sets), 1)
	}
	few, many := perSet(promGauges, counts[0]), perSet(promGauges, counts[1])
	few.name = "among " + report.Count(counts[0])
	m.timeTarget("scrape, one set among "+report.Count(counts[1]), many, few, linearLimit)

	m.scrapeTimes = map[string]float64{}
	for _, c := range entrants {
		m.scrapeTimes[c.name] = perSet(c.name, counts[1]).nanoseconds
	}
	m.fields["fewScrapeSets"], m.fields["scrapeSets"] = report.Count(counts[0]), report.Count(counts[1])
	m.fields["smallScrape"] = few.compared(perSet(classic, counts[0]))
}
