package grpcqewa_test

import (
	"context"
	"errors"
	"fmt"
	"io"
	"math/rand/v2"
	"strings"
	"testing"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	testpb "google.golang.org/grpc/interop/grpc_testing"
	"google.golang.org/grpc/metadata"
	"google.golang.org/grpc/status"

	"github.com/qewa-go/qewa/grpcqewa"
)

// Each generated call is made with and without the interceptors. Neither the
// program, the handler nor an outer interceptor may be able to tell which it was.
func TestNobodyCanTellThatTheInterceptorsAreThere(t *testing.T) {
	const calls = 400
	reg := prometheus.NewPedanticRegistry()
	bare, measured := newStage(t, nil, nil), newStage(t, grpcqewa.ServerOptions(reg), grpcqewa.DialOptions(reg))
	for seed := range uint64(calls) {
		s := newScript(rand.New(rand.NewPCG(seed, 0)))
		require.Equal(t, bare.play(t, s), measured.play(t, s), "seed %d: %v", seed, s.steps)
	}
	for _, side := range sides {
		var counted float64
		for _, count := range (pair{t: t, reg: reg}).gather(side, "overall_qewa_observations_total") {
			counted += count
		}
		assert.EqualValues(t, calls, counted, side)
	}
}

type journal []string

func (j *journal) note(values ...any) { *j = append(*j, fmt.Sprintln(values...)) }

// views is all that each party saw of one call.
type views struct{ client, handler, outer journal }

// script is a call, and what its handler does.
type script struct {
	isStream, hasDeadline, asksForHeader bool
	steps                                []string
	result                               error
}

func pick[T any](random *rand.Rand, choices ...T) T { return choices[random.IntN(len(choices))] }

func newScript(random *rand.Rand) script {
	s := script{isStream: random.IntN(2) == 0, hasDeadline: random.IntN(2) == 0, asksForHeader: random.IntN(2) == 0}
	for range random.IntN(6) {
		s.steps = append(s.steps, pick(random, "set a header", "send the header", "set a trailer", "receive", "send", "send"))
	}
	s.steps = append(s.steps, pick(random, "return", "return", "return", "panic", "send too much"))
	s.result = pick(random, nil, nil, io.EOF, errors.New("plain"), context.Canceled, context.DeadlineExceeded,
		status.Error(codes.NotFound, "gone"), fmt.Errorf("wrapped: %w", status.Error(codes.Aborted, "again")))
	return s
}

const maxMessage = 1000

// stage is a server and its client, which play one script at a time.
type stage struct {
	testpb.UnimplementedTestServiceServer
	client testpb.TestServiceClient
	script script
	views  *views
	// turn passes the two fields above to the server, and back.
	turn, done chan struct{}
}

func newStage(t *testing.T, server []grpc.ServerOption, client []grpc.DialOption) *stage {
	st := &stage{turn: make(chan struct{}, 1), done: make(chan struct{}, 1)}
	s := grpc.NewServer(append(server, grpc.MaxSendMsgSize(maxMessage),
		grpc.UnaryInterceptor(func(ctx context.Context, request any, _ *grpc.UnaryServerInfo, next grpc.UnaryHandler) (response any, err error) {
			err = st.serveOuter(func() (err error) { response, err = next(ctx, request); return err })
			return response, err
		}),
		grpc.StreamInterceptor(func(service any, stream grpc.ServerStream, _ *grpc.StreamServerInfo, next grpc.StreamHandler) error {
			return st.serveOuter(func() error { return next(service, stream) })
		}))...)
	testpb.RegisterTestServiceServer(s, st)
	st.client = testpb.NewTestServiceClient(connect(t, s, client))
	return st
}

func (st *stage) serveOuter(next func() error) (err error) {
	<-st.turn
	defer func() { st.done <- struct{}{} }()
	defer recoverInto(&err)
	err = next()
	st.views.outer.note(err, err == st.script.result) //nolint:errorlint // It must be the very same.
	return err
}

func (st *stage) UnaryCall(ctx context.Context, _ *testpb.SimpleRequest) (*testpb.SimpleResponse, error) {
	size := 1
	if strings.Contains(fmt.Sprint(st.script.steps), "too much") {
		size = 2 * maxMessage
	}
	return &testpb.SimpleResponse{Payload: payload(size)}, st.handle(ctx, nil)
}

func (st *stage) FullDuplexCall(stream testpb.TestService_FullDuplexCallServer) error {
	return st.handle(stream.Context(), stream)
}

func payload(size int) *testpb.Payload { return &testpb.Payload{Body: make([]byte, size)} }

func (st *stage) handle(ctx context.Context, stream testpb.TestService_FullDuplexCallServer) error {
	saw := &st.views.handler
	method, _ := grpc.Method(ctx)
	_, hasDeadline := ctx.Deadline()
	saw.note(method, hasDeadline, metadata.ValueFromIncomingContext(ctx, "user"))
	for _, step := range st.script.steps {
		switch pairs := metadata.Pairs("step", step); {
		case step == "set a header":
			saw.note(grpc.SetHeader(ctx, pairs))
		case step == "send the header":
			saw.note(grpc.SendHeader(ctx, pairs))
		case step == "set a trailer":
			saw.note(grpc.SetTrailer(ctx, pairs))
		case step == "panic":
			panic("boom")
		case stream == nil:
		case step == "receive":
			message, err := stream.Recv()
			saw.note(len(message.GetPayload().GetBody()), err)
		case step == "send":
			saw.note(stream.Send(&testpb.StreamingOutputCallResponse{Payload: payload(1)}))
		case step == "send too much":
			saw.note(stream.Send(&testpb.StreamingOutputCallResponse{Payload: payload(2 * maxMessage)}))
		}
	}
	return st.script.result
}

func (st *stage) play(t *testing.T, s script) views {
	v := new(views)
	st.script, st.views = s, v
	st.turn <- struct{}{}
	ctx := metadata.AppendToOutgoingContext(t.Context(), "user", "a")
	if s.hasDeadline {
		var cancel context.CancelFunc
		ctx, cancel = context.WithTimeout(ctx, time.Hour)
		defer cancel()
	}
	var header, trailer metadata.MD
	finished := make(chan error, 2)
	options := []grpc.CallOption{grpc.Header(&header), grpc.Trailer(&trailer), grpc.OnFinish(func(err error) { finished <- err })}
	if s.isStream {
		stream, err := st.client.FullDuplexCall(ctx, options...)
		require.NoError(t, err)
		// If the stream has ended, Recv has the reason.
		_ = stream.Send(&testpb.StreamingOutputCallRequest{Payload: payload(3)})
		v.client.note(stream.CloseSend())
		if s.asksForHeader {
			v.client.note(stream.Header())
		}
		for err == nil {
			var message *testpb.StreamingOutputCallResponse
			message, err = stream.Recv()
			v.client.note(len(message.GetPayload().GetBody()), err)
		}
		v.client.note(stream.Trailer())
	} else {
		response, err := st.client.UnaryCall(ctx, &testpb.SimpleRequest{}, options...)
		v.client.note(len(response.GetPayload().GetBody()), err)
	}
	v.client.note(<-finished, header, trailer)
	<-st.done
	return *v
}

func TestTheCallersOptionsAreLeftAlone(t *testing.T) {
	p := start(t, setup{handle: succeed})
	options := append(make([]grpc.CallOption, 0, 2), grpc.WaitForReady(true))
	_, err := p.conn.NewStream(t.Context(), &grpc.StreamDesc{ServerStreams: true}, testpb.TestService_FullDuplexCall_FullMethodName, options...)
	require.NoError(t, err)
	assert.Nil(t, options[:2][1], "another call may be using the spare room")
}
