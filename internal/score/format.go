package score

import (
	"fmt"
)

func percent(e Errors) string { return fmt.Sprintf("%.1f%%", 100*e.Mean()) }

// latency formats seconds in the unit that suits them.
func latency(seconds float64) string {
	switch {
	case seconds >= 1:
		return fmt.Sprintf("%.2f s", seconds)
	case seconds >= 1e-3 || seconds == 0:
		return fmt.Sprintf("%.1f ms", seconds*1e3)
	default:
		return fmt.Sprintf("%.1f µs", seconds*1e6)
	}
}

// pace describes a low rate of requests.
func pace(perSecond float64) string {
	if perSecond > 0.5 {
		return fmt.Sprintf("%.1f requests a second", perSecond)
	}
	unit := timeUnitFor(4 / perSecond)
	return fmt.Sprintf("a request every %.1f %s", 1/perSecond/unit.seconds, unit.name)
}

type timeUnit struct {
	seconds float64
	name    string
}

// timeUnitFor returns a unit that suits a span of so many seconds.
func timeUnitFor(span float64) timeUnit {
	switch {
	case span > 4*86400:
		return timeUnit{86400, "days"}
	case span > 4*3600:
		return timeUnit{3600, "hours"}
	case span > 15*60:
		return timeUnit{60, "minutes"}
	default:
		return timeUnit{1, "seconds"}
	}
}
