package grpcqewa

import (
	"context"
	"errors"
	"slices"

	"github.com/prometheus/client_golang/prometheus"
	"google.golang.org/grpc"
)

// DialOptions registers a gRPC client's latency metrics with reg, and returns
// the options that make a connection record them.
//
// It is [NewClientMetrics] followed by [ClientMetrics.DialOptions], and panics
// where that returns an error.
func DialOptions(reg prometheus.Registerer, options ...Option) []grpc.DialOption {
	m, err := NewClientMetrics(reg, options...)
	if err != nil {
		panic(err)
	}
	return m.DialOptions()
}

// ClientMetrics tracks the latency of a gRPC client's calls, with gRPC's own
// retries included. Use it in place of [DialOptions] to read the quantiles in the
// program, or to get an error rather than a panic.
type ClientMetrics struct{ metrics }

// NewClientMetrics registers a gRPC client's metrics with reg. A nil reg
// registers nothing. Several calls with one registry share their series, and
// their options must then agree, apart from [WithSkip] and
// [WithExemplarFromContext].
func NewClientMetrics(reg prometheus.Registerer, options ...Option) (*ClientMetrics, error) {
	m, err := newMetrics(clientSide, reg, options)
	if err != nil {
		return nil, err
	}
	return &ClientMetrics{m}, nil
}

// DialOptions returns the options for [grpc.NewClient]. They add a unary and a
// stream interceptor to the connection's chains. Put them before the options that
// add others, so that a call that one of those retries counts once.
func (m *ClientMetrics) DialOptions() []grpc.DialOption {
	return []grpc.DialOption{grpc.WithChainUnaryInterceptor(m.callUnary), grpc.WithChainStreamInterceptor(m.openStream)}
}

func (m *ClientMetrics) callUnary(
	ctx context.Context, method string, request, response any, conn *grpc.ClientConn,
	invoke grpc.UnaryInvoker, options ...grpc.CallOption,
) error {
	if m.skips(method) {
		return invoke(ctx, method, request, response, conn, options...)
	}
	start, err := m.clock.Now(), errPanicked
	defer func() { m.recordUnary(ctx, trustedName(ctx, method, options), classOf(err), m.since(start)) }()
	err = invoke(ctx, method, request, response, conn, options...)
	return err
}

func (m *ClientMetrics) openStream(
	ctx context.Context, desc *grpc.StreamDesc, conn *grpc.ClientConn, method string,
	open grpc.Streamer, options ...grpc.CallOption,
) (grpc.ClientStream, error) {
	if m.skips(method) {
		return open(ctx, desc, conn, method, options...)
	}
	s := &clientStream{metrics: &m.metrics, ctx: ctx, conn: conn, name: trustedName(ctx, method, options), hasOneResponse: !desc.ServerStreams}
	s.isAwaited.Store(true)
	err := errPanicked
	defer func() {
		if s.isAwaited.Store(false); err != nil {
			s.count(err)
		}
	}()
	// Clipped, since the slice is the caller's, and other calls may be using it.
	s.ClientStream, err = open(ctx, desc, conn, method, append(slices.Clip(options), grpc.OnFinish(s.attemptEnded))...)
	if err != nil || s.ClientStream == nil {
		return s.ClientStream, err
	}
	return s, nil
}

// errPanicked stands for the result of a call that has not returned one.
var errPanicked = errors.New("panicked")

// trustedName returns method, unless this is a proxy that passes on whatever name
// its own client sent. Generated code marks its names as static.
func trustedName(ctx context.Context, method string, options []grpc.CallOption) string {
	for _, option := range options {
		if _, isStatic := option.(grpc.StaticMethodCallOption); isStatic {
			return method
		}
	}
	if incoming, ok := grpc.Method(ctx); ok && incoming == method {
		return otherMethod
	}
	return method
}
