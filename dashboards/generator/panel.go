package main

import (
	"github.com/grafana/grafana-foundation-sdk/go/common"
	"github.com/grafana/grafana-foundation-sdk/go/dashboard"
	"github.com/grafana/grafana-foundation-sdk/go/prometheus"
)

// Widths, on Grafana's grid of 24 columns. A wide and a narrow panel fill a row.
const (
	full    = 24
	wide    = 15
	half    = 12
	narrow  = full - wide
	third   = 8
	quarter = 6
	slim    = 5
)

// Heights. A low table shows five rows.
const (
	low  = 7
	tall = 8
)

// Texts for a panel without data. None says "idle", since the cause may as well be an outage.
const (
	noRequests     = "No requests reported"
	noObservations = "No observations reported"
	noPeak         = "No peak reported: only percentiles above 90 have one"
	noThreshold    = "Nothing reported, or no slow threshold set"
	noService      = "No service has reported in this time range"
)

var datasource = common.DataSourceRef{Type: new("prometheus"), Uid: new("${datasource}")}

// about is what every panel says of itself.
type about struct {
	id                            uint32 // Links to a single panel name it, so it never changes.
	title, description, whenEmpty string
}

// A line is one query of a graph. Its name is Grafana's refId.
type line struct{ name, expr, legend string }

func (l line) query() *prometheus.DataqueryBuilder {
	return prometheus.NewDataqueryBuilder().
		Datasource(datasource).
		EditorMode(prometheus.QueryEditorModeCode).
		RefId(l.name).Expr(l.expr).LegendFormat(l.legend).Interval("$step")
}

func row(id uint32, title string) *dashboard.RowBuilder {
	return dashboard.NewRowBuilder(title).Id(id)
}

func collapsedRow(id uint32, title string) *dashboard.RowBuilder {
	return row(id, title).Collapsed(true)
}
