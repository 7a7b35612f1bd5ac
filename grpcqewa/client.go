package grpcqewa

import (
	"context"
	"errors"
	"slices"

	"github.com/prometheus/client_golang/prometheus"
	"google.golang.org/grpc"
)

// DialOptions registers a gRPC client's latency metrics with reg, and returns
// the options that make a connection record them. Pass these to
// [grpc.NewClient] before any options that add other interceptors.
// [ClientMetrics] describes what is exported and how each call is counted.
//
// DialOptions is short for [NewClientMetrics] followed by
// [ClientMetrics.DialOptions]. It panics if an option is invalid or the
// registration fails.
func DialOptions(reg prometheus.Registerer, options ...Option) []grpc.DialOption {
	m, err := NewClientMetrics(reg, options...)
	if err != nil {
		panic(err)
	}
	return m.DialOptions()
}

// ClientMetrics tracks the latency of a gRPC client's calls, for each method
// and as a whole. [DialOptions] makes one for you. Call [NewClientMetrics]
// yourself to read the quantiles in the program, or to get an error rather than
// a panic.
//
// # Metrics and labels
//
// There are two metrics, each with the series that [promqewa.Tracker]
// describes. These are their quantile gauges, with the labels that they have
// besides percentile:
//
//	grpc_client_call_duration_qewa_seconds{grpc_service, grpc_method, status_class}
//	grpc_client_call_duration_overall_qewa_seconds{status_class}
//
// The status class is that of the code that the call ends with, by the mapping
// under [ServerMetrics]. So a call that the program cancels is "canceled", and
// one that misses its deadline is "5xx". A panic in a later interceptor is
// "5xx" too, and continues up the stack.
//
// As on a server, the overall counters start at zero, health checks are left
// out by default, and a stream is counted when it ends but is not timed.
//
// # Retries
//
// A call that is retried, by gRPC itself or by an interceptor after this
// package's, is counted once, with the status of its last attempt. The duration
// of a unary call covers all of its attempts.
//
// There is one exception. If a stream fails while the program is neither
// opening it nor receiving from it, for example while it waits in Header, that
// failure is counted at once. It stays counted even if an interceptor retries
// the stream on a later receive.
//
// # Proxies
//
// A proxy may pass on whatever method name its own client sent, which would let
// that client create new series. So a call is counted with "_OTHER" as its
// service and method if its context belongs to an incoming call with the same
// method name. Calls from generated code always keep their names, because it
// marks them with [grpc.StaticMethod].
type ClientMetrics struct{ metrics }

// NewClientMetrics registers the metrics that [ClientMetrics] describes with
// reg. It returns an error if an option is invalid or the registration fails. A
// nil reg registers nothing.
//
// If reg already has these metrics, the new ClientMetrics shares them, and the
// calls of all their connections are counted in the same series. The options
// must then be the same as the first time, or NewClientMetrics returns an
// error. Only [WithSkip] and [WithExemplarFromContext] may differ. To keep
// connections apart, give each its own value of a label with
// [prometheus.WrapRegistererWith].
func NewClientMetrics(reg prometheus.Registerer, options ...Option) (*ClientMetrics, error) {
	m, err := newMetrics(clientSide, reg, options)
	if err != nil {
		return nil, err
	}
	return &ClientMetrics{m}, nil
}

// DialOptions returns the options for [grpc.NewClient] that make the connection
// record its calls in m. They add a unary and a stream interceptor to the
// connection's chains.
//
// Put them before the options that chain other interceptors, so that a call is
// counted once even if one of those retries it. An interceptor that is set with
// [grpc.WithUnaryInterceptor] or [grpc.WithStreamInterceptor] always runs
// outside the chains, so each of its retries counts as a call.
//
// The interceptors change no message, status or metadata, and keep nothing of a
// call but copies of the label values. Other code can notice only that a stream
// has another concrete type, and is opened with one more call option.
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
	defer func() { m.recordUnary(ctx, nameUnlessProxied(ctx, method, options), classOf(err), m.since(start)) }()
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
	s := &clientStream{metrics: &m.metrics, ctx: ctx, conn: conn, name: nameUnlessProxied(ctx, method, options), hasOneResponse: !desc.ServerStreams}
	s.isOpeningOrReceiving.Store(true)
	err := errPanicked
	defer func() {
		if s.isOpeningOrReceiving.Store(false); err != nil {
			s.countOnce(err)
		}
	}()
	// Clipped, since the slice is the caller's, and other calls may be using it.
	s.ClientStream, err = open(ctx, desc, conn, method, append(slices.Clip(options), grpc.OnFinish(s.attemptEnded))...)
	if err != nil || s.ClientStream == nil {
		return s.ClientStream, err
	}
	return s, nil
}

// errPanicked is a call's error until the call returns, so that a deferred
// function records a panic as a failure.
var errPanicked = errors.New("panicked")

// nameUnlessProxied returns method, or otherMethod if the call seems to come
// from a proxy that passes on whatever name its own client sent. Generated code
// marks its names as static, and those are always kept.
func nameUnlessProxied(ctx context.Context, method string, options []grpc.CallOption) string {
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
