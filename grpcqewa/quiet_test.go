package grpcqewa_test

import (
	"testing"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/qewa-go/qewa/grpcqewa"
)

func TestAQuietWindowKeepsAllGaugesButTheMax(t *testing.T) {
	var c clock
	options := []grpcqewa.Option{grpcqewa.WithQuantiles(0.99), grpcqewa.WithQuietWindow(time.Hour), grpcqewa.WithNow(c.now)}
	p := startTaking(t, &c, 2*time.Second, options...)
	client, err := grpcqewa.NewClientMetrics(p.reg, options...)
	require.NoError(t, err)
	require.NoError(t, p.callUnary(t.Context()))

	want := map[string]samples{
		"qewa_seconds":              {unary + "99|2xx": 2},
		"qewa_peak_seconds":         {unary + "99|2xx": 2},
		"qewa_max_seconds":          {unary + "2xx": 2},
		"overall_qewa_seconds":      {"99|2xx": 2},
		"overall_qewa_peak_seconds": {"99|2xx": 2},
		"overall_qewa_max_seconds":  {"2xx": 2},
	}
	for _, step := range []struct {
		wait       time.Duration
		gone       []string
		remembered bool
	}{
		{0, nil, false},
		{91 * time.Second, []string{"qewa_max_seconds", "overall_qewa_max_seconds"}, true},
		{58 * time.Minute, nil, true},
		{time.Minute, []string{"qewa_seconds", "qewa_peak_seconds", "overall_qewa_seconds", "overall_qewa_peak_seconds"}, false},
	} {
		c.advance(step.wait)
		for _, suffix := range step.gone {
			want[suffix] = samples{}
		}
		p.expectOnBothSides(samples{unary + "2xx": 1})
		for suffix := range want {
			for _, side := range sides {
				assert.Equal(t, want[suffix], p.gather(side, suffix), "%s %s, %v later", side, suffix, step.wait)
			}
		}
		assert.Equal(t, step.remembered, client.Method("grpc.testing.TestService", "EmptyCall", "2xx").Snapshot().Remembered)
	}
}

func TestAShorterExpiryEndsOnlyAMethodsQuietWindow(t *testing.T) {
	var c clock
	p := startTaking(t, &c, 2*time.Second, grpcqewa.WithQuantiles(0.5), grpcqewa.WithQuietWindow(time.Hour), grpcqewa.WithIdleExpiry(10*time.Minute))
	require.NoError(t, p.callUnary(t.Context()))
	p.expectOnBothSides(samples{unary + "2xx": 1})
	c.advance(10 * time.Minute)
	for _, side := range sides {
		assert.Empty(t, p.gather(side, "qewa_seconds"))
		assert.Equal(t, samples{"50|2xx": 2}, p.gather(side, "overall_qewa_seconds"))
	}
}

func TestSharingNeedsTheSameQuietWindow(t *testing.T) {
	reg := prometheus.NewPedanticRegistry()
	grpcqewa.ServerOptions(reg, grpcqewa.WithQuietWindow(time.Hour))
	grpcqewa.DialOptions(reg)
	_, err := grpcqewa.NewServerMetrics(reg)
	assert.ErrorContains(t, err, "a different WithQuietWindow")
	_, err = grpcqewa.NewClientMetrics(reg, grpcqewa.WithQuietWindow(time.Hour))
	assert.ErrorContains(t, err, "a different WithQuietWindow")
}

func TestAQuietWindowUnderTheWindowIsRefused(t *testing.T) {
	window, quiet := grpcqewa.WithWindow(2*time.Hour), grpcqewa.WithQuietWindow(time.Hour)
	for _, options := range [][]grpcqewa.Option{{window, quiet}, {quiet, window}, {grpcqewa.WithQuietWindow(-time.Hour)}} {
		_, err := grpcqewa.NewServerMetrics(nil, options...)
		assert.ErrorContains(t, err, "WithQuietWindow is ")
		_, err = grpcqewa.NewClientMetrics(nil, options...)
		assert.ErrorContains(t, err, "WithQuietWindow is ")
	}
}
