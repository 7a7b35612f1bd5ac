package promrules

import (
	"fmt"
	"slices"
	"strconv"
	"strings"
	"time"
)

// service has what every template reads: its exported methods.
type service struct{ Options }

// Shared hands the service on to another template.
func (s service) Shared() service { return s }

// Service lists the labels of one service.
func (s service) Service() string {
	return strings.Join(slices.Concat(s.Apart, []string{"job"}), ", ")
}

// Named names the service in an annotation, as "shop in namespace prod". Where
// each cluster has its own Prometheus, only its external labels say which it is.
func (s service) Named() string {
	var name strings.Builder
	name.WriteString("{{ $labels.job }}")
	for _, label := range slices.Backward(s.Apart) {
		fmt.Fprintf(&name, "{{ with or $labels.%[1]s $externalLabels.%[1]s }} in %[1]s {{ . }}{{ end }}", label)
	}
	return name.String()
}

// Limit is the latency limit in seconds.
func (s service) Limit() string { return promNumber(s.LatencyLimit.Seconds()) }

// Intervals returns a multiple of the longest time between two reports.
func (s service) Intervals(n float64) string {
	return promDuration(time.Duration(n * float64(s.Interval)))
}

// Hold is how old the last sample can be after two missed scrapes. It allows for
// a third that is slow to arrive.
func (s service) Hold() string { return holdFor(s.Interval) }

// Holds has that time for scrapes every 15 s, 30 s and so on, up to Hold itself.
func (s service) Holds() (holds []string) {
	for every := 15 * time.Second; every < s.Interval; every *= 2 {
		holds = append(holds, holdFor(every))
	}
	return append(holds, s.Hold())
}

func holdFor(every time.Duration) string { return promDuration(every * 10 / 3) }

func promDuration(d time.Duration) string {
	switch {
	case d%time.Minute == 0:
		return fmt.Sprintf("%dm", d/time.Minute)
	case d%time.Second == 0:
		return fmt.Sprintf("%ds", d/time.Second)
	}
	return fmt.Sprintf("%dms", d.Milliseconds())
}

// promNumber rounds away what binary fractions add, as in 1 - 0.99.
func promNumber(v float64) string { return strconv.FormatFloat(v, 'g', 10, 64) }
