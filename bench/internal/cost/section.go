package cost

import (
	"embed"
	"fmt"
	"io"
	"slices"
	"strings"
	"time"

	"github.com/qewa-go/qewa/bench/internal/report"
	"github.com/qewa-go/qewa/internal/work"
)

//go:embed *.md
var texts embed.FS

// measurement gathers the section's tables and verdicts.
type measurement struct {
	run report.Run
	referee
	fields report.Fields
	// targets are printed, and stay off the page.
	targets report.Targets
	// speedUp is what a second goroutine gave to work that shares nothing.
	speedUp float64
	// races has every timing taken, by the title of its race.
	races map[string]timings
	// footprints and scrapeTimes, in nanoseconds, are for one label set of each contestant.
	footprints  map[string]footprint
	scrapeTimes map[string]float64
	// details gets the whole of each table, of which the page shows a part.
	details io.Writer
	// err says why the timings cannot be trusted, if they cannot.
	err error
}

// group is a set of rows that can be measured alone.
type group struct {
	name    string
	measure func(*measurement)
}

var groups = []group{
	{"hot", (*measurement).hot},
	{"contended", (*measurement).contended},
	{"quiet", (*measurement).quiet},
	{"lookup", (*measurement).lookup},
	{"read", (*measurement).read},
	{"middleware", (*measurement).middleware},
	{"transport", (*measurement).transport},
	{"otel", (*measurement).openTelemetry},
	{"memory", (*measurement).sizes},
	{"scrape", (*measurement).scrapes},
}

// Groups returns the names that [PrintRows] takes.
func Groups() []string {
	var names []string
	for _, g := range groups {
		names = append(names, g.name)
	}
	return names
}

func measure(run report.Run, names []string, details io.Writer) (*measurement, error) {
	turn := time.Duration(run.Size(8, 2)) * time.Millisecond
	m := &measurement{
		run: run, referee: referee{run.Size(61, 5), turn, run.Log},
		fields: report.Fields{}, races: map[string]timings{}, details: details,
	}
	for _, g := range groups {
		if slices.Contains(names, g.name) {
			if g.measure(m); m.err != nil {
				return nil, m.err
			}
		}
	}
	return m, nil
}

// PrintRows measures only the named groups of rows, and prints them in full.
func PrintRows(run report.Run, names []string, out io.Writer) error {
	var details strings.Builder
	m, err := measure(run, names, &details)
	if err != nil {
		return err
	}
	_, err = fmt.Fprintf(out, "%s%s\n", &details, m.targets.Table())
	return err
}

// Section measures every cost.
func Section(run report.Run) (report.Section, error) {
	m, err := measure(run, Groups(), io.Discard)
	if err != nil {
		return report.Section{}, err
	}
	m.fields["contended"], m.fields["times"], m.fields["sizes"] = m.describeContention(), m.timesTable(), m.sizesTable()
	m.fields["rounds"], m.fields["turn"] = report.Count(m.rounds), m.turn.String()
	var parts []string
	for _, name := range []string{"section.md", "middleware.md", "transport.md", "otel.md", "size.md"} {
		part, err := report.Fill(string(work.Must(texts.ReadFile(name))), m.fields)
		if err != nil {
			return report.Section{}, fmt.Errorf("%s: %w", name, err)
		}
		parts = append(parts, part)
	}
	return report.Section{Summary: m.headline(), Body: strings.Join(parts, "\n\n"), Targets: m.targets}, nil
}

// race times the jobs, and keeps the results.
func (m *measurement) race(title string, jobs []job) timings {
	results := m.referee.race(title, jobs)
	m.races[title] = results
	m.detail(results.table(title, jobs[0].name))
	return results
}

func (m *measurement) detail(text string) {
	_, _ = fmt.Fprintf(m.details, "%s\n\n", text) // it goes to memory or nowhere
}

func (m *measurement) target(name, against string, measured, limit float64) {
	m.targets = append(m.targets, report.Target{Name: name, Against: against, Measured: measured, Limit: limit})
}

// timeTarget limits the ratio of two times. Within their noise of the limit, the
// verdict is a tie.
func (m *measurement) timeTarget(name string, ours, peer timing, limit float64) {
	ratio, noise := ours.over(peer)
	m.targets = append(m.targets, report.Target{Name: name, Against: peer.name, Measured: ratio, Noise: noise, Limit: limit})
}

func (m *measurement) headline() string {
	nanoseconds := func(race, name string) string { return report.Number(m.races[race].of(name).nanoseconds) }
	heap := func(name string) string { return report.Number(m.footprints[name].manyBytes) }
	return fmt.Sprintf("Finding a series by its labels and recording a value takes %s ns with qewa's Prometheus collector, "+
		"%s ns with a classic histogram and %s ns with a native one. After %s values, one label set takes %s, %s and %s bytes of heap respectively. "+
		"With OpenTelemetry, collecting qewa's metrics takes %s collecting the SDK's histogram.",
		nanoseconds(lookupRace, promGauges), nanoseconds(lookupRace, classic), nanoseconds(lookupRace, native),
		report.Count(m.manyObservations()), heap(promGauges), heap(classic), heap(native), m.fields["gatherFew"])
}

// untimed fills the cell of a time that was not taken.
const untimed = "not timed"

// timesTable has a row for each contestant and a column for each way to observe.
func (m *measurement) timesTable() string {
	table := report.NewTable("library", "hot", "hot, two goroutines", "quiet, with lookup")
	for _, hot := range m.races[hotRace] {
		row := []string{hot.name}
		for _, race := range []string{hotRace, contendedRace, lookupRace} {
			cell := untimed
			if i := m.races[race].index(hot.name); i >= 0 {
				cell = report.Number(m.races[race][i].nanoseconds)
			}
			row = append(row, cell)
		}
		table.Add(row...)
	}
	return table.String()
}
