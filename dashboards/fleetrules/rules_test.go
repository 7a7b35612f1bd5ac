package main

import (
	"fmt"
	"maps"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/qewa-go/qewa/dashboards/internal/fleetsim"
)

const tick = 15 * time.Second

// A transport is a way for samples to reach Prometheus.
type transport struct {
	name        string
	reportEvery int // in ticks
	// collector repeats the last report in each scrape.
	collector bool
	// death is what Prometheus stores once the process has gone.
	death string
}

var (
	scraping   = transport{name: "scraped", reportEvery: 1, death: "stale"}
	transports = []transport{
		scraping,
		{name: "scraped every minute", reportEvery: 4, death: "stale"},
		{name: "pushed", reportEvery: 1, death: "_"},
		{name: "pushed every minute", reportEvery: 4, death: "_"},
		{name: "pushed to a Collector", reportEvery: 1, collector: true},
		{name: "pushed to a Collector every minute", reportEvery: 4, collector: true},
	}
)

// A process serves a steady rate of requests. Its p90, p99 and maximum are two,
// four and five times its median.
type process struct {
	labels       string
	rate, median float64
	// From slowFrom on, unless that is zero, it is a hundred times slower.
	slowFrom, dies time.Duration
}

// inputs returns twelve minutes of the process' series.
func (p process) inputs(base string, via transport) []input {
	values := func(of func(time.Duration) float64) string {
		var all []string
		var last string
		for i := range int(12*time.Minute/tick) + 1 {
			at := time.Duration(i) * tick
			dead := p.dies > 0 && at > p.dies
			switch {
			case !dead && i%via.reportEvery == 0:
				last = fmt.Sprint(of(at))
				all = append(all, last)
			case via.collector:
				all = append(all, last)
			case dead:
				all = append(all, via.death)
			default:
				all = append(all, "_")
			}
		}
		return strings.Join(all, " ")
	}
	var gauges [4]string
	for k, factor := range []float64{1, 2, 4, 5} {
		gauges[k] = values(func(at time.Duration) float64 {
			if p.slowFrom > 0 && at >= p.slowFrom {
				return 100 * factor * p.median
			}
			return factor * p.median
		})
	}
	return labelSet(base, p.labels, values(func(at time.Duration) float64 { return 1000 + p.rate*at.Seconds() }), gauges)
}

func (p process) instance() instance {
	return instance{75 * p.rate, fleetsim.Quantiles{p.median, 2 * p.median, 4 * p.median}, 5 * p.median}
}

func assertMixes(t *testing.T, got []sample, processes ...process) {
	t.Helper()
	var m mixture
	for _, p := range processes {
		m = append(m, p.instance())
	}
	require.Len(t, got, len(percentiles))
	want, values := m.quantiles(), byPercentile(got)
	assert.InEpsilonSlice(t, want[:], values[:], 0.01)
}

func TestEveryTransportGivesTheMixtureAndDropsTheDead(t *testing.T) {
	t.Parallel()
	h := history{rules: shippedRules(t, "fleet.yml"), sampleEvery: tick, evaluateEvery: tick}
	busy, quiet := process{rate: 30, median: 0.02}, process{rate: 3, median: 0.1, dies: 5 * time.Minute}
	result := func(via transport, at time.Duration) query {
		return query{fmt.Sprintf("%s{job=%q}", overallRecord, via.name), at}
	}
	// Each phase of a push interval, and the first moment at which the dead must be gone.
	alive := []time.Duration{4 * time.Minute, 4*time.Minute + tick, 4*time.Minute + 2*tick, 4*time.Minute + 3*tick}
	afterwards := quiet.dies + 75*time.Second
	var queries []query
	for _, via := range transports {
		busy.labels = fmt.Sprintf(`job=%q, status_class="2xx", instance="a"`, via.name)
		// This one is otelqewa's, with no service.instance.id.
		quiet.labels = fmt.Sprintf(`job=%q, status_class="2xx", otel_scope_name="otelqewa", otel_scope_version="1"`, via.name)
		h.inputs = slices.Concat(h.inputs, busy.inputs(overall, via), quiet.inputs(overall, via))
		for _, at := range append(alive, afterwards) {
			queries = append(queries, result(via, at))
		}
	}
	answers := h.ask(t, queries...)
	for _, via := range transports {
		t.Run(via.name, func(t *testing.T) {
			for _, at := range alive {
				assertMixes(t, answers[result(via, at)], busy, quiet)
			}
			assertMixes(t, answers[result(via, afterwards)], busy)
		})
	}
}

func TestEachShippedGroupKeepsItsLabelsApartAndMergesTheRest(t *testing.T) {
	t.Parallel()
	status := []string{"job", "status_class"}
	method := append([]string{"grpc_service", "grpc_method"}, status...)
	for file, groups := range map[string][]struct {
		base, record string
		labels       []string
	}{
		"fleet.yml": {
			{overall, overallRecord, status},
			{"http_server_request_duration", "job_route:qewa_http_duration_seconds:fleet", append([]string{"http_request_method", "http_route"}, status...)},
			{"http_client_request_duration", "job_host:qewa_http_client_request_duration_seconds:fleet", append([]string{"server_address", "server_port"}, status...)},
		},
		"grpc.yml": {
			{"grpc_server_call_duration_overall", "job_status:qewa_grpc_server_call_duration_overall_seconds:fleet", status},
			{"grpc_server_call_duration", "job_method:qewa_grpc_server_call_duration_seconds:fleet", method},
			{"grpc_client_call_duration_overall", "job_status:qewa_grpc_client_call_duration_overall_seconds:fleet", status},
			{"grpc_client_call_duration", "job_method:qewa_grpc_client_call_duration_seconds:fleet", method},
		},
	} {
		h := history{rules: shippedRules(t, file), sampleEvery: tick, evaluateEvery: time.Minute}
		want := map[query][]process{}
		for _, g := range groups {
			// Each fleet has the same text in all of its labels but one, which is empty.
			for i := range g.labels {
				var pairs []string
				for j, label := range g.labels {
					pairs = append(pairs, fmt.Sprintf("%s=%q", label, map[bool]string{false: `/u/{id} "a"`}[i == j]))
				}
				labels := strings.Join(pairs, ", ")
				q := query{g.record + "{" + labels + "}", 2 * time.Minute}
				for n, rate := range []float64{20, 2} {
					p := process{labels: fmt.Sprintf(`%s, instance="%d", zone="%[2]d"`, labels, n), rate: rate, median: 0.01 * float64((i+1)*(1+2*n))}
					h.inputs, want[q] = append(h.inputs, p.inputs(g.base, scraping)...), append(want[q], p)
				}
			}
		}
		answers := h.ask(t, slices.Collect(maps.Keys(want))...)
		for q, processes := range want {
			assertMixes(t, answers[q], processes...)
			assert.NotContains(t, answers[q][0].labels, "zone")
		}
	}
}

func TestAwkwardReadings(t *testing.T) {
	t.Parallel()
	const none, busy = -1, "0+300x8"
	type series struct {
		counter string
		gauges  [4]float64
	}
	usual, slow := [4]float64{0.02, 0.04, 0.08, 0.1}, [4]float64{2, 4, 8, 10}
	threeToOne := mixture{process{rate: 60, median: 0.02}.instance(), process{rate: 20, median: 2}.instance()}.quantiles()
	cases := map[string]struct {
		instances []series
		want      []float64
		within    float64
	}{
		"one instance reads as itself":   {[]series{{busy, usual}}, usual[:3], 0},
		"all zero":                       {[]series{{busy, [4]float64{}}, {busy, [4]float64{}}}, []float64{0, 0, 0}, 0},
		"mostly zero":                    {[]series{{"0+90000x8", [4]float64{}}, {busy, usual}}, []float64{0, 0, 0}, 1e-4},
		"a few zeros":                    {[]series{{"0+30x8", [4]float64{0, 0, 0.001, 0.001}}, {"0+90000x8", usual}}, usual[:3], 0.002},
		"constant":                       {[]series{{busy, [4]float64{5, 5, 5, 5}}, {busy, [4]float64{5, 5, 5, 5}}}, []float64{5, 5, 5}, 0},
		"two constants":                  {[]series{{"0+900x8", [4]float64{1, 1, 1, 1}}, {busy, [4]float64{5, 5, 5, 5}}}, []float64{1, 5, 5}, 0.1},
		"no p50 is left out":             {[]series{{busy, usual}, {busy, [4]float64{none, 4, 8, 10}}}, usual[:3], 0},
		"no p90 is left out":             {[]series{{busy, usual}, {busy, [4]float64{2, none, 8, 10}}}, usual[:3], 0},
		"no p99 is left out":             {[]series{{busy, usual}, {busy, [4]float64{2, 4, none, 10}}}, usual[:3], 0},
		"no p90 anywhere gives nothing":  {[]series{{busy, [4]float64{2, none, 8, 10}}}, nil, 0},
		"idle gives nothing":             {[]series{{"7x8", [4]float64{none, none, none, none}}}, nil, 0},
		"a restart loses no weight":      {[]series{{"9000+900x6 900 1800", usual}, {busy, slow}}, threeToOne[:], 0.15},
		"an old count carries no weight": {[]series{{"0+90000x8", usual}, {"_ _ _ _ _ _ _ 900000000 900000001", slow}}, usual[:3], 0.008},
	}
	h := history{rules: shippedRules(t, "fleet.yml"), sampleEvery: tick, evaluateEvery: time.Minute}
	queries := map[string]query{}
	for name, c := range cases {
		queries[name] = query{fmt.Sprintf("%s{job=%q}", overallRecord, name), 2 * time.Minute}
		for i, s := range c.instances {
			var gauges [4]string
			for k, value := range s.gauges {
				if value != none {
					gauges[k] = fmt.Sprint(value, "x8")
				}
			}
			labels := fmt.Sprintf(`job=%q, instance="%d"`, name, i)
			h.inputs = append(h.inputs, labelSet(overall, labels, s.counter, gauges)...)
			// Further percentiles change nothing.
			h.inputs = append(h.inputs, input{overall + `_qewa_seconds{percentile="99.9", ` + labels + "}", "1000x8"})
		}
	}
	answers := h.ask(t, slices.Collect(maps.Values(queries))...)
	for name, c := range cases {
		got := answers[queries[name]]
		if assert.Len(t, got, len(c.want), name) && c.want != nil {
			values := byPercentile(got)
			assert.InDeltaSlice(t, c.want, values[:], c.within, name)
		}
	}
}
