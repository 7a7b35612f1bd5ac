package main

import (
	"fmt"
	"maps"
	"strings"
)

// A view is a dashboard, as the target of a link.
type view struct {
	uid       string
	variables []string // those that a user can set
	fixed     []string // parameters that every link to it has
}

var commonVariables = []string{"datasource", "cluster", "namespace", "job", "instance", "percentile"}

type dataLink struct {
	Title string `json:"title"`
	URL   string `json:"url"`
}

// linkedTo makes each cell a link to the view, narrowed to the row's service.
// labels names, by variable, the further labels of the row to narrow it to. The
// time range and all other variables stay as they are.
func (c column) linkedTo(v view, title string, labels map[string]string) column {
	fromRow := map[string]string{"cluster": "cluster", "namespace": "namespace", "job": "job"}
	maps.Copy(fromRow, labels)
	parameters := append([]string{"${__url_time_range}"}, v.fixed...)
	for _, variable := range v.variables {
		if label, ok := fromRow[variable]; ok {
			// Grafana's default format would leave an & or a + in a route as it is.
			parameters = append(parameters, fmt.Sprintf("var-%s=${__data.fields.%s:percentencode}", variable, label))
		} else {
			parameters = append(parameters, fmt.Sprintf("${%s:queryparam}", variable))
		}
	}
	return c.with("links", []dataLink{{title, "/d/" + v.uid + "?" + strings.Join(parameters, "&")}})
}

func serviceColumn(v view) column {
	return labelColumn("Service", serviceLabel).linkedTo(v, "Show only this service", nil)
}
