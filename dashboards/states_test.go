package dashboards

import (
	"fmt"
	"strconv"
	"testing"

	"github.com/grafana/grafana-foundation-sdk/go/dashboard"
	"github.com/stretchr/testify/require"
)

// troubledJobs has a job in each state, named after its trouble.
func troubledJobs() map[string]string {
	const (
		scrapedDeath = "0+60x8 stale"
		pushedDeath  = "0+60x5" // lingers until the tenth minute
	)
	series := map[string]string{}
	requests := func(job, instance, status, values string) {
		series[fmt.Sprintf(`%sobservations_total{job=%q, instance=%q, status_class=%q}`, overall, job, instance, status)] = values
	}
	for _, job := range []string{"well", "partly", "slow", "alerted", "failing", "paged", "replaced"} {
		requests(job, "a", "2xx", counting)
		series[fmt.Sprintf(`up{job=%q, instance="a"}`, job)] = constant(1)
	}
	for _, job := range []string{"partly", "down", "replaced", "removed"} {
		requests(job, "b", "2xx", scrapedDeath)
	}
	series[`up{job="partly", instance="b"}`] = "1+0x8 0 0"
	series[`up{job="down", instance="b"}`] = "1+0x8 0 0"
	requests("replaced", "b", "2xx", "0+60x3 stale")
	requests("removed", "b", "2xx", "0+60x3 stale")
	requests("idle", "a", "2xx", constant(7))
	requests("pushed", "", "2xx", counting)
	requests("crashed", "a", "2xx", pushedDeath)
	series[overall+`seconds{job="crashed", instance="a", status_class="2xx", percentile="99"}`] = "3+0x5"
	requests("expired", "a", "2xx", "0+60x3 stale")
	series[`up{job="expired", instance="a"}`] = constant(1)

	requests("failing", "b", "2xx", counting)
	requests("failing", "b", "5xx", counting)
	series[overall+`seconds{job="slow", instance="a", status_class="2xx", percentile="99"}`] = constant(2)
	series[`ALERTS{alertname="QewaInstanceSlowerThanPeers", alertstate="firing", severity="warning", job="alerted", instance="a"}`] = constant(1)
	series[`ALERTS{alertname="QewaSlowBudgetBurnFast", alertstate="firing", severity="critical", job="paged"}`] = constant(1)
	series[`ALERTS{alertname="QewaTailLatencyHigh", alertstate="pending", severity="warning", job="well"}`] = constant(1)

	// A job that the dashboards know nothing of.
	series[`up{job="other", instance="a"}`] = constant(0)
	series[`ALERTS{alertname="QewaSeriesOverflow", alertstate="firing", severity="warning", job="other"}`] = constant(1)
	return series
}

// states turns the words of a table's State column into the values behind them.
func (v view) states(title string, words map[string]string) samples {
	values := map[string]float64{}
	for _, mapping := range setting[[]dashboard.ValueMap](v.t, v.panel(title), "State", "mappings") {
		for number, look := range mapping.Options {
			value, err := strconv.ParseFloat(number, 64)
			require.NoError(v.t, err)
			values[*look.Text] = value
		}
	}
	want := samples{}
	for labels, word := range words {
		require.Contains(v.t, values, word)
		want[labels] = values[word]
	}
	return want
}

func TestEachTroubleHasItsState(t *testing.T) {
	http := openBoard(t, "http.json")
	some := http.with("job", "partly|down|crashed|failing|alerted|paged|slow|pushed|replaced|other")
	checkOn(t, troubledJobs(),
		shows(http.query("Services", "state"), "job", http.states("Services", map[string]string{
			`{job="well"}`: "OK", `{job="pushed"}`: "OK", `{job="replaced"}`: "OK",
			`{job="idle"}`: "Idle", `{job="expired"}`: "Idle",
			`{job="partly"}`: "Partly down", `{job="slow"}`: "Slow", `{job="alerted"}`: "Alert",
			`{job="failing"}`: "Failing", `{job="paged"}`: "Critical alert",
			`{job="down"}`: "Down", `{job="removed"}`: "Down", `{job="crashed"}`: "Down",
		})),
		shows(some.query("Instances", "state"), "job, shown_instance", http.states("Instances", map[string]string{
			`{job="partly", shown_instance="a"}`: "OK", `{job="partly", shown_instance="b"}`: "Down",
			`{job="failing", shown_instance="a"}`: "OK", `{job="failing", shown_instance="b"}`: "Failing",
			`{job="down", shown_instance="b"}`:               "Down",
			`{job="alerted", shown_instance="a"}`:            "Alert",
			`{job="paged", shown_instance="a"}`:              "OK",
			`{job="slow", shown_instance="a"}`:               "Slow",
			`{job="replaced", shown_instance="a"}`:           "OK",
			`{job="pushed", shown_instance="(no instance)"}`: "OK",
		})),
		showsNothing(http.with("job", "crashed").query("Services", "p99")))
}

func TestBothDashboardsShowOutagesAndAlerts(t *testing.T) {
	var checks []exprCheck
	for _, name := range []string{"http.json", "metric.json"} {
		all := openBoard(t, name)
		some := all.with("job", "partly|down|crashed|failing|other")
		checks = append(checks,
			shows(some.query("Services", "up"), "job", samples{`{job="partly"}`: 1, `{job="down"}`: 0, `{job="crashed"}`: 0, `{job="failing"}`: 2}),
			shows(some.query("Services", "down"), "job", samples{`{job="partly"}`: 1, `{job="down"}`: 1, `{job="crashed"}`: 0, `{job="failing"}`: 0}),
			shows(all.with("job", "down").query("Services", "state"), "job", all.states("Services", map[string]string{`{job="down"}`: "Down"})),
			shows(all.query(noticesTitle, "down"), "job", samples{`{job="down"}`: 1, `{job="removed"}`: 1, `{job="crashed"}`: 1}),
			shows(all.query(noticesTitle, "other alerts"), "what, where", samples{`{what="QewaInstanceSlowerThanPeers  ", where="alerted a"}`: 1}),
			// An alert about the whole service stays when an instance is chosen.
			shows(all.with("instance", "a").query(noticesTitle, "critical alerts"), "job, severity", samples{`{job="paged", severity="critical"}`: 1}))
	}
	checkOn(t, troubledJobs(), checks...)
}

// Such a route has no latency of 2xx requests to be sorted by.
func TestARouteThatOnlyFailsIsFailing(t *testing.T) {
	http := openBoard(t, "http.json")
	checkOn(t, map[string]string{
		byRoute + `observations_total{job="shop", http_request_method="GET", http_route="/a", status_class="5xx"}`: counting,
		byRoute + `observations_total{job="shop", http_request_method="GET", status_class="4xx"}`:                  counting,
	}, shows(http.query("Routes", "state"), "shown_route, http_route", http.states("Routes", map[string]string{
		`{shown_route="GET /a", http_route="/a"}`: "Failing", `{shown_route="GET (no route)"}`: "OK",
	})))
}
