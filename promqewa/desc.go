package promqewa

import (
	"reflect"
	"slices"

	"github.com/prometheus/client_golang/prometheus"

	"github.com/qewa-go/qewa/internal/naming"
)

// descs describes the series of one metric. Those it does not export are nil.
type descs struct {
	quantile, peak, max, observed *prometheus.Desc
	count                         *prometheus.Desc // the observation counter, or the Summary
	slow, dropped, overflow       *prometheus.Desc
}

func newDescs(o Opts, labelNames []string) descs {
	name, unit := o.fullName(), naming.UnitOf(o.fullName())
	desc := func(kind naming.Kind, labelNames []string) *prometheus.Desc {
		var ownUnit string
		if kind.HasUnit {
			ownUnit = unit
		}
		return newDesc(kind.Prometheus(name), kind.Help(o.Help), ownUnit, labelNames, o.ConstLabels)
	}
	d := descs{
		slow:     desc(naming.Slow, labelNames),
		dropped:  desc(naming.Dropped, labelNames),
		overflow: desc(naming.Overflow, nil),
	}
	withPercentile := slices.Concat(labelNames, []string{naming.PercentileLabel})
	// The Summary form allows the user a label named "percentile", and then has no peak.
	if _, isConst := o.ConstLabels[naming.PercentileLabel]; !isConst && !slices.Contains(labelNames, naming.PercentileLabel) {
		d.peak = desc(naming.Peak, withPercentile)
	}
	if o.Summary {
		d.count = newDesc(name, o.Help, unit, labelNames, o.ConstLabels)
		return d
	}
	d.quantile = desc(naming.Quantile, withPercentile)
	d.max = desc(naming.Max, labelNames)
	d.count = desc(naming.Observations, labelNames)
	d.observed = desc(naming.Observed, labelNames)
	return d
}

// describe sends every descriptor, including those of a peak or a slow counter
// that the options leave without samples. Two collectors of one name then have
// the same descriptors whatever their options, so a registry reports the second
// as already registered.
func (d descs) describe(ch chan<- *prometheus.Desc) {
	for _, desc := range []*prometheus.Desc{d.quantile, d.peak, d.max, d.count, d.observed, d.slow, d.dropped, d.overflow} {
		if desc != nil {
			ch <- desc
		}
	}
}

// newDesc is [prometheus.NewDesc] with a unit, for OpenMetrics' "# UNIT" line.
// client_golang has units from version 1.24, and this package also builds with
// older ones. So it sets the exported field of a gauge's options by name, and
// takes the gauge's descriptor, which says nothing of the metric's type.
func newDesc(name, help, unit string, labelNames []string, constLabels prometheus.Labels) *prometheus.Desc {
	opts := prometheus.GaugeOpts{Name: name, Help: help, ConstLabels: constLabels}
	if field := reflect.ValueOf(&opts).Elem().FieldByName("Unit"); field.Kind() == reflect.String {
		field.SetString(unit)
	}
	desc := make(chan *prometheus.Desc, 1)
	prometheus.NewGaugeVec(opts, labelNames).Describe(desc)
	return <-desc
}
