package frameworks_test

import (
	"context"
	"io"
	"sync/atomic"
	"testing"
	"time"

	"github.com/grpc-ecosystem/go-grpc-middleware/v2/interceptors/retry"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/credentials/insecure"
	"google.golang.org/grpc/health/grpc_health_v1"
	"google.golang.org/grpc/status"

	"github.com/qewa-go/qewa/grpcqewa"
)

// flaky is a health service whose first streams fail. A later one sends a message.
type flaky struct {
	grpc_health_v1.UnimplementedHealthServer
	failures atomic.Int64
	lasts    bool
}

func (f *flaky) Watch(_ *grpc_health_v1.HealthCheckRequest, stream grpc_health_v1.Health_WatchServer) error {
	if f.failures.Add(-1) >= 0 {
		return status.Error(codes.Unavailable, "")
	}
	err := stream.Send(&grpc_health_v1.HealthCheckResponse{})
	if f.lasts {
		<-stream.Context().Done()
	}
	return err
}

func TestARetriedStreamCountsOnceByItsLastAttempt(t *testing.T) {
	for name, c := range map[string]struct {
		failures              int64
		asksForHeader, leaves bool
		want                  string
	}{
		"saved":                {failures: 1, want: "2xx"},
		"saved, and then left": {failures: 1, leaves: true, want: "canceled"},
		"not saved":            {failures: 100, want: "5xx"},
		// Nothing says that the program will read on, and the manual names this case.
		"saved after Header failed": {failures: 1, asksForHeader: true, want: "5xx"},
	} {
		t.Run(name, func(t *testing.T) {
			s, server, listener := newService(t), grpc.NewServer(), listen(t)
			health := &flaky{lasts: c.leaves}
			health.failures.Store(c.failures)
			grpc_health_v1.RegisterHealthServer(server, health)
			go func() { _ = server.Serve(listener) }()
			defer server.Stop()
			conn, err := grpc.NewClient(listener.Addr().String(), append(grpcqewa.DialOptions(s.reg, grpcqewa.WithSkip(nil)),
				grpc.WithChainStreamInterceptor(retry.StreamClientInterceptor(retry.WithMax(3), retry.WithBackoff(retry.BackoffLinear(0)))),
				grpc.WithTransportCredentials(insecure.NewCredentials()))...)
			require.NoError(t, err)
			defer func() { _ = conn.Close() }()

			ctx, leave := context.WithCancel(t.Context())
			defer leave()
			stream, err := grpc_health_v1.NewHealthClient(conn).Watch(ctx, &grpc_health_v1.HealthCheckRequest{})
			require.NoError(t, err)
			if c.asksForHeader {
				header, _ := stream.Header()
				require.Nil(t, header)
			}
			_, err = stream.Recv()
			require.Equal(t, c.failures > 1, err != nil, "%v", err)
			if err == nil && !c.leaves {
				_, err = stream.Recv()
				require.Equal(t, io.EOF, err)
			}
			leave()

			want := map[string]float64{"2xx": 0, "4xx": 0, "5xx": 0, "canceled": 0}
			want[c.want] = 1
			assert.EventuallyWithT(t, func(t *assert.CollectT) {
				assert.Equal(t, want, s.samples("grpc_client_call_duration_overall_qewa_observations_total"))
			}, 20*time.Second, 2*time.Millisecond)
		})
	}
}
