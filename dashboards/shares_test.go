package dashboards

import "testing"

// Each job is one awkward case for a share. Values are counts after one minute.
var shareInputs = map[string]string{
	`observations_total{job="diluted", instance="a", status_class="2xx"}`: "180",
	`slow_total{job="diluted", instance="a", status_class="2xx"}`:         "0",
	`observations_total{job="diluted", instance="a", status_class="5xx"}`: "720",
	`slow_total{job="diluted", instance="a", status_class="5xx"}`:         "60",
	`observations_total{job="diluted", instance="b", status_class="2xx"}`: "60", // no threshold

	`observations_total{job="flawless", instance="a", status_class="2xx"}`: "60",

	`observations_total{job="idle", instance="a", status_class="2xx"}`: "0",
	`slow_total{job="idle", instance="a", status_class="2xx"}`:         "0",
}

func TestSharesInAwkwardCases(t *testing.T) {
	test := exprTest{Interval: "1m"}
	for name, perMinute := range shareInputs {
		test.Inputs = append(test.Inputs, inputSeries{"http_server_request_duration_overall_qewa_" + name, "0+" + perMinute + "x10"})
	}

	http := openBoard(t, "http.json")
	test.Checks = []exprCheck{
		shows(http.query("Services", "errors"), "job", samples{`{job="diluted"}`: 720. / (180 + 720 + 60), `{job="flawless"}`: 0}),
		shows(http.query("Services", "slow"), "job", samples{`{job="diluted"}`: 60. / (180 + 60)}),
	}
	test.run(t)
}
