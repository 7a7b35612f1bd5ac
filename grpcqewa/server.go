package grpcqewa

import (
	"context"
	"sync/atomic"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"

	"github.com/qewa-go/qewa/internal/ending"
	"github.com/qewa-go/qewa/internal/httplabel"
	"github.com/qewa-go/qewa/internal/stopwatch"
)

// ServerOptions registers a gRPC server's latency metrics with reg, and returns
// the options that make a server record them.
//
// It is [NewServerMetrics] followed by [ServerMetrics.ServerOptions], and panics
// where that returns an error.
func ServerOptions(reg prometheus.Registerer, options ...Option) []grpc.ServerOption {
	m, err := NewServerMetrics(reg, options...)
	if err != nil {
		panic(err)
	}
	return m.ServerOptions()
}

// ServerMetrics tracks the latency of a gRPC server. Use it in place of
// [ServerOptions] to read the quantiles in the program, or to get an error rather
// than a panic.
type ServerMetrics struct{ metrics }

// NewServerMetrics registers a gRPC server's metrics with reg. A nil reg
// registers nothing. Several calls with one registry share their series, and
// their options must then agree, apart from [WithSkip] and
// [WithExemplarFromContext].
func NewServerMetrics(reg prometheus.Registerer, options ...Option) (*ServerMetrics, error) {
	m, err := newMetrics(serverSide, reg, options)
	if err != nil {
		return nil, err
	}
	return &ServerMetrics{m}, nil
}

// ServerOptions returns the options for [grpc.NewServer]. They add a unary and a
// stream interceptor to the server's chains. Put them before the options that add
// others, so that the others' time and errors count too.
func (m *ServerMetrics) ServerOptions() []grpc.ServerOption {
	// A stats handler would be a single option, but for any such handler gRPC
	// copies the metadata and allocates an event at each step of a call.
	return []grpc.ServerOption{grpc.ChainUnaryInterceptor(m.serveUnary), grpc.ChainStreamInterceptor(m.serveStream)}
}

func (m *ServerMetrics) serveUnary(
	ctx context.Context, request any, info *grpc.UnaryServerInfo, handler grpc.UnaryHandler,
) (any, error) {
	if m.skips(info.FullMethod) {
		return handler(ctx, request)
	}
	// The call is recorded in a defer, without recover, so that a panic counts as
	// a server error and goes on with its value and stack untouched.
	start, class := m.clock.Now(), httplabel.ServerError
	defer func() { m.recordUnary(ctx, info.FullMethod, class, m.since(start)) }()
	response, err := handler(ctx, request)
	class = m.servedClass(ctx, start, err)
	return response, err
}

func (m *ServerMetrics) serveStream(
	service any, stream grpc.ServerStream, info *grpc.StreamServerInfo, handler grpc.StreamHandler,
) error {
	method := info.FullMethod
	if m.skips(method) {
		return handler(service, stream)
	}
	if service == nil { // The call goes to the server's UnknownServiceHandler.
		method = otherMethod
	}
	start, class := m.clock.Now(), httplabel.ServerError
	defer func() { m.recordStream(method, class) }()
	watched := &watchedStream{ServerStream: stream}
	err := handler(service, watched)
	if sent := watched.sentCode.Load(); sent != uint32(codes.OK) {
		class = httplabel.GRPCStatusClass(sent)
	} else {
		class = m.servedClass(stream.Context(), start, err)
	}
	return err
}

// servedClass returns the class of what the client saw. If the call's context
// ended before its handler did, err reached nobody.
func (m *ServerMetrics) servedClass(ctx context.Context, start stopwatch.Instant, err error) string {
	if ctx.Err() == nil {
		return classOf(err)
	}
	remaining := ending.NoDeadline
	if deadline, ok := ctx.Deadline(); ok {
		remaining = time.Until(deadline)
	}
	return ending.Class(true, m.since(start), remaining)
}

// watchedStream notices a message that is too large, or cannot be encoded or
// decoded. gRPC then sends an error itself and ends the stream's context, which
// would otherwise look as if the client had left.
type watchedStream struct {
	grpc.ServerStream
	sentCode atomic.Uint32
}

func (s *watchedStream) SendMsg(message any) error { return s.note(s.ServerStream.SendMsg(message)) }
func (s *watchedStream) RecvMsg(message any) error { return s.note(s.ServerStream.RecvMsg(message)) }

func (s *watchedStream) note(err error) error {
	if code := codeOf(err); code == codes.ResourceExhausted || code == codes.Internal {
		s.sentCode.CompareAndSwap(uint32(codes.OK), uint32(code))
	}
	return err
}
