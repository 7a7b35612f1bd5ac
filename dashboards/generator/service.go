package main

import "fmt"

// A service is a job in one namespace of one cluster. Grouping by a label that
// is absent changes nothing, so the same queries serve where there are neither.
const (
	byService  = "cluster, namespace, job"
	byInstance = byService + ", instance"
	byStatus   = byService + ", status_class"
)

// serviceLabel holds a service's name for legends and tables. It is not called
// service, because Prometheus Operator gives targets a label of that name.
const (
	serviceLabel = "shown_service"
	serviceName  = "{{" + serviceLabel + "}}"
	statusLegend = "{{status_class}} (" + serviceName + ")"
)

// nameServices sets serviceLabel to "job · namespace · cluster", without the
// parts that are absent. The job comes first, so a narrow column cuts it last.
func nameServices(expr string) string {
	joined := joinLabels(expr, serviceLabel, " · ", "job", "namespace", "cluster")
	return replaceLabel(joined, serviceLabel, "$1$2", serviceLabel, "(.*?) · (?: · |( · .+)|)")
}

// knownServices finds those that exported counter at any time in the range, so
// that a service stays in view when it goes down.
func knownServices(counter selector) string { return group(byService, increaseInRange(counter)) }

// ofKnownServices drops the series of whatever else Prometheus watches.
func ofKnownServices(expr string, counter selector) string {
	return fmt.Sprintf("%s and on (%s) %s", expr, byService, knownServices(counter))
}

// ifOneService keeps expr only while a single service exports counter.
func ifOneService(expr string, counter selector) string {
	return fmt.Sprintf("%s and on () count(%s) == 1", expr, knownServices(counter))
}

// reportingInstances goes by the counter's samples, since pushed metrics have no
// up. Where there is an up, it tells of a failure sooner.
func reportingInstances(counter selector) string {
	return fmt.Sprintf("%s unless on (%s) %s == 0", group(byInstance, rate(counter)), byInstance, scoped("up"))
}

func instancesUp(counter selector) string {
	return countOrZero(reportingInstances(counter), counter)
}

// unreachableInstances finds the targets whose scrape fails. An instance that
// is no longer a target, or no longer pushes, may just have been replaced.
func unreachableInstances(counter selector) string {
	return ofKnownServices(group(byInstance, scoped("up").String()+" == 0"), counter)
}

func instancesDown(counter selector) string {
	return countOrZero(unreachableInstances(counter), counter)
}

func countOrZero(instances string, counter selector) string {
	return fmt.Sprintf("%s or 0 * %s", aggregate("count", byService, instances), knownServices(counter))
}

// downServices spares a service whose targets answer without the counter, as
// they do once all of a metric's series have expired.
func downServices(counter selector) string {
	return fmt.Sprintf("%[1]s unless on (%[2]s) (%[3]s) unless on (%[2]s) %[4]s == 1",
		knownServices(counter), byService, reportingInstances(counter), scoped("up"))
}

var (
	firing         = serviceWide("ALERTS", `alertname=~"Qewa.+"`, `alertstate="firing"`)
	firingCritical = firing.with(`severity="critical"`)
)
