package logfile

import (
	"errors"
	"fmt"
	"slices"
)

const whyNoSummary = "Its rows hold averages and percentiles of many requests, and scoring needs each request's own time and latency. "

var (
	errLocustSummary = errors.New("this is a summary from Locust. " + whyNoSummary +
		"Add these lines to the locustfile, run it again in one process, and score requests.csv:\n" + `
import locust, time
request_log = open("requests.csv", "w", buffering=1)
request_log.write("end_time,latency_ms\n")
@locust.events.request.add_listener
def log_request(response_time, **_):
    request_log.write(f"{time.time()},{response_time}\n")`)

	errJMeterSummary = errors.New("this is an aggregate or summary report from JMeter. " + whyNoSummary +
		"Score the results file instead, which the option -l writes: jmeter -n -t plan.jmx -l results.csv")
)

// errSummary is for a latency that was found by its name, and whose name is that of a statistic.
func errSummary(name string) error {
	return fmt.Errorf("this looks like a summary, because %s is the name of a figure for many requests. Scoring needs each request's own time and latency, "+
		"so score the log that the summary was made from. If each line is one request after all, name its latency with -latency-column", Quote(name))
}

// summaries are known by columns that no log of single requests has together.
var summaries = []struct {
	columns []string
	err     error
}{
	{[]string{"User Count", "Requests/s", "Failures/s"}, errLocustSummary},             // the history
	{[]string{"Name", "Median Response Time", "Requests/s"}, errLocustSummary},         // the statistics
	{[]string{"Name", "# requests", "50%", "100%"}, errLocustSummary},                  // the distribution, of old versions
	{[]string{"Label", "# Samples", "Average"}, errJMeterSummary},                      // both reports
	{[]string{"sampler_label", "aggregate_report_count", "average"}, errJMeterSummary}, // both reports, of old versions
}

// checkNotSummary refuses the header of a summary. No flag overrides this, because
// a column of averages would be scored without complaint and mean nothing.
func checkNotSummary(header []string) error {
	for _, s := range summaries {
		if !slices.ContainsFunc(s.columns, func(name string) bool { return indexOf(header, name) < 0 }) {
			return s.err
		}
	}
	return nil
}
