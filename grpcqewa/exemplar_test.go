package grpcqewa_test

import (
	"context"
	"strconv"
	"sync/atomic"
	"testing"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"google.golang.org/grpc/metadata"

	"github.com/qewa-go/qewa/grpcqewa"
)

func TestEachSeriesNamesItsSlowestUnaryCall(t *testing.T) {
	var c clock
	var asked atomic.Int64
	milliseconds := func(ctx context.Context) string {
		if outgoing, ok := metadata.FromOutgoingContext(ctx); ok {
			return outgoing.Get("ms")[0]
		}
		return metadata.ValueFromIncomingContext(ctx, "ms")[0]
	}
	p := start(t, setup{
		handle: func(ctx context.Context) error {
			ms, err := strconv.Atoi(milliseconds(ctx))
			c.advance(time.Duration(ms) * time.Millisecond)
			return err
		},
		options: []grpcqewa.Option{grpcqewa.WithNow(c.now), grpcqewa.WithExemplarFromContext(func(ctx context.Context) prometheus.Labels {
			asked.Add(1)
			return prometheus.Labels{"ms": milliseconds(ctx)}
		})},
	})
	for _, ms := range []string{"5", "900", "1", "20", "3"} {
		require.NoError(t, p.callUnary(metadata.AppendToOutgoingContext(t.Context(), "ms", ms)))
	}
	_ = p.callStream(metadata.AppendToOutgoingContext(t.Context(), "ms", "5000"))
	p.expectOnBothSides(samples{unary + "2xx": 5, stream + "2xx": 1})

	assert.EqualValues(t, 2*len(sides), asked.Load(), "once for each call that was the slowest so far")
	families, err := p.reg.Gather()
	require.NoError(t, err)
	var carriers []string
	for _, family := range families {
		for _, m := range family.GetMetric() {
			if e := m.GetCounter().GetExemplar(); e != nil {
				carriers = append(carriers, family.GetName())
				assert.Equal(t, "900", e.GetLabel()[0].GetValue())
				assert.Equal(t, 0.9, e.GetValue())
			}
		}
	}
	assert.Equal(t, []string{
		"grpc_client_call_duration_overall_qewa_observed_seconds_total", "grpc_client_call_duration_qewa_observed_seconds_total",
		"grpc_server_call_duration_overall_qewa_observed_seconds_total", "grpc_server_call_duration_qewa_observed_seconds_total",
	}, carriers)
}
