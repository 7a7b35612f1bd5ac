package grpcqewa_test

import (
	"context"
	"net"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"google.golang.org/grpc"
	"google.golang.org/grpc/credentials/insecure"
	"google.golang.org/grpc/health"
	healthpb "google.golang.org/grpc/health/grpc_health_v1"
	testpb "google.golang.org/grpc/interop/grpc_testing"

	"github.com/qewa-go/qewa/grpcqewa"
)

// The label values of the two methods that the tests call, as samples has them.
const (
	unary  = "EmptyCall|grpc.testing.TestService|"
	stream = "FullDuplexCall|grpc.testing.TestService|"
	other  = "_OTHER|_OTHER|"
)

var sides = []string{"server", "client"}

type clock struct{ elapsed atomic.Int64 }

func (c *clock) now() time.Time          { return time.Unix(1_700_000_000, c.elapsed.Load()) }
func (c *clock) advance(d time.Duration) { c.elapsed.Add(int64(d)) }

// service runs handle for a unary call, and for a stream once it has received
// one message.
type service struct {
	testpb.UnimplementedTestServiceServer
	handle func(context.Context) error
}

func (s service) EmptyCall(ctx context.Context, _ *testpb.Empty) (*testpb.Empty, error) {
	return &testpb.Empty{}, s.handle(ctx)
}

func (s service) FullDuplexCall(stream testpb.TestService_FullDuplexCallServer) error {
	if _, err := stream.Recv(); err != nil {
		return err
	}
	return s.handle(stream.Context())
}

func succeed(context.Context) error { return nil }

// setup says how a measured server and its measured client are made.
type setup struct {
	handle  func(context.Context) error
	options []grpcqewa.Option
	server  []grpc.ServerOption
	client  []grpc.DialOption
}

// pair is a server on the loopback interface and a client, with one registry.
type pair struct {
	t    *testing.T
	reg  *prometheus.Registry
	conn *grpc.ClientConn
}

func start(t *testing.T, s setup) pair {
	t.Helper()
	reg := prometheus.NewPedanticRegistry()
	server := grpc.NewServer(append(grpcqewa.ServerOptions(reg, s.options...), s.server...)...)
	testpb.RegisterTestServiceServer(server, service{handle: s.handle})
	healthpb.RegisterHealthServer(server, health.NewServer())
	return pair{t, reg, connect(t, server, append(grpcqewa.DialOptions(reg, s.options...), s.client...))}
}

func connect(t testing.TB, server *grpc.Server, options []grpc.DialOption) *grpc.ClientConn {
	t.Helper()
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	require.NoError(t, err)
	go func() { _ = server.Serve(listener) }()
	t.Cleanup(server.Stop)
	conn, err := grpc.NewClient(listener.Addr().String(), append(options, grpc.WithTransportCredentials(insecure.NewCredentials()))...)
	require.NoError(t, err)
	t.Cleanup(func() { _ = conn.Close() })
	return conn
}

func (p pair) callUnary(ctx context.Context) error {
	_, err := testpb.NewTestServiceClient(p.conn).EmptyCall(ctx, &testpb.Empty{})
	return err
}

// openStream sends one message with a body of this size.
func (p pair) openStream(ctx context.Context, size int) (testpb.TestService_FullDuplexCallClient, error) {
	stream, err := testpb.NewTestServiceClient(p.conn).FullDuplexCall(ctx)
	if err == nil {
		// If the stream has ended, Recv has the reason.
		_ = stream.Send(&testpb.StreamingOutputCallRequest{Payload: &testpb.Payload{Body: make([]byte, size)}})
	}
	return stream, err
}

// callStream returns io.EOF for a stream that ends well.
func (p pair) callStream(ctx context.Context) error {
	stream, err := p.openStream(ctx, 1)
	if err == nil {
		_, err = stream.Recv()
	}
	return err
}

// forBothKinds runs test for a unary call and for a stream.
func forBothKinds(t *testing.T, test func(t *testing.T, method string, call func(pair, context.Context) error)) {
	t.Run("unary", func(t *testing.T) { test(t, unary, pair.callUnary) })
	t.Run("stream", func(t *testing.T) { test(t, stream, pair.callStream) })
}

// samples maps label values, in the order of their names and joined by "|", to
// the value of a gauge or counter.
type samples map[string]float64

// gather returns the samples of one side's series whose name ends in suffix.
func (p pair) gather(side, suffix string) samples {
	families, err := p.reg.Gather()
	assert.NoError(p.t, err)
	got := samples{}
	for _, family := range families {
		if family.GetName() != "grpc_"+side+"_call_duration_"+suffix {
			continue
		}
		for _, m := range family.GetMetric() {
			var values []string
			for _, label := range m.GetLabel() {
				values = append(values, label.GetValue())
			}
			got[strings.Join(values, "|")] = m.GetGauge().GetValue() + m.GetCounter().GetValue()
		}
	}
	return got
}

// expectCounts waits for these counts by method, since a server may finish after
// its client has. The whole-service counts must be their sums.
func (p pair) expectCounts(side string, want samples) {
	p.t.Helper()
	overall := samples{"2xx": 0, "4xx": 0, "5xx": 0, "canceled": 0}
	for key, count := range want {
		overall[key[strings.LastIndex(key, "|")+1:]] += count
	}
	assert.EventuallyWithT(p.t, func(t *assert.CollectT) {
		assert.Equal(t, want, p.gather(side, "qewa_observations_total"), side)
		assert.Equal(t, overall, p.gather(side, "overall_qewa_observations_total"), side)
	}, 20*time.Second, 2*time.Millisecond)
}

func (p pair) expectOnBothSides(want samples) {
	p.t.Helper()
	for _, side := range sides {
		p.expectCounts(side, want)
	}
}
