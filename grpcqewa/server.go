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
// the options that make a server record them. Pass these to [grpc.NewServer]
// before any options that add other interceptors. [ServerMetrics] describes
// what is exported and how each call is counted.
//
// ServerOptions is short for [NewServerMetrics] followed by
// [ServerMetrics.ServerOptions]. It panics if an option is invalid or the
// registration fails.
func ServerOptions(reg prometheus.Registerer, options ...Option) []grpc.ServerOption {
	m, err := NewServerMetrics(reg, options...)
	if err != nil {
		panic(err)
	}
	return m.ServerOptions()
}

// ServerMetrics tracks the latency of a gRPC server, for each method and as a
// whole. [ServerOptions] makes one for you. Call [NewServerMetrics] yourself to
// read the quantiles in the program, or to get an error rather than a panic.
//
// # Metrics and labels
//
// There are two metrics, each with the series that [promqewa.Tracker]
// describes. These are their quantile gauges, with the labels that they have
// besides percentile:
//
//	grpc_server_call_duration_qewa_seconds{grpc_service, grpc_method, status_class}
//	grpc_server_call_duration_overall_qewa_seconds{status_class}
//
// The overall counters of every status class are exported from the start, at
// zero, so that PromQL's increase sees even the first burst of errors. Health
// checks are left out by default; see [WithSkip].
//
// # Status classes
//
// The label status_class follows the usual mapping of gRPC's codes to HTTP's:
//
//   - OK is "2xx", and CANCELLED is "canceled".
//   - UNKNOWN, DEADLINE_EXCEEDED, UNIMPLEMENTED, INTERNAL, UNAVAILABLE and
//     DATA_LOSS are "5xx", and so is any code that gRPC does not define.
//   - The other codes are "4xx".
//
// The code is normally the one that the handler returns. These are the
// exceptions:
//
//   - A panic is "5xx". The panic continues up the stack.
//   - A call that its client abandoned is "canceled", whatever the handler
//     returns, since that result reaches nobody.
//   - A call whose deadline passes before the handler returns is "5xx". So is a
//     call that is abandoned in the last tenth of its time, because a client
//     cancels at its deadline, and the cancellation often arrives just before
//     the server's copy of the deadline passes.
//   - If a message of a stream is too large, or cannot be encoded or decoded,
//     gRPC ends the stream with an error of its own. The stream counts by that
//     error.
//
// # Streams
//
// A stream is counted when it ends, but is not timed, because its duration is
// not a latency. It adds only to the _observations_total counters. Where
// streams are common, the overall sum divided by the overall count is therefore
// lower than the mean latency.
//
// # Unknown methods and unreadable messages
//
// A call that goes to a [grpc.UnknownServiceHandler] is counted with "_OTHER"
// as its service and method, so that clients cannot create new series.
//
// gRPC handles some failures outside the interceptors. A call to an unknown
// method on a server without such a handler is not counted, and neither is a
// unary call whose request cannot be read. A unary call whose response cannot
// be sent, for example because it is too large, counts as "2xx".
type ServerMetrics struct{ metrics }

// NewServerMetrics registers the metrics that [ServerMetrics] describes with
// reg. It returns an error if an option is invalid or the registration fails. A
// nil reg registers nothing.
//
// If reg already has these metrics, the new ServerMetrics shares them, and the
// calls of both servers are counted in the same series. The options must then
// be the same as the first time, or NewServerMetrics returns an error. Only
// [WithSkip] and [WithExemplarFromContext] may differ. To keep servers apart,
// give each its own value of a label with [prometheus.WrapRegistererWith].
func NewServerMetrics(reg prometheus.Registerer, options ...Option) (*ServerMetrics, error) {
	m, err := newMetrics(serverSide, reg, options)
	if err != nil {
		return nil, err
	}
	return &ServerMetrics{m}, nil
}

// ServerOptions returns the options for [grpc.NewServer] that make the server
// record its calls in m. They add a unary and a stream interceptor to the
// server's chains.
//
// Put them before the options that chain other interceptors, so that the time
// and the errors of those are measured too. An interceptor that is set with
// [grpc.UnaryInterceptor] or [grpc.StreamInterceptor] always runs outside the
// chains, and so is not measured.
//
// The interceptors change no message, status or metadata, and keep nothing of a
// call but copies of the label values. Handlers and later interceptors can
// notice only that a stream has another concrete type.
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
	class = m.classSeenByClient(ctx, start, err)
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
	if sent := watched.messageErrorCode.Load(); sent != uint32(codes.OK) {
		class = httplabel.GRPCStatusClass(sent)
	} else {
		class = m.classSeenByClient(stream.Context(), start, err)
	}
	return err
}

// classSeenByClient returns the status class of a call whose handler returned
// err. If the call's context ended first, err reached nobody, and the class
// says whether the client canceled or the time ran out.
func (m *ServerMetrics) classSeenByClient(ctx context.Context, start stopwatch.Instant, err error) string {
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
	messageErrorCode atomic.Uint32
}

func (s *watchedStream) SendMsg(message any) error {
	return s.noteMessageError(s.ServerStream.SendMsg(message))
}
func (s *watchedStream) RecvMsg(message any) error {
	return s.noteMessageError(s.ServerStream.RecvMsg(message))
}

func (s *watchedStream) noteMessageError(err error) error {
	if code := codeOf(err); code == codes.ResourceExhausted || code == codes.Internal {
		s.messageErrorCode.CompareAndSwap(uint32(codes.OK), uint32(code))
	}
	return err
}
