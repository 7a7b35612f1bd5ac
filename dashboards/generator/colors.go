package main

import (
	"time"

	"github.com/grafana/grafana-foundation-sdk/go/dashboard"

	"github.com/qewa-go/qewa/internal/promrules"
)

// The limits from which a value is coloured, and counts towards a state.
const (
	// latencyLimit is the default limit of the latency alerts, in seconds.
	latencyLimit = float64(promrules.DefaultLatencyLimit) / float64(time.Second)
	errorLimit   = 0.01
	slowLimit    = 0.01
	// canceledLimit is high, since callers also cancel calls that they no longer need.
	canceledLimit = 0.5
)

// A color is one of Grafana's names, which it adapts to the light and dark themes.
type color string

// Each colour has one meaning in both dashboards.
const (
	goodColor    color = "green"
	failureColor color = "red"
	warningColor color = "orange" // slow, or in need of a look
	bandColor    color = "blue"
	peakColor    color = "purple"
	mutedColor   color = "#808080"
	textColor    color = "text"
	noColor      color = "transparent"
)

// statusColors leaves out 2xx, which only the graph of requests colours.
var statusColors = []struct {
	class string
	color color
}{
	{"1xx", "light-blue"},
	{"3xx", "dark-blue"},
	{"4xx", "dark-yellow"},
	{"5xx", failureColor},
	{"error", failureColor},
	{"canceled", mutedColor},
}

// properties are the settings of an override.
type properties = []dashboard.DynamicConfigValue

func (c color) fixed() dashboard.DynamicConfigValue {
	return dashboard.DynamicConfigValue{Id: "color", Value: dashboard.FieldColor{Mode: dashboard.FieldColorModeIdFixed, FixedColor: new(string(c))}}
}

// shades gives each line of a graph its own shade of the colour.
func (c color) shades() *dashboard.FieldColorBuilder {
	return dashboard.NewFieldColorBuilder().Mode(dashboard.FieldColorModeIdShades).FixedColor(string(c))
}

// from returns the steps that give the colour to values from limit upwards.
func (c color) from(limit float64, below color) []dashboard.Threshold {
	return []dashboard.Threshold{{Color: string(below)}, {Color: string(c), Value: &limit}}
}
