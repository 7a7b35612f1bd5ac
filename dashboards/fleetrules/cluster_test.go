package main

import (
	"fmt"
	"maps"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/qewa-go/qewa/core"
)

// These tests put every alert, for HTTP, gRPC and a user's own metric, into
// set-ups that real clusters have.

const ownMetric = "pay_seconds"

// The metrics that have alerts.
var alertedBases = []string{overall, "grpc_server_call_duration_overall", "pay"}

var (
	latencyAlerts = []string{"QewaTailLatencyHigh", "QewaFleetTailLatencyHigh", "QewaGRPCFleetTailLatencyHigh", "QewaMetricTailLatencyHigh"}
	burnAlerts    = []string{"QewaSlowBudgetBurnFast", "QewaSlowBudgetBurnSteady"}
	slowAlerts    = slices.Concat(latencyAlerts, burnAlerts, []string{"QewaInstanceSlowerThanPeers"})
)

// alertingGroups returns the groups that have an alert, as the command writes them.
func alertingGroups(t *testing.T, args ...string) []ruleGroup {
	t.Helper()
	dir := t.TempDir()
	generate(t, append([]string{"-shipped", dir}, args...)...)
	if i := slices.Index(args, "-objective"); i >= 0 {
		args = slices.Concat(args[:i], args[i+2:]) // That is for the shipped alerts alone.
	}
	groups := parseRules(t, generate(t, append([]string{"-metric", ownMetric, "-by", "status_class", "-limit", "1s"}, args...)...))
	for _, name := range shippedNames {
		text, err := os.ReadFile(filepath.Join(dir, name))
		require.NoError(t, err)
		groups = append(groups, parseRules(t, string(text))...)
	}
	return slices.DeleteFunc(groups, func(g ruleGroup) bool {
		return !slices.ContainsFunc(g.Rules, func(r rule) bool { return r.Alert != "" })
	})
}

// exposition is what a process shows to one scrape.
type exposition struct {
	requests, slow, inFlight, overflow float64
	// latency has p50, p90, p99 and the maximum.
	latency [4]float64
	peak    float64
	// sum is that of the timed requests. Zero leaves it out.
	sum float64
}

// serving returns a process with this p99, and this share of slow requests.
func serving(rate, p99, slowShare float64) func(time.Duration) exposition {
	return func(at time.Duration) exposition {
		requests := 1000 + rate*at.Seconds()
		return exposition{requests: requests, slow: slowShare * requests, latency: [4]float64{p99 / 4, p99 / 2, p99, 1.25 * p99}, peak: p99}
	}
}

var healthy, overloaded = serving(20, 0.05, 0), serving(20, 5, 1)

func hung(time.Duration) exposition { return exposition{requests: 7, inFlight: 100} }

func overflowing(at time.Duration) exposition {
	e := serving(1.2, 0.05, 0)(at)
	e.overflow = 1 + at.Seconds()
	return e
}

// A target is a process as Prometheus scrapes it.
type target struct {
	labels string
	shows  func(at time.Duration) exposition
	every  time.Duration // Zero stands for one tick.
	fails  func(scrape int) bool
	// It is a target from added until removed. Zero stands for never removed.
	added, removed time.Duration
	// hasNoUp is for a process behind a Collector, whose scrapes are the Collector's.
	hasNoUp bool
	// isPushed means that nothing marks the end of a series.
	isPushed bool
	// ownLabels end in a comma. They are the metrics', and "up" lacks them.
	ownLabels string
}

func (g target) inputs(length time.Duration) (inputs []input) {
	every := max(g.every, tick)
	add := func(series string, value func(e exposition) string, failed string) {
		var values []string
		for at := time.Duration(0); at <= length; at += tick {
			switch {
			case at < g.added || at%every != 0:
				values = append(values, "_")
			case g.removed > 0 && at >= g.removed:
				values = append(values, "stale")
			case g.fails != nil && g.fails(int(at/every)):
				values = append(values, failed)
			default:
				values = append(values, value(g.shows(at)))
			}
		}
		if g.isPushed {
			values = strings.Fields(strings.ReplaceAll(strings.Join(values, " "), "stale", "_"))
		}
		if slices.ContainsFunc(values, func(v string) bool { return v != "_" && v != "stale" }) {
			inputs = append(inputs, input{series + g.labels + "}", strings.Join(values, " ")})
		}
	}
	always := func(series string, of func(exposition) float64) {
		add(series+g.ownLabels, func(e exposition) string { return fmt.Sprint(of(e)) }, "stale")
	}
	aboveZero := func(series string, of func(exposition) float64) {
		add(series+g.ownLabels, func(e exposition) string {
			if of(e) == 0 {
				return "stale"
			}
			return fmt.Sprint(of(e))
		}, "stale")
	}
	const class = `{status_class="2xx", `
	for _, base := range alertedBases {
		always(base+"_qewa_observations_total"+class, func(e exposition) float64 { return e.requests })
		aboveZero(base+"_qewa_observed_seconds_total"+class, func(e exposition) float64 { return e.sum })
		aboveZero(base+"_qewa_max_seconds"+class, func(e exposition) float64 { return e.latency[3] })
		for k, percentile := range percentiles {
			aboveZero(fmt.Sprintf("%s_qewa_seconds%spercentile=%q, ", base, class, percentile), func(e exposition) float64 { return e.latency[k] })
		}
	}
	aboveZero(overall+"_qewa_peak_seconds"+class+`percentile="99", `, func(e exposition) float64 { return e.peak })
	always(overall+"_qewa_slow_total"+class, func(e exposition) float64 { return e.slow })
	always("http_server_qewa_requests_in_flight{", func(e exposition) float64 { return e.inFlight })
	aboveZero("query_qewa_overflow_total{", func(e exposition) float64 { return e.overflow })
	if !g.hasNoUp && !g.isPushed {
		add("up{", func(exposition) string { return "1" }, "0")
	}
	return inputs
}

func newHistory(t *testing.T, groups []ruleGroup, length time.Duration, targets []target) history {
	h := history{rules: formatRules(t, groups), sampleEvery: tick, evaluateEvery: tick}
	for _, g := range targets {
		h.inputs = append(h.inputs, g.inputs(length)...)
	}
	return h
}

// firing returns, for each value of a label, at how many evaluations each alert fired.
func firing(t *testing.T, groups []ruleGroup, length time.Duration, label string, targets ...target) map[string]map[string]float64 {
	t.Helper()
	q := query{fmt.Sprintf(`max by (%s, alertname) (count_over_time(ALERTS{alertstate="firing"}[1h]))`, label), length}
	counts := map[string]map[string]float64{}
	for _, s := range newHistory(t, groups, length, targets).ask(t, q)[q] {
		if counts[s.labels[label]] == nil {
			counts[s.labels[label]] = map[string]float64{}
		}
		counts[s.labels[label]][s.labels["alertname"]] = s.value
	}
	return counts
}

func names(counts map[string]float64) []string { return slices.Collect(maps.Keys(counts)) }

func TestServicesOfOneNameStayApart(t *testing.T) {
	t.Parallel()
	for label, args := range map[string][]string{"namespace": nil, "cluster": nil, "region": {"-apart", "region"}, "zone": {"-by", "zone"}} {
		t.Run(label, func(t *testing.T) {
			t.Parallel()
			// The instances' names are the same everywhere too, as a StatefulSet's are.
			in := func(place, instance string, shows func(time.Duration) exposition) target {
				return target{labels: fmt.Sprintf(`job="shop", %s=%q, instance=%q`, label, place, instance), shows: shows}
			}
			busy := serving(20_000, 0.05, 0)
			targets := []target{
				in("slow", "a", overloaded), in("slow", "b", healthy),
				in("hung", "a", hung), in("overflowing", "a", overflowing),
				in("busy", "a", busy), in("busy", "b", busy),
			}
			groups := alertingGroups(t, args...)
			got := firing(t, groups, 17*time.Minute, label, targets...)
			assert.ElementsMatch(t, slowAlerts, names(got["slow"]))
			assert.Equal(t, []string{"QewaRequestsPilingUp"}, names(got["hung"]))
			assert.Equal(t, []string{"QewaSeriesOverflow"}, names(got["overflowing"]))
			assert.Len(t, got, 3)

			q := query{fmt.Sprintf(`{__name__=~".+:fleet", percentile="99", %s="busy"}`, label), time.Minute}
			results := newHistory(t, groups, q.At, targets).ask(t, q)[q]
			require.Len(t, results, len(alertedBases))
			for _, s := range results {
				assert.Equal(t, 0.05, s.value)
			}
		})
	}
}

func TestTwoMissedScrapesNeitherDelayNorClearAnAlert(t *testing.T) {
	t.Parallel()
	for name, via := range map[string]target{
		"every 15 s": {}, "every 30 s": {every: 2 * tick}, "behind a Collector": {hasNoUp: true},
		"every minute, with a cluster label of its own": {every: 4 * tick, ownLabels: `cluster="blue", `},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			// The first three scrapes show that there is trouble, so none of those fails.
			patterns := map[string]func(int) bool{"none": nil}
			for phase := range 8 {
				patterns[fmt.Sprint("two in eight from ", phase)] = func(scrape int) bool { return scrape >= 3+phase && (scrape-3-phase)%8 < 2 }
			}
			if via.every < 4*tick {
				patterns["two in three"] = func(scrape int) bool { return scrape >= 3 && scrape%3 != 2 }
			}
			// Slow requests are 17% of all, which is just enough for a fast burn.
			slow, quick := serving(1.2, 5, 0.34), serving(1.2, 0.05, 0)
			var targets []target
			for pattern, fails := range patterns {
				add := func(namespace, instance string, shows func(time.Duration) exposition, fails func(int) bool) {
					g := via
					g.labels, g.shows, g.fails = fmt.Sprintf(`job=%q, namespace=%q, instance=%q`, pattern, namespace, instance), shows, fails
					targets = append(targets, g)
				}
				add("prod", "slow", slow, fails)
				// Without the slow instance the fleet reads as healthy, unless they share a scrape.
				add("prod", "peer", quick, map[bool]func(int) bool{true: fails}[via.hasNoUp])
				add("staging", "slow", quick, nil)
				add("other", "hung", hung, fails)
				add("other", "full", overflowing, fails)
			}
			got := firing(t, alertingGroups(t), 20*time.Minute, "job", targets...)
			require.ElementsMatch(t, append([]string{"QewaRequestsPilingUp", "QewaSeriesOverflow"}, slowAlerts...), names(got["none"]))
			for pattern := range patterns {
				if via.every == 4*tick {
					// Here two misses last as long as the fast burn waits, so it waits anew rather
					// than page for a process that may be dead. The manual says so.
					const fast = "QewaSlowBudgetBurnFast"
					assert.InDelta(t, got["none"][fast], got[pattern][fast], float64(4*time.Minute/tick), "pattern %s", pattern)
					got[pattern][fast] = got["none"][fast]
				}
				assert.Equal(t, got["none"], got[pattern], "pattern %s", pattern)
			}
		})
	}
}

func TestABurnThatEndsInDeathPagesNobody(t *testing.T) {
	t.Parallel()
	var targets []target
	for _, every := range []time.Duration{tick, 2 * tick, 4 * tick} {
		dies := func(scrape int) bool { return scrape > 1 }
		targets = append(targets, target{labels: fmt.Sprintf(`job="%v", instance="a"`, every), shows: overloaded, every: every, fails: dies})
	}
	assert.Empty(t, firing(t, alertingGroups(t), 8*time.Minute, "job", targets...))
}

func TestAQuietServiceThatReportsInBurstsIsNotBusy(t *testing.T) {
	t.Parallel()
	// A Collector repeats each push of a minute, so one scrape in four has all its requests.
	pushed := func(at time.Duration) exposition { return serving(0.3, 5, 0)(at.Truncate(time.Minute)) }
	h := newHistory(t, alertingGroups(t), 10*time.Minute, []target{{labels: `job="shop", instance="a"`, shows: pushed, hasNoUp: true}})
	h.evaluateEvery = time.Minute
	q := query{`count_over_time(ALERTS{alertstate="firing"}[1h])`, 10 * time.Minute}
	assert.Empty(t, h.ask(t, q)[q])
}

func TestARestartDoesNotClearAnAlertOnThePeak(t *testing.T) {
	t.Parallel()
	stalls := func(restart time.Duration) func(time.Duration) exposition {
		return func(at time.Duration) exposition {
			e := healthy(at % restart)
			e.peak = 3
			return e
		}
	}
	got := firing(t, alertingGroups(t), 15*time.Minute, "job",
		target{labels: `job="runs", instance="a"`, shows: stalls(time.Hour)},
		target{labels: `job="restarts", instance="a"`, shows: stalls(10 * time.Minute)})
	require.Equal(t, []string{"QewaTailLatencyHigh"}, names(got["runs"]))
	assert.Equal(t, got["runs"], got["restarts"])
}

// Until its third scrape has failed, a dead process looks like an overloaded one.
// So each of these has missed four when its alerts would fire.
func TestADeadTargetStartsNoAlert(t *testing.T) {
	t.Parallel()
	for _, every := range []time.Duration{tick, 2 * tick, 4 * tick} {
		t.Run(every.String(), func(t *testing.T) {
			t.Parallel()
			var targets []target
			for trouble, c := range map[string]struct {
				shows func(time.Duration) exposition
				wait  time.Duration
			}{
				"slow":    {serving(20, 5, 0), 5 * time.Minute},
				"outlier": {serving(20, 0.5, 0), 10 * time.Minute},
				"hung":    {hung, 3 * time.Minute},
			} {
				// An alert is pending from the second scrape on.
				lastScrape := int((every+c.wait)/every) - 4
				for fate, g := range map[string]target{
					"lives":   {},
					"crashes": {fails: func(scrape int) bool { return scrape > lastScrape }},
					"removed": {removed: time.Duration(lastScrape+1) * every},
				} {
					job := fate + " " + trouble
					g.labels, g.shows, g.every = fmt.Sprintf(`job=%q, instance="a"`, job), c.shows, every
					targets = append(targets, g, target{labels: fmt.Sprintf(`job=%q, instance="b"`, job), shows: healthy, every: every})
				}
			}
			got := firing(t, alertingGroups(t), 13*time.Minute, "job", targets...)
			assert.ElementsMatch(t, []string{"lives slow", "lives outlier", "lives hung"}, slices.Collect(maps.Keys(got)))
		})
	}
}

// starting returns what a real tracker shows of a process that starts at the given
// time, with 20 requests a second of which so many take 2 s.
func starting(t *testing.T, start, life time.Duration, slowRequests int) func(time.Duration) exposition {
	now := start
	tracker, err := core.NewTracker(core.Options{Now: func() time.Time { return time.Unix(0, int64(now)) }})
	require.NoError(t, err)
	random := rand.New(rand.NewPCG(uint64(start), 0))
	scrapes := map[time.Duration]exposition{}
	for i := 0; now < start+life; i++ {
		seconds := 0.02 * math.Exp(0.4*random.NormFloat64())
		if i < slowRequests {
			seconds = 2
		}
		tracker.Observe(seconds)
		if now += time.Second / 20; now%tick == 0 {
			s := tracker.Snapshot()
			scrapes[now] = exposition{
				requests: float64(s.Count), peak: s.Peaks[0].Value,
				latency: [4]float64{s.Quantiles[0].Value, s.Quantiles[1].Value, s.Quantiles[2].Value, s.Max},
			}
		}
	}
	return func(at time.Duration) exposition { return scrapes[at] }
}

func TestARolloutFiresOnlyIfItsPodsStaySlow(t *testing.T) {
	t.Parallel()
	const length, pace = 10 * time.Minute, 45 * time.Second
	var targets []target
	for kind, slowRequests := range map[string]int{"cold": 20, "slow": math.MaxInt} {
		for pod := range int(length / pace) {
			// Each is first scraped 3 s after its start.
			added := tick + time.Duration(pod)*pace
			shows := starting(t, added-3*time.Second, length, slowRequests)
			labels := func(how string) string { return fmt.Sprintf(`job="%s %s", instance="%d"`, kind, how, pod) }
			old := serving(20, 0.05, 0)
			inPlace := func(at time.Duration) exposition {
				if at < added {
					return old(at + time.Hour)
				}
				return shows(at)
			}
			targets = append(targets,
				target{labels: labels("new pods"), shows: shows, added: added},
				target{labels: labels("brief pods"), shows: shows, added: added, removed: added + 2*pace},
				target{labels: labels("restarts"), shows: inPlace})
		}
	}
	got := firing(t, alertingGroups(t), length, "job", targets...)
	assert.ElementsMatch(t, []string{"slow new pods", "slow brief pods", "slow restarts"}, slices.Collect(maps.Keys(got)))
	for job, counts := range got {
		assert.ElementsMatch(t, latencyAlerts, names(counts), job)
	}
}

// Mimir and Grafana Cloud allow no more by default.
func TestNoGroupHasOverTwentyRules(t *testing.T) {
	groups := alertingGroups(t)
	for _, name := range shippedNames {
		groups = append(groups, parseRules(t, shippedRules(t, name))...)
	}
	for _, g := range groups {
		assert.LessOrEqual(t, len(g.Rules), 20, g.Name)
	}
}

// In a reversed group each rule sees what the others wrote an evaluation earlier,
// as in vmalert.
func TestARulerThatDoesNotSeeItsOwnWritesStaysWithinTheReadings(t *testing.T) {
	t.Parallel()
	const rises, falls, length = 5 * time.Minute, 11 * time.Minute, 17 * time.Minute
	groups := alertingGroups(t)
	for _, g := range groups {
		slices.Reverse(g.Rules)
	}
	var targets []target
	for instance, p99 := range []float64{2.5, 3} {
		targets = append(targets, target{labels: fmt.Sprintf(`job="shop", instance="%d"`, instance), shows: func(at time.Duration) exposition {
			if rises <= at && at < falls {
				return serving(20, p99, 0)(at)
			}
			return serving(20, 0.05+0.001*float64(instance), 0)(at)
		}})
	}
	var queries []query
	for at := rises - tick; at <= length; at += tick {
		queries = append(queries, query{`{__name__=~".+:fleet"}`, at})
	}
	alerts := query{`count by (alertname) (count_over_time(ALERTS{alertstate="firing"}[1h]))`, length}
	answers := newHistory(t, groups, length, targets).ask(t, append(queries, alerts)...)
	for _, q := range queries {
		require.Len(t, answers[q], len(alertedBases)*len(percentiles), "at %v", q.At)
		for _, s := range answers[q] {
			k := slices.Index(percentiles[:], s.labels["percentile"])
			low, high := targets[0].shows(q.At).latency[k], targets[1].shows(q.At).latency[k]
			assert.True(t, low <= s.value && s.value <= high, "p%s at %v is %g, outside %g to %g", percentiles[k], q.At, s.value, low, high)
		}
	}
	assert.Len(t, answers[alerts], len(latencyAlerts))

	// Once the steps have caught up, the order of the rules no longer matters.
	settled := query{queries[0].Expr, falls - tick}
	assert.ElementsMatch(t, newHistory(t, alertingGroups(t), settled.At, targets).ask(t, settled)[settled], answers[settled])
}

func TestTheLimitAndTheObjectiveCanBeChosen(t *testing.T) {
	t.Parallel()
	// 2% of its requests are slow, which is twenty times a budget of 0.1%.
	shop := target{labels: `job="shop", instance="a"`, shows: serving(20, 0.4, 0.02)}
	assert.Empty(t, firing(t, alertingGroups(t), 17*time.Minute, "job", shop))
	got := firing(t, alertingGroups(t, "-limit", "300ms", "-objective", "0.999"), 17*time.Minute, "job", shop)
	assert.ElementsMatch(t, slices.Concat(latencyAlerts, burnAlerts), names(got["shop"]))
}

func TestTheLimitIsInTheUnitOfAUsersMetric(t *testing.T) {
	t.Parallel()
	h := history{rules: generate(t, "-metric", "pay_milliseconds", "-limit", "300ms"), sampleEvery: tick, evaluateEvery: time.Minute}
	for job, median := range map[string]float64{"quick": 70, "slow": 80} {
		for _, in := range (process{labels: fmt.Sprintf("job=%q", job), rate: 20, median: median}).inputs("pay", scraping) {
			h.inputs = append(h.inputs, input{strings.Replace(in.Series, "_seconds", "_milliseconds", 1), in.Values})
		}
	}
	q := query{`ALERTS{alertstate="firing", metric="pay_milliseconds"}`, 7 * time.Minute}
	got := h.ask(t, q)[q]
	require.Len(t, got, 1)
	assert.Equal(t, "slow", got[0].labels["job"])
}

func TestEveryAlertNamesItsServiceAndSaysWhereToLook(t *testing.T) {
	for _, g := range alertingGroups(t) {
		for _, r := range g.Rules {
			if r.Alert == "" {
				continue
			}
			for _, label := range []string{"job", "namespace", "cluster"} {
				assert.Contains(t, r.Annotations["summary"], "$labels."+label, r.Alert)
			}
			assert.Contains(t, r.Annotations["description"], "Look first", r.Alert)
		}
	}
}
