package main

import (
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/grafana/grafana-foundation-sdk/go/common"
	"github.com/grafana/grafana-foundation-sdk/go/dashboard"
)

// A state sums up a service, a route or an instance. A higher one is worse.
type state float64

const (
	stateIdle   state = iota
	stateActive       // for a metric of which nothing says what is good
	stateOK
	stateSomeDown
	stateSlow
	stateAlert
	stateFailing
	stateCritical
	stateDown

	// These go by what a quiet series remembers, and are not present trouble.
	stateWasSlow    = stateOK + 0.5
	stateWasFailing = stateOK + 0.75

	// Only a dependency can be in these.
	stateCanceled    = stateSlow + 0.5
	stateNewFailures = stateAlert + 0.5
)

var stateLooks = map[state]dashboard.ValueMappingResult{
	stateIdle:     look("Idle", mutedColor),
	stateActive:   look("Active", bandColor),
	stateOK:       look("OK", goodColor),
	stateWasSlow:  look("Was slow", bandColor),
	stateSomeDown: look("Partly down", warningColor),
	stateSlow:     look("Slow", warningColor),
	stateAlert:    look("Alert", warningColor),
	stateFailing:  look("Failing", failureColor),
	stateCritical: look("Critical alert", failureColor),
	stateDown:     look("Down", failureColor),

	stateWasFailing:  look("Was failing", bandColor),
	stateCanceled:    look("Canceled", warningColor),
	stateNewFailures: look("New failures", warningColor),
}

func look(text string, c color) dashboard.ValueMappingResult {
	if c != mutedColor {
		c = "dark-" + c // under white text
	}
	return dashboard.ValueMappingResult{Text: &text, Color: new(string(c))}
}

// conditions has, for each state, a query with a result for whatever is in it.
type conditions map[state]string

const stateTitle = "State"

// stateColumn shows the worst state whose condition each group meets.
func stateColumn(by string, when conditions) column {
	var worstFirst []string
	looks := map[string]dashboard.ValueMappingResult{}
	for _, s := range slices.Backward(slices.Sorted(maps.Keys(when))) {
		worstFirst = append(worstFirst, fmt.Sprintf("%g * %s", s, group(by, when[s])))
		looks[fmt.Sprint(s)] = stateLooks[s]
	}
	return valueColumn(stateTitle, "state", strings.Join(worstFirst, " or ")).with("unit", "none").with("noValue", "–").badge(looks, 98)
}

// serviceConditions are those that do not depend on what the metric measures.
func serviceConditions(counter selector) conditions {
	return conditions{
		stateDown:     downServices(counter),
		stateCritical: ofKnownServices(firingCritical.String(), counter),
		stateAlert:    ofKnownServices(firing.String(), counter),
		stateSomeDown: unreachableInstances(counter),
		stateIdle:     knownServices(counter),
	}
}

func descending(title string) *common.TableSortByFieldStateBuilder {
	return common.NewTableSortByFieldStateBuilder().DisplayName(title).Desc(true)
}

func upColumn(counter selector) column {
	return numberColumn("Up", "up", instancesUp(counter), "none").with("custom.width", 50)
}

func downColumn(counter selector) column {
	return numberColumn("Down", "down", instancesDown(counter), "none").with("custom.width", 58).colorFrom(1, failureColor)
}

const upAndDownMeaning = "Up counts the instances that report, and Down the targets whose scrape fails."
