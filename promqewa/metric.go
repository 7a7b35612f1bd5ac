package promqewa

import (
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/prometheus/client_golang/prometheus"
	dto "github.com/prometheus/client_model/go"
	"google.golang.org/protobuf/proto"

	"github.com/qewa-go/qewa/internal/naming"
	"github.com/qewa-go/qewa/internal/series"
)

// A stored series has only a pointer to its metric as its payload. Keeping its
// encoded labels would take a quarter of its memory, and a scrape builds them
// cheaply in bulk.
type (
	seriesStore  = series.Store[*metric]
	storedSeries = series.Series[*metric]
)

// metric is the collector behind a Tracker, or behind a Vec and all its views.
type metric struct {
	name  string
	store *seriesStore
	// labelNames is in the user's order, and so are the store's values, so that
	// a lookup need not copy them.
	labelNames []string
	isSummary  bool
	countsSlow bool
	descs      descs

	constPairs []*dto.LabelPair
	columns    []column // every label but the percentile, sorted by name

	percentiles      []percentile // sorted by label value
	percentileColumn int          // where that label goes among the columns
}

// column is one label of the exported samples. It is either constant, or, if
// that is nil, the variable label at index in labelNames.
type column struct {
	constant *dto.LabelPair
	index    int
}

type percentile struct {
	pair  *dto.LabelPair
	index int // in a snapshot's Quantiles
}

// newMetric takes the name, the help, the constant labels and Summary from o,
// and every other setting from config.
func newMetric(o Opts, config series.Config, labelNames []string) (*metric, error) {
	m := &metric{
		name:       o.fullName(),
		labelNames: slices.Clone(labelNames),
		isSummary:  o.Summary,
		countsSlow: config.SlowThreshold > 0,
	}
	if err := o.checkNamesAndHelp(labelNames); err != nil {
		return nil, m.errorf("%w", err)
	}
	overflowValues := slices.Repeat([]string{naming.OverflowValue}, len(labelNames))
	// Have the store list its series in the order into which a registry sorts
	// them, which makes that sort quick.
	for _, name := range slices.Sorted(slices.Values(labelNames)) {
		config.SortBy = append(config.SortBy, slices.Index(labelNames, name))
	}
	store, err := series.NewStore(config, overflowValues, m)
	if err != nil {
		return nil, m.errorf("%w", err)
	}
	m.store = store
	m.descs = newDescs(o, slices.Clone(labelNames))
	m.layOutLabels(o.ConstLabels)
	return m, nil
}

func (m *metric) layOutLabels(constLabels prometheus.Labels) {
	allNames := slices.AppendSeq(slices.Clone(m.labelNames), maps.Keys(constLabels))
	slices.Sort(allNames)
	for _, name := range allNames {
		if value, isConst := constLabels[name]; isConst {
			pair := &dto.LabelPair{Name: &name, Value: &value}
			m.constPairs = append(m.constPairs, pair)
			m.columns = append(m.columns, column{constant: pair})
		} else {
			m.columns = append(m.columns, column{index: slices.Index(m.labelNames, name)})
		}
	}
	m.constPairs = slices.Clip(m.constPairs) // A wrapping registerer appends to a sample's labels.

	m.percentileColumn, _ = slices.BinarySearch(allNames, naming.PercentileLabel)
	for i, q := range m.store.Quantiles() {
		pair := &dto.LabelPair{Name: proto.String(naming.PercentileLabel), Value: proto.String(naming.Percentile(q))}
		m.percentiles = append(m.percentiles, percentile{pair, i})
	}
	slices.SortFunc(m.percentiles, func(a, b percentile) int {
		return strings.Compare(a.pair.GetValue(), b.pair.GetValue())
	})
}

// series finds or creates the series with these values, which are in the order
// of labelNames.
func (m *metric) series(values []string) Series {
	return Series{m.store.Get(values, func([]string) *metric { return m })}
}

func (m *metric) errorf(format string, args ...any) error {
	if m.name == "" {
		return fmt.Errorf("promqewa: %w", fmt.Errorf(format, args...))
	}
	return fmt.Errorf("promqewa: metric %q: %w", m.name, fmt.Errorf(format, args...))
}
