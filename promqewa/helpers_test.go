package promqewa_test

import (
	"fmt"
	"runtime"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	dto "github.com/prometheus/client_model/go"
	"github.com/stretchr/testify/require"
	"go.uber.org/goleak"

	"github.com/qewa-go/qewa/promqewa"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

// The series of the metric that jobOpts describes.
const (
	jobQuantile = "job_qewa_seconds"
	jobPeak     = "job_qewa_peak_seconds"
	jobMax      = "job_qewa_max_seconds"
	jobCount    = "job_qewa_observations_total"
	jobSum      = "job_qewa_observed_seconds_total"
	jobSlow     = "job_qewa_slow_total"
	jobDropped  = "job_qewa_dropped_total"
	jobOverflow = "job_qewa_overflow_total"
)

// jobOpts returns o with a name, a help text and, if it has none, a frozen clock.
func jobOpts(o promqewa.Opts) promqewa.Opts {
	o.Name, o.Help = "job_seconds", "Duration of jobs."
	if o.Now == nil {
		o.Now = new(clock).now
	}
	return o
}

func newJobVec(o promqewa.Opts, labelNames ...string) (*promqewa.Vec, *prometheus.Registry) {
	vec := promqewa.NewVec(jobOpts(o), labelNames)
	return vec, registryWith(vec)
}

func registryWith(collectors ...prometheus.Collector) *prometheus.Registry {
	reg := prometheus.NewPedanticRegistry()
	reg.MustRegister(collectors...)
	return reg
}

type clock struct{ elapsed atomic.Int64 }

func (c *clock) now() time.Time          { return time.Unix(1_700_000_000, c.elapsed.Load()) }
func (c *clock) advance(d time.Duration) { c.elapsed.Add(int64(d)) }

// samples maps label values, in the order of their names and joined by "|", to
// the value of a gauge or counter.
type samples map[string]float64

func (s samples) total() (sum float64) {
	for _, v := range s {
		sum += v
	}
	return sum
}

// gather returns each family's samples by its name.
func gather(t testing.TB, reg prometheus.Gatherer) map[string]samples {
	t.Helper()
	families, err := reg.Gather()
	require.NoError(t, err)
	return byName(families)
}

func byName(families []*dto.MetricFamily) map[string]samples {
	all := map[string]samples{}
	for _, family := range families {
		all[family.GetName()] = samples{}
		for _, m := range family.GetMetric() {
			all[family.GetName()][labelKey(m)] = m.GetGauge().GetValue() + m.GetCounter().GetValue()
		}
	}
	return all
}

func labelKey(m *dto.Metric) string {
	var values []string
	for _, pair := range m.GetLabel() {
		values = append(values, pair.GetValue())
	}
	return strings.Join(values, "|")
}

// panicText returns what f panics with, or "" if it returns.
func panicText(f func()) (text string) {
	defer func() {
		if value := recover(); value != nil {
			text = fmt.Sprint(value)
		}
	}()
	f()
	return ""
}

func liveHeap() int64 {
	runtime.GC()
	runtime.GC() // It takes two collections to empty a sync.Pool.
	var stats runtime.MemStats
	runtime.ReadMemStats(&stats)
	return int64(stats.HeapAlloc)
}
