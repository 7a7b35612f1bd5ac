package grpcqewa

import (
	"context"
	"io"
	"sync/atomic"

	"google.golang.org/grpc"
	"google.golang.org/grpc/connectivity"
)

// clientStream counts a client's stream exactly once, when it ends.
//
// gRPC reports the end of each attempt, even if the program never reads the
// stream. But while the stream is being opened or read, an inner interceptor
// may retry a failed attempt. Such a failure is therefore ignored, and the
// result of the opening or reading call is counted instead.
//
// An attempt that fails at any other time, such as during Header, is counted at
// once. Waiting for a read that may never come would keep the stream in memory.
type clientStream struct {
	grpc.ClientStream
	metrics        *metrics
	ctx            context.Context
	conn           *grpc.ClientConn
	name           string
	hasOneResponse bool

	isOpeningOrReceiving, isCounted atomic.Bool
}

func (s *clientStream) attemptEnded(err error) {
	mayBeRetried := err != nil && s.isOpeningOrReceiving.Load() && s.ctx.Err() == nil && s.conn.GetState() != connectivity.Shutdown
	if !mayBeRetried {
		s.countOnce(err)
	}
}

func (s *clientStream) RecvMsg(message any) error {
	s.isOpeningOrReceiving.Store(true)
	err := s.ClientStream.RecvMsg(message)
	s.isOpeningOrReceiving.Store(false)
	if err == io.EOF { //nolint:errorlint // gRPC compares it in this way.
		s.countOnce(nil)
	} else if err != nil || s.hasOneResponse {
		s.countOnce(err)
	}
	return err
}

func (s *clientStream) countOnce(err error) {
	if !s.isCounted.Swap(true) {
		s.metrics.recordStream(s.name, classOf(err))
	}
}
