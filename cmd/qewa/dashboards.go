package main

import (
	_ "embed"
	"encoding/json"
	"errors"
	"flag"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
)

const defaultFolder = "qewa-dashboards"

const dashboardsHelp = `Usage: qewa dashboards [FOLDER]

Writes two Grafana dashboards into the folder, which is made if it is missing.
The default is ` + defaultFolder + `.

  http.json     HTTP services: their routes, instances and dependencies
  metric.json   any other metric, such as gRPC's or your own

In Grafana, choose Dashboards > New > Import and upload a file. Earlier versions of
these dashboards in the folder are replaced. Any other file is left alone.

Examples:
  qewa dashboards
  qewa dashboards /var/lib/grafana/dashboards/qewa
`

// dashboards/generator writes these files.
var (
	//go:embed grafana/http.json
	httpDashboard []byte
	//go:embed grafana/metric.json
	metricDashboard []byte
)

type dashboard struct {
	file    string
	content []byte
}

var dashboards = []dashboard{{"http.json", httpDashboard}, {"metric.json", metricDashboard}}

func setUpDashboards(*flag.FlagSet) action { return writeDashboards }

func writeDashboards(call invocation) error {
	folder := defaultFolder
	if len(call.operands) > 1 {
		return usageError{fmt.Errorf("unexpected argument %q; give one folder", call.operands[1])}
	} else if len(call.operands) == 1 {
		folder = call.operands[0]
	}
	if err := os.MkdirAll(folder, 0o755); err != nil {
		return err
	}
	for _, d := range dashboards {
		if err := d.checkMayReplace(filepath.Join(folder, d.file)); err != nil {
			return err
		}
	}
	for _, d := range dashboards {
		path := filepath.Join(folder, d.file)
		if err := os.WriteFile(path, d.content, 0o644); err != nil {
			return err
		}
		if _, err := fmt.Fprintln(call.stdout, "wrote", path); err != nil {
			return err
		}
	}
	return nil
}

// checkMayReplace protects a dashboard of the user's own, which may well be
// called http.json too.
func (d dashboard) checkMayReplace(path string) error {
	existing, err := os.ReadFile(path)
	switch {
	case errors.Is(err, fs.ErrNotExist):
		return nil
	case err != nil:
		return err
	case uid(existing) != uid(d.content):
		return fmt.Errorf("%s exists and is not qewa's dashboard, so nothing was written; choose another folder", path)
	}
	return nil
}

// uid returns what Grafana knows a dashboard by, or "" if the text is no dashboard.
func uid(content []byte) string {
	var board struct{ UID string }
	if json.Unmarshal(content, &board) != nil {
		return ""
	}
	return board.UID
}
