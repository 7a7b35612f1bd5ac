package frameworks_test

import (
	"context"
	"errors"
	"io"
	"maps"
	"net/http"
	"net/http/httputil"
	"net/url"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"connectrpc.com/connect"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/health"
	"google.golang.org/grpc/health/grpc_health_v1"
	"google.golang.org/grpc/status"
	"google.golang.org/protobuf/types/known/emptypb"

	"github.com/qewa-go/qewa/promqewa"
)

type empty = emptypb.Empty

const (
	// undeclared is a method whose descriptor is not in this program.
	undeclared = "/shop.Orders/Call"
	// declaredStream is a streaming method whose descriptor is.
	declaredStream = grpc_health_v1.Health_Watch_FullMethodName
)

// rpcService is a service whose clock moves only when a handler moves it.
type rpcService struct {
	*service
	protocol connect.ClientOption
	proxied  bool
	elapsed  atomic.Int64
}

func (s *rpcService) pass(d time.Duration) { s.elapsed.Add(int64(d)) }

func (s *rpcService) measure(handler http.Handler) {
	if s.proxied {
		s.start(handler)
		upstream, err := url.Parse(s.url)
		require.NoError(s.t, err)
		proxy := httputil.NewSingleHostReverseProxy(upstream)
		proxy.Transport, proxy.ErrorLog = s.client.Transport, silentLog
		handler = proxy
	}
	s.start(promqewa.Middleware(s.reg, promqewa.WithNow(func() time.Time { return time.Unix(0, s.elapsed.Load()) }))(handler))
}

func (s *rpcService) clientOf(procedure string) *connect.Client[empty, empty] {
	return connect.NewClient[empty, empty](s.client, s.url+procedure, s.protocol)
}

// assertOneCall takes zero seconds for a call that is not timed.
func (s *rpcService) assertOneCall(class string, seconds float64) {
	s.t.Helper()
	s.awaitCounts(map[string]float64{"POST  " + class: 1})
	assert.Equal(s.t, map[string]float64{"POST  " + class: seconds}, s.samples(routeSum))
	assert.Equal(s.t, map[string]float64{"": 0}, s.samples(inFlight))
}

func (s *rpcService) requireSameStatus(sent, received error) {
	s.t.Helper()
	if sent == nil {
		require.NoError(s.t, received)
	}
	require.Equal(s.t, connect.CodeOf(sent), connect.CodeOf(received))
}

func newRPCService(t *testing.T, protocol connect.ClientOption, proxied bool) *rpcService {
	s := &rpcService{service: newService(t), protocol: protocol, proxied: proxied}
	transport := s.client.Transport.(*http.Transport)
	transport.Protocols = new(http.Protocols)
	transport.Protocols.SetUnencryptedHTTP2(true)
	return s
}

func inEveryProtocol(t *testing.T, test func(*rpcService)) {
	for name, protocol := range map[string]connect.ClientOption{
		"gRPC": connect.WithGRPC(), "gRPC-Web": connect.WithGRPCWeb(), "Connect": connect.WithClientOptions(),
	} {
		t.Run(name, func(t *testing.T) { test(newRPCService(t, protocol, false)) })
		t.Run(name+" through a proxy", func(t *testing.T) { test(newRPCService(t, protocol, true)) })
	}
}

// errorOfClass gives an error that counts as each class.
var errorOfClass = map[string]error{
	"2xx": nil,
	"4xx": connect.NewError(connect.CodeNotFound, errFailed),
	"5xx": connect.NewError(connect.CodeInternal, errFailed),
}

func TestUnaryCallsCountByTheirGRPCStatus(t *testing.T) {
	for class, failure := range errorOfClass {
		t.Run(class, func(t *testing.T) {
			inEveryProtocol(t, func(s *rpcService) {
				s.measure(connect.NewUnaryHandlerSimple(undeclared, func(_ context.Context, request *empty) (*empty, error) {
					s.pass(time.Second)
					return request, failure
				}))
				_, err := s.clientOf(undeclared).CallUnary(s.t.Context(), connect.NewRequest(&empty{}))
				s.requireSameStatus(failure, err)
				s.assertOneCall(class, 1)
			})
		})
	}
}

// sending returns a server stream that sends n messages, and then calls end.
func sending(procedure string, n int, end func(context.Context) error) http.Handler {
	return connect.NewServerStreamHandlerSimple(procedure, func(ctx context.Context, _ *empty, stream *connect.ServerStream[empty]) error {
		for range n {
			if err := stream.Send(&empty{}); err != nil {
				return err
			}
		}
		return end(ctx)
	})
}

func (s *rpcService) receiveAll(ctx context.Context, procedure string) (messages int, err error) {
	stream, err := s.clientOf(procedure).CallServerStream(ctx, connect.NewRequest(&empty{}))
	if err != nil {
		return 0, err
	}
	for stream.Receive() {
		messages++
	}
	return messages, errors.Join(stream.Err(), stream.Close())
}

func TestStreamsCountByTheirGRPCStatusAndAreNotTimed(t *testing.T) {
	for class, failure := range errorOfClass {
		for name, c := range map[string]struct {
			procedure string
			messages  int
		}{"silent": {declaredStream, 0}, "declared": {declaredStream, 1}, "undeclared": {undeclared, 2}} {
			t.Run(class+" "+name, func(t *testing.T) {
				inEveryProtocol(t, func(s *rpcService) {
					s.measure(sending(c.procedure, c.messages, func(context.Context) error {
						want := 0.0
						if c.messages == 0 {
							want = 1 // There is no response yet to show that it is a stream.
						}
						assert.Eventually(s.t, func() bool { return s.samples(inFlight)[""] == want }, 20*time.Second, 2*time.Millisecond)
						s.pass(time.Hour)
						return failure
					}))
					messages, err := s.receiveAll(s.t.Context(), c.procedure)
					require.Equal(s.t, c.messages, messages)
					s.requireSameStatus(failure, err)
					s.assertOneCall(class, 0)
				})
			})
		}
	}
}

func TestAnUndeclaredStreamOfOneMessageIsTimedUntilThen(t *testing.T) {
	s := newRPCService(t, connect.WithGRPC(), false)
	stream := sending(undeclared, 1, func(context.Context) error { s.pass(time.Hour); return nil })
	s.measure(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		s.pass(time.Second)
		stream.ServeHTTP(w, r)
	}))
	_, err := s.receiveAll(t.Context(), undeclared)
	require.NoError(t, err)
	s.assertOneCall("2xx", 1)
}

func TestAnUndeclaredClientStreamIsNotTimed(t *testing.T) {
	s := newRPCService(t, connect.WithGRPC(), false)
	s.measure(connect.NewClientStreamHandlerSimple(undeclared, func(_ context.Context, stream *connect.ClientStream[empty]) (*empty, error) {
		for stream.Receive() {
			s.pass(time.Hour)
		}
		return &empty{}, stream.Err()
	}))
	stream := s.clientOf(undeclared).CallClientStream(t.Context())
	require.NoError(t, errors.Join(stream.Send(&empty{}), stream.Send(&empty{})))
	_, err := stream.CloseAndReceive()
	require.NoError(t, err)
	s.assertOneCall("2xx", 0)
}

func TestAStreamThatTheClientLeavesIsCanceled(t *testing.T) {
	inEveryProtocol(t, func(s *rpcService) {
		s.measure(sending(declaredStream, 1, func(ctx context.Context) error {
			<-ctx.Done()
			return errFailed // This is UNKNOWN, as the error of a failed Send is.
		}))
		ctx, leave := context.WithCancel(s.t.Context())
		defer leave()
		stream, err := s.clientOf(declaredStream).CallServerStream(ctx, connect.NewRequest(&empty{}))
		require.NoError(s.t, err)
		require.True(s.t, stream.Receive())
		leave()
		_ = stream.Close()
		s.assertOneCall("canceled", 0)
	})
}

func TestGRPCServedOverHTTP(t *testing.T) {
	s, server := newRPCService(t, nil, false), grpc.NewServer()
	grpc_health_v1.RegisterHealthServer(server, health.NewServer())
	s.measure(server)
	_, err := dialHealth(s.service, strings.TrimPrefix(s.url, "http://")).Check(t.Context(), &grpc_health_v1.HealthCheckRequest{Service: "unknown"})
	require.Equal(t, codes.NotFound, status.Code(err))
	s.assertOneCall("4xx", 0)
}

// checking is a health service whose Check does the given work.
type checking struct {
	grpc_health_v1.UnimplementedHealthServer
	work func(context.Context)
}

func (c checking) Check(ctx context.Context, _ *grpc_health_v1.HealthCheckRequest) (*grpc_health_v1.HealthCheckResponse, error) {
	c.work(ctx)
	return &grpc_health_v1.HealthCheckResponse{}, nil
}

// The client cancels, as it does at its deadline, when the server's clock says
// that the hour is up.
func TestAHandlerThatHangsPastItsDeadlineIsAServerError(t *testing.T) {
	for took, class := range map[time.Duration]string{time.Minute: "canceled", time.Hour: "5xx"} {
		hang := func(s *rpcService) (context.Context, func(context.Context)) {
			ctx, cancel := context.WithTimeout(s.t.Context(), time.Hour)
			return ctx, func(served context.Context) { s.pass(took); cancel(); <-served.Done() }
		}
		t.Run(class, func(t *testing.T) {
			inEveryProtocol(t, func(s *rpcService) {
				ctx, work := hang(s)
				s.measure(connect.NewUnaryHandlerSimple(undeclared, func(ctx context.Context, _ *empty) (*empty, error) {
					work(ctx)
					return nil, ctx.Err()
				}))
				_, err := s.clientOf(undeclared).CallUnary(ctx, connect.NewRequest(&empty{}))
				require.Error(s.t, err)
				s.assertOneCall(class, took.Seconds())
			})
			t.Run("grpc-go", func(t *testing.T) {
				s, server := newRPCService(t, nil, false), grpc.NewServer()
				ctx, work := hang(s)
				grpc_health_v1.RegisterHealthServer(server, checking{work: work})
				s.measure(server)
				_, err := dialHealth(s.service, strings.TrimPrefix(s.url, "http://")).Check(ctx, &grpc_health_v1.HealthCheckRequest{})
				require.Error(t, err)
				s.assertOneCall(class, took.Seconds())
			})
		})
	}
}

func TestTheMiddlewareAgreesWithGRPCsClientOnTrailers(t *testing.T) {
	for name, c := range map[string]struct {
		trailer http.Header
		code    codes.Code
		class   string
	}{
		"none":               {nil, codes.Internal, "5xx"},
		"lower-case failure": {http.Header{http.TrailerPrefix + "grpc-status": {"14"}}, codes.Unavailable, "5xx"},
		"lower-case success": {http.Header{http.TrailerPrefix + "grpc-status": {"0"}}, codes.OK, "2xx"},
		"undeclared":         {http.Header{"Grpc-Status": {"0"}}, codes.Internal, "5xx"},
	} {
		t.Run(name, func(t *testing.T) {
			s := newRPCService(t, nil, false)
			s.measure(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
				w.Header().Set("Content-Type", "application/grpc")
				_, _ = w.Write(make([]byte, 5)) // An empty message.
				maps.Copy(w.Header(), c.trailer)
			}))
			_, err := dialHealth(s.service, strings.TrimPrefix(s.url, "http://")).Check(t.Context(), &grpc_health_v1.HealthCheckRequest{})
			require.Equal(t, c.code, status.Code(err))
			s.assertOneCall(c.class, 0)
		})
	}
}

func TestARequestThatOnlyClaimsToBeAStreamIsTimed(t *testing.T) {
	s := newRPCService(t, nil, false)
	s.measure(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		s.pass(time.Second)
		respondOK(w, r)
	}))
	response, err := s.client.Post(s.url, "application/connect+proto", nil)
	require.NoError(t, err)
	_, err = io.Copy(io.Discard, response.Body)
	require.NoError(t, errors.Join(err, response.Body.Close()))
	s.assertOneCall("2xx", 1)
}
