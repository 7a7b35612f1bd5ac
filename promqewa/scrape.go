package promqewa

import (
	"slices"

	"github.com/prometheus/client_golang/prometheus"
	dto "github.com/prometheus/client_model/go"
	"google.golang.org/protobuf/types/known/timestamppb"

	"github.com/qewa-go/qewa/core"
	"github.com/qewa-go/qewa/internal/series"
)

// scrape turns one pass over a metric's store into samples. A label set yields
// seven prometheus.Metric values where a histogram yields one, so they must be
// cheap. They are allocated in bulk, share their labels, and are sent in the
// order into which the registry sorts them.
type scrape struct {
	*metric
	out   chan<- prometheus.Metric
	batch []prometheus.Metric

	lastValues []string
	lastLabels []*dto.LabelPair
	// pending holds back the quantiles of consecutive series that differ only
	// in labels that sort after "percentile". In sorted order, the p50s of all
	// those series come first, then their p90s, and so on.
	pending []pendingQuantiles

	pairs      slab[dto.LabelPair]
	labelLists slab[*dto.LabelPair]
	timestamps slab[timestamppb.Timestamp]
	gauges     slab[gaugeSample]
	counters   slab[counterSample]
}

type pendingQuantiles struct {
	labels           []*dto.LabelPair
	estimates, peaks []core.Estimate
}

func (m *metric) collect(out chan<- prometheus.Metric) {
	s := scrape{metric: m, out: out}
	m.store.Collect(s.sendSeries)
	s.sendPendingQuantiles()
	s.flush()
}

// batchSize is how many samples are sent at once, and fits in a registry's
// channel of 1,000. If they were sent one by one, the sender and the registry's
// goroutine would keep waking each other.
const batchSize = 900

func (s *scrape) send(m prometheus.Metric) {
	if s.batch = append(s.batch, m); len(s.batch) == batchSize {
		s.flush()
	}
}

func (s *scrape) flush() {
	for _, m := range s.batch {
		s.out <- m
	}
	s.batch = s.batch[:0]
}

func (s *scrape) sendSeries(stored *storedSeries, r series.Reading) {
	last := s.lastLabels
	labels := s.labelsFor(stored.Values())
	if at := s.percentileColumn; last != nil && !slices.Equal(labels[:at], last[:at]) {
		s.sendPendingQuantiles()
	}
	created := &s.timestamps.take(1)[0]
	created.Seconds, created.Nanos = stored.Created().Unix(), int32(stored.Created().Nanosecond())

	if s.isSummary {
		s.send(newSummarySample(sample{s.descs.count, labels}, r, created))
	} else {
		s.sendCounter(s.descs.count, labels, float64(r.Observations()), created)
		sum := s.newCounter(s.descs.observed, labels, r.Sum, created)
		sum.counter.Exemplar = encodeExemplar(r.Exemplar)
		s.send(sum)
		if r.HasMax() {
			s.sendGauge(s.descs.max, labels, r.Max)
		}
	}
	if !r.Idle() && s.descs.peak != nil {
		s.pending = append(s.pending, pendingQuantiles{labels, r.Quantiles, r.Peaks})
	}
	if s.countsSlow {
		s.sendCounter(s.descs.slow, labels, float64(r.Slow), created)
	}
	if r.Dropped > 0 {
		s.sendCounter(s.descs.dropped, labels, float64(r.Dropped), created)
	}
	if stored.IsOverflow() && r.Observations() > 0 {
		s.sendCounter(s.descs.overflow, s.constPairs, float64(r.Observations()), created)
	}
}

// labelsFor returns the label pairs of a series. It reuses those that are the
// same as in the previous series, so that the two can be compared by pointer.
func (s *scrape) labelsFor(values []string) []*dto.LabelPair {
	labels := s.labelLists.take(len(s.columns))
	for i, c := range s.columns {
		switch {
		case c.constant != nil:
			labels[i] = c.constant
		case s.lastValues != nil && s.lastValues[c.index] == values[c.index]:
			labels[i] = s.lastLabels[i]
		default:
			labels[i] = &s.pairs.take(1)[0]
			labels[i].Name, labels[i].Value = &s.labelNames[c.index], &values[c.index]
		}
	}
	s.lastValues, s.lastLabels = values, labels
	return labels
}

func (s *scrape) sendPendingQuantiles() {
	for _, percentile := range s.percentiles {
		for _, p := range s.pending {
			// The peaks belong to the highest quantiles.
			peakIndex := percentile.index - (len(p.estimates) - len(p.peaks))
			if s.isSummary && peakIndex < 0 {
				continue
			}
			labels := s.withPercentile(p.labels, percentile.pair)
			if !s.isSummary {
				s.sendGauge(s.descs.quantile, labels, p.estimates[percentile.index].Value)
			}
			if peakIndex >= 0 {
				s.sendGauge(s.descs.peak, labels, p.peaks[peakIndex].Value)
			}
		}
	}
	s.pending = s.pending[:0]
}

func (s *scrape) withPercentile(labels []*dto.LabelPair, percentile *dto.LabelPair) []*dto.LabelPair {
	all, at := s.labelLists.take(len(labels)+1), s.percentileColumn
	copy(all, labels[:at])
	all[at] = percentile
	copy(all[at+1:], labels[at:])
	return all
}

func (s *scrape) sendGauge(desc *prometheus.Desc, labels []*dto.LabelPair, value float64) {
	g := &s.gauges.take(1)[0]
	g.sample, g.value = sample{desc, labels}, value
	g.gauge.Value = &g.value
	s.send(g)
}

func (s *scrape) sendCounter(desc *prometheus.Desc, labels []*dto.LabelPair, value float64, created *timestamppb.Timestamp) {
	s.send(s.newCounter(desc, labels, value, created))
}

func (s *scrape) newCounter(desc *prometheus.Desc, labels []*dto.LabelPair, value float64, created *timestamppb.Timestamp) *counterSample {
	c := &s.counters.take(1)[0]
	c.sample, c.value = sample{desc, labels}, value
	c.counter.Value, c.counter.CreatedTimestamp = &c.value, created
	return c
}

// slab hands out zeroed values from blocks that double in size, so that a
// single tracker's scrape stays small and a large vec's makes few allocations.
type slab[T any] struct {
	free      []T
	blockSize int
}

// Blocks of this many samples stay in the allocator's small size classes.
const maxSlabBlock = 256

// take returns n values with no spare capacity, so appending to them is safe.
func (s *slab[T]) take(n int) []T {
	if len(s.free) < n {
		s.blockSize = max(n, min(2*s.blockSize, maxSlabBlock))
		s.free = make([]T, s.blockSize)
	}
	taken := s.free[:n:n]
	s.free = s.free[n:]
	return taken
}
