package main

import (
	"fmt"
	"slices"

	"github.com/grafana/grafana-foundation-sdk/go/dashboard"
	"github.com/grafana/grafana-foundation-sdk/go/table"
)

// The labels that make a row of the table. Alerts bring their own severity.
const (
	severityLabel = "severity"
	whatLabel     = "what"
	whereLabel    = "where"
)

// A notice is a query that has a result for each service with some fault.
type notice struct{ name, expr string }

func newNotice(name, severity, text, expr string) notice {
	return notice{name, setLabel(setLabel(expr, severityLabel, severity), whatLabel, text)}
}

// alertsAndNotices lists outages, then firing alerts, and then what is missing
// from the set-up. They share a panel so that none stands empty beside another.
func alertsAndNotices(v view, counter selector, more ...notice) *table.PanelBuilder {
	severities := map[string]dashboard.ValueMappingResult{
		"critical": look("critical", failureColor),
		"warning":  look("warning", warningColor),
		"notice":   look("notice", bandColor),
	}
	panel := newTable(about{
		id: 100, title: "Alerts and notices", whenEmpty: "No qewa alert is firing here",
		description: "The qewa alerts that this Prometheus has firing for these services, and whatever keeps the panels from showing everything. " +
			"The pages named are in qewa's repository.",
	}, narrow, nil,
		labelColumn("Level", severityLabel).badge(severities, 72),
		labelColumn("What", whatLabel).wrapped().with("custom.minWidth", 240),
		labelColumn("Where", whereLabel).wrapped().with("custom.width", 170).linkedTo(v, "Show only this service", nil),
	).Height(low)

	for _, n := range slices.Concat([]notice{
		newNotice("down", "critical", "No instance is reporting.", downServices(counter)),
		alerts("critical alerts", firingCritical, counter),
		alerts("other alerts", firing.with(`severity!="critical"`), counter),
	}, more, []notice{noInstance(counter), notHonored(counter)}) {
		panel.WithTarget(tableQuery(n.name, joinLabels(nameServices(n.expr), whereLabel, " ", serviceLabel, "instance")))
	}
	return panel
}

func alerts(name string, series, counter selector) notice {
	each := group(byInstance+", alertname, severity, status_class, metric", ofKnownServices(series.String(), counter))
	return notice{name, joinLabels(each, whatLabel, " ", "alertname", "status_class", "metric")}
}

// noFleet finds the services that have readings and traffic, but nothing
// recorded. Choosing an instance hides the fleet's series from the graphs, so
// recorded must be serviceWide.
func noFleet(quantile, counter, recorded selector, remedy string) notice {
	return newNotice("fleet", "notice",
		"The highest reading stands in for the fleet. "+remedy+", and track p50, p90 and p99. See docs/dashboards.md.",
		fmt.Sprintf("%s and %s > 0 unless %s",
			group(byService, current(quantile)), totalRate(byService, counter), group(byService, recorded.String())))
}

func overflowing(overflow selector) notice {
	return newNotice("overflow", "notice", "The series cap is reached, so new label sets share _OVERFLOW. See docs/series.md.",
		totalRate(byService, overflow)+" > 0")
}

func noInstance(counter selector) notice {
	return newNotice("instance", "notice",
		"Without an instance label, replicas overwrite each other. Set service.instance.id. See docs/opentelemetry.md.",
		totalRate(byService, counter.with(`instance=""`)))
}

// notHonored finds a Collector whose job label has displaced the services' own.
// Its target_info tells that from a user's attribute named job.
func notHonored(counter selector) notice {
	return newNotice("collector", "notice",
		"The services behind this Collector are merged into one. Scrape it with honor_labels: true. See docs/opentelemetry.md.",
		sum(byService, fmt.Sprintf("%s and on (%s, exported_job) %s", rate(counter.with(`exported_job!=""`)), byService, scoped("target_info"))))
}
