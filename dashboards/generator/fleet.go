package main

import "fmt"

// basisLabel says whether a line is the fleet's estimate or stands in for it.
const basisLabel = "basis"

// withinReadings moves an estimate into the range of the readings in its group,
// and ends it when they end. The fleet's percentile lies in that range, but a
// recorded estimate is at least one evaluation older than the readings.
func withinReadings(by, estimate string, readings selector) string {
	return fmt.Sprintf("%[3]s > on (%[1]s) group_right () (%[2]s) or %[4]s < on (%[1]s) group_right () (%[2]s) or (%[2]s) and on (%[1]s) %[4]s",
		by, estimate, lowest(by, readings), highest(by, readings))
}

// orStandIn gives the groups that have no estimate the lines of standIn.
func orStandIn(by, estimate, standIn, basis string) string {
	return fmt.Sprintf("(%s or on (%s) %s)", setLabel(estimate, basisLabel, "fleet"), by, setLabel(standIn, basisLabel, basis))
}

// fleetOrHighest gives each group the fleet's percentile if it is recorded, and
// otherwise the highest reading.
func fleetOrHighest(by string, recorded, readings selector) string {
	return orStandIn(by, withinReadings(by, highest(by, recorded), readings), highest(by, readings), "highest instance")
}

// fleetOrHighestNow is fleetOrHighest for a table, which has no place for the basis.
func fleetOrHighestNow(by string, recorded, readings selector) string {
	return fmt.Sprintf("(%[2]s > %[1]s or %[1]s <= %[3]s or %[3]s)",
		highestNow(by, recorded), lowestNow(by, readings), highestNow(by, readings))
}
