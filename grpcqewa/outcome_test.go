package grpcqewa_test

import (
	"context"
	"errors"
	"fmt"
	"sync/atomic"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	testpb "google.golang.org/grpc/interop/grpc_testing"
	"google.golang.org/grpc/status"

	"github.com/qewa-go/qewa/grpcqewa"
)

func TestBothSidesCountACallByItsStatus(t *testing.T) {
	forBothKinds(t, func(t *testing.T, method string, call func(pair, context.Context) error) {
		for err, class := range map[error]string{
			nil:                              "2xx",
			status.Error(codes.NotFound, ""): "4xx",
			status.Error(codes.ResourceExhausted, ""):                          "4xx",
			fmt.Errorf("wrapped: %w", status.Error(codes.InvalidArgument, "")): "4xx",
			status.Error(codes.Internal, ""):                                   "5xx",
			status.Error(1000, "no such code"):                                 "5xx",
			errors.New("plain"):                                                "5xx",
			fmt.Errorf("query: %w", context.DeadlineExceeded):                  "5xx",
			fmt.Errorf("query: %w", context.Canceled):                          "canceled",
		} {
			p := start(t, setup{handle: func(context.Context) error { return err }})
			_ = call(p, t.Context())
			p.expectOnBothSides(samples{method + class: 1})
		}
	})
}

// What a handler may return once its client has gone. None of it is delivered.
var lateResults = []error{nil, context.Canceled, status.Error(codes.Internal, "query: context canceled")}

func TestACanceledCallCountsOnceAsCanceled(t *testing.T) {
	forBothKinds(t, func(t *testing.T, method string, call func(pair, context.Context) error) {
		for _, result := range lateResults {
			ctx, cancel := context.WithTimeout(t.Context(), time.Hour)
			p := start(t, setup{handle: func(ctx context.Context) error {
				cancel()
				<-ctx.Done()
				return result
			}})
			require.Equal(t, codes.Canceled, status.Code(call(p, ctx)))
			p.expectOnBothSides(samples{method + "canceled": 1})
		}
	})
}

func TestAMissedDeadlineCountsOnceAsAServerError(t *testing.T) {
	forBothKinds(t, func(t *testing.T, method string, call func(pair, context.Context) error) {
		for _, result := range lateResults {
			t.Run(fmt.Sprint(result), func(t *testing.T) {
				t.Parallel()
				gaveUp := make(chan struct{})
				p := start(t, setup{handle: func(ctx context.Context) error {
					if deadline, ok := ctx.Deadline(); ok {
						time.Sleep(time.Until(deadline))
						<-ctx.Done()
						<-gaveUp // or the answer could reach the client before its own timer fires
						return result
					}
					return nil
				}})
				require.NoError(t, p.callUnary(t.Context()), "connecting takes none of the next call's time")
				ctx, cancel := context.WithTimeout(t.Context(), time.Second)
				defer cancel()
				err := call(p, ctx)
				close(gaveUp)
				require.Equal(t, codes.DeadlineExceeded, status.Code(err))
				p.expectOnBothSides(samples{unary + "2xx": 1, method + "5xx": 1})
			})
		}
	})
}

// The server's clock says how long the call took, and the real one that an hour is left.
func TestACancellationJustBeforeTheDeadlineIsAMissedDeadline(t *testing.T) {
	forBothKinds(t, func(t *testing.T, method string, call func(pair, context.Context) error) {
		for elapsed, class := range map[time.Duration]string{8 * time.Hour: "canceled", 10 * time.Hour: "5xx"} {
			var c clock
			ctx, cancel := context.WithTimeout(t.Context(), time.Hour)
			p := start(t, setup{options: []grpcqewa.Option{grpcqewa.WithNow(c.now)}, handle: func(ctx context.Context) error {
				c.advance(elapsed)
				cancel()
				<-ctx.Done()
				return ctx.Err()
			}})
			_ = call(p, ctx)
			p.expectCounts("server", samples{method + class: 1})
		}
	})
}

func recoverInto(err *error) {
	if value := recover(); value != nil {
		*err = status.Error(codes.Internal, fmt.Sprint(value))
	}
}

func recoverUnary(ctx context.Context, request any, _ *grpc.UnaryServerInfo, next grpc.UnaryHandler) (_ any, err error) {
	defer recoverInto(&err)
	return next(ctx, request)
}

func recoverStream(service any, stream grpc.ServerStream, _ *grpc.StreamServerInfo, next grpc.StreamHandler) (err error) {
	defer recoverInto(&err)
	return next(service, stream)
}

func TestAHandlersPanicCountsOnceAndGoesOn(t *testing.T) {
	forBothKinds(t, func(t *testing.T, method string, call func(pair, context.Context) error) {
		for place, recovery := range map[string][]grpc.ServerOption{
			"outside": {grpc.UnaryInterceptor(recoverUnary), grpc.StreamInterceptor(recoverStream)},
			"inside":  {grpc.ChainUnaryInterceptor(recoverUnary), grpc.ChainStreamInterceptor(recoverStream)},
		} {
			p := start(t, setup{server: recovery, handle: func(context.Context) error { panic("boom") }})
			assert.Equal(t, "boom", status.Convert(call(p, t.Context())).Message(), place)
			p.expectOnBothSides(samples{method + "5xx": 1})
		}
	})
}

// instead returns interceptors that run f in place of the call.
func instead(f func() error) []grpc.DialOption {
	return []grpc.DialOption{
		grpc.WithChainUnaryInterceptor(func(context.Context, string, any, any, *grpc.ClientConn, grpc.UnaryInvoker, ...grpc.CallOption) error {
			return f()
		}),
		grpc.WithChainStreamInterceptor(func(context.Context, *grpc.StreamDesc, *grpc.ClientConn, string, grpc.Streamer, ...grpc.CallOption) (grpc.ClientStream, error) {
			return nil, f()
		}),
	}
}

func TestACallThatNeverLeavesTheClientCountsOnce(t *testing.T) {
	forBothKinds(t, func(t *testing.T, method string, call func(pair, context.Context) error) {
		p := start(t, setup{client: instead(func() error { panic("boom") })})
		assert.PanicsWithValue(t, "boom", func() { _ = call(p, t.Context()) })
		p.expectCounts("client", samples{method + "5xx": 1})

		p = start(t, setup{client: instead(func() error { return status.Error(codes.Unauthenticated, "") })})
		require.Error(t, call(p, t.Context()))
		p.expectCounts("client", samples{method + "4xx": 1})

		p = start(t, setup{})
		require.NoError(t, p.conn.Close())
		require.Error(t, call(p, t.Context()))
		p.expectCounts("client", samples{method + "canceled": 1})
	})
}

func TestARetriedCallCountsOnceForTheClient(t *testing.T) {
	const retry = `{"methodConfig": [{"name": [{}], "retryPolicy": {"maxAttempts": 3, "initialBackoff": "0.001s",
		"maxBackoff": "0.001s", "backoffMultiplier": 1, "retryableStatusCodes": ["UNAVAILABLE"]}}]}`
	forBothKinds(t, func(t *testing.T, method string, call func(pair, context.Context) error) {
		var attempts atomic.Int64
		p := start(t, setup{client: []grpc.DialOption{grpc.WithDefaultServiceConfig(retry)}, handle: func(context.Context) error {
			if attempts.Add(1) < 3 {
				return status.Error(codes.Unavailable, "")
			}
			return nil
		}})
		_ = call(p, t.Context())
		p.expectCounts("client", samples{method + "2xx": 1})
		p.expectCounts("server", samples{method + "2xx": 1, method + "5xx": 2})
	})
}

func TestAStreamThatIsNeverReadCountsWhenItsContextEnds(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	serving := make(chan struct{})
	p := start(t, setup{handle: func(ctx context.Context) error {
		close(serving)
		<-ctx.Done()
		return nil
	}})
	_, err := p.openStream(ctx, 1)
	require.NoError(t, err)
	<-serving
	p.expectOnBothSides(samples{})
	cancel()
	p.expectOnBothSides(samples{stream + "canceled": 1})
}

func TestAStreamEndedByAnOversizedMessageIsNotCanceled(t *testing.T) {
	p := start(t, setup{server: []grpc.ServerOption{grpc.MaxRecvMsgSize(100)}})
	s, err := p.openStream(t.Context(), 1000)
	require.NoError(t, err)
	_, err = s.Recv()
	require.Equal(t, codes.ResourceExhausted, status.Code(err))
	p.expectOnBothSides(samples{stream + "4xx": 1})
}

func TestAStreamEndedByAnUnreadableMessageIsAServerError(t *testing.T) {
	p := start(t, setup{})
	s, err := p.conn.NewStream(t.Context(), &grpc.StreamDesc{ClientStreams: true, ServerStreams: true},
		testpb.TestService_FullDuplexCall_FullMethodName)
	require.NoError(t, err)
	// The server takes field 3 for a message, which this text is not.
	require.NoError(t, s.SendMsg(&testpb.SimpleResponse{OauthScope: "\x0a\x7f"}))
	require.Equal(t, codes.Internal, status.Code(s.RecvMsg(&testpb.Empty{})))
	p.expectOnBothSides(samples{stream + "5xx": 1})
}

func TestAStreamThatTheProgramNeverFinishesReadingCountsOnce(t *testing.T) {
	refuse := func(context.Context) error { return status.Error(codes.NotFound, "") }
	t.Run("it gives up once there is no header", func(t *testing.T) {
		p := start(t, setup{handle: refuse})
		s, err := p.openStream(context.Background(), 1)
		require.NoError(t, err)
		header, _ := s.Header()
		require.Nil(t, header)
		p.expectOnBothSides(samples{stream + "4xx": 1})
	})
	t.Run("it cannot send", func(t *testing.T) {
		p := start(t, setup{client: []grpc.DialOption{grpc.WithDefaultCallOptions(grpc.MaxCallSendMsgSize(10))}})
		_, err := p.openStream(context.Background(), 1000)
		require.NoError(t, err)
		p.expectCounts("client", samples{stream + "4xx": 1})
	})
	t.Run("it closes the connection", func(t *testing.T) {
		p := start(t, setup{})
		_, err := testpb.NewTestServiceClient(p.conn).FullDuplexCall(context.Background())
		require.NoError(t, errors.Join(err, p.conn.Close()))
		p.expectCounts("client", samples{stream + "canceled": 1})
	})
}

// oneResponse is the stream of an interceptor that answers by itself, as a cache does.
type oneResponse struct{ grpc.ClientStream }

func (oneResponse) RecvMsg(any) error { return nil }

func TestAStreamWithOneResponseEndsWithIt(t *testing.T) {
	p := start(t, setup{client: []grpc.DialOption{grpc.WithChainStreamInterceptor(
		func(context.Context, *grpc.StreamDesc, *grpc.ClientConn, string, grpc.Streamer, ...grpc.CallOption) (grpc.ClientStream, error) {
			return oneResponse{}, nil
		})}})
	s, err := p.conn.NewStream(t.Context(), &grpc.StreamDesc{ClientStreams: true}, testpb.TestService_FullDuplexCall_FullMethodName)
	require.NoError(t, err)
	require.NoError(t, s.RecvMsg(nil))
	p.expectCounts("client", samples{stream + "2xx": 1})
}
