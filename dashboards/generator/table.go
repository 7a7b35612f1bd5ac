package main

import (
	"slices"

	"github.com/grafana/grafana-foundation-sdk/go/common"
	"github.com/grafana/grafana-foundation-sdk/go/dashboard"
	"github.com/grafana/grafana-foundation-sdk/go/prometheus"
	"github.com/grafana/grafana-foundation-sdk/go/table"
)

// A column shows one field of a table: a label, or the values of a query.
type column struct {
	title, field string
	style        properties
	query        *line // nil for a label
}

const numberWidth = 73 // pixels

func labelColumn(title, label string) column {
	return column{title: title, field: label}
}

// valueColumn shows the result of expr. In a panel of several queries, Grafana
// names the values of each after its refId.
func valueColumn(title, refID, expr string) column {
	return column{title: title, field: "Value #" + refID, query: &line{name: refID, expr: expr}}
}

func numberColumn(title, refID, expr, unit string) column {
	return valueColumn(title, refID, expr).with("unit", unit).with("noValue", "–").with("custom.width", numberWidth)
}

func (c column) with(id string, value any) column {
	c.style = slices.Concat(c.style, properties{{Id: id, Value: value}})
	return c
}

type cellOptions struct {
	Type     common.TableCellDisplayMode           `json:"type"`
	Mode     common.TableCellBackgroundDisplayMode `json:"mode,omitempty"`
	WrapText bool                                  `json:"wrapText,omitempty"`
}

func (c column) colorFrom(limit float64, above color) column {
	return c.with("custom.cellOptions", cellOptions{Type: common.TableCellDisplayModeColorText}).
		with("thresholds", dashboard.ThresholdsConfig{Mode: dashboard.ThresholdsModeAbsolute, Steps: above.from(limit, textColor)})
}

// badge fills each cell with the colour that its value is mapped to.
func (c column) badge(looks map[string]dashboard.ValueMappingResult, pixels int) column {
	return c.with("custom.width", pixels).with("custom.align", common.FieldTextAlignmentLeft).
		with("custom.cellOptions", cellOptions{Type: common.TableCellDisplayModeColorBackground, Mode: common.TableCellBackgroundDisplayModeBasic}).
		with("mappings", []dashboard.ValueMap{{Type: dashboard.MappingTypeValueToText, Options: looks}})
}

// wrapped and hiddenColumn each give a setting twice, because Grafana 12.2 moved both.
func (c column) wrapped() column {
	return c.with("custom.wrapText", true).
		with("custom.cellOptions", cellOptions{Type: common.TableCellDisplayModeAuto, WrapText: true})
}

// hiddenColumn keeps a label in the table's data, where links can read it.
func hiddenColumn(label string) column {
	return labelColumn(label, label).with("custom.hideFrom.viz", true).with("custom.hidden", true)
}

type fieldFilter struct {
	Include struct {
		Names []string `json:"names"`
	} `json:"include"`
}

type fieldLayout struct {
	Order  map[string]int    `json:"indexByName"`
	Titles map[string]string `json:"renameByName"`
}

// newTable shows the present, and merges the results of its queries into one
// row for each set of labels. nameRows adds the labels that the columns show to
// each valueColumn's query.
func newTable(a about, width uint32, nameRows func(expr string) string, columns ...column) *table.PanelBuilder {
	panel := table.NewPanelBuilder().
		Id(a.id).Title(a.title).Description(a.description).NoValue(a.whenEmpty).
		Unit("string"). // or a job named 1000 would be shown, and linked to, as "1 K"
		Datasource(datasource).Span(width).Height(tall).
		CellHeight(common.TableCellHeightSm).
		Footer(common.NewTableFooterOptionsBuilder().Show(false).Reducer([]string{})). // The SDK's default breaks its own schema.
		// The rate interval grows with the step. This keeps it short when the time range is long.
		MaxDataPoints(10000)

	var filter fieldFilter
	layout := fieldLayout{map[string]int{}, map[string]string{}}
	for i, c := range slices.Concat(columns, []column{hiddenColumn("cluster"), hiddenColumn("namespace"), hiddenColumn("job")}) {
		filter.Include.Names = append(filter.Include.Names, c.field)
		layout.Order[c.field], layout.Titles[c.field] = i, c.title
		if c.query == nil {
			c = c.with("noValue", "") // or the panel's text would fill empty cells, and links
		} else {
			panel.WithTarget(tableQuery(c.query.name, nameRows(c.query.expr)))
		}
		panel.OverrideByName(c.title, c.style)
	}
	// The time is dropped only after the merge, which needs a field that even an empty result has.
	return panel.Transformations([]dashboard.DataTransformerConfig{
		{Id: "merge", Options: struct{}{}},
		{Id: "filterFieldsByName", Options: filter},
		{Id: "organize", Options: layout},
	})
}

// tableQuery is an instant one, because the last point of a range may be long gone.
func tableQuery(refID, expr string) *prometheus.DataqueryBuilder {
	return line{name: refID, expr: expr}.query().Instant().Format(prometheus.PromQueryFormatTable)
}
