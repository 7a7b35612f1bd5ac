package grpcqewa

import (
	"context"
	"io"
	"sync/atomic"

	"google.golang.org/grpc"
	"google.golang.org/grpc/connectivity"
)

// clientStream counts a client's stream once, by the result that the program got.
//
// gRPC reports the end of each attempt, but an interceptor further in may follow
// a failed one with another. So a failure counts when a method returns it. An
// attempt's own result counts only where the program will not ask for one.
type clientStream struct {
	grpc.ClientStream
	metrics        *metrics
	ctx            context.Context
	conn           *grpc.ClientConn
	name           string
	hasOneResponse bool

	// isAwaited says that the stream is being opened or read, which will give a result.
	isAwaited, isCounted atomic.Bool
	// stopWatching is set while a failed attempt waits for the context to end.
	stopWatching atomic.Pointer[func() bool]
}

func (s *clientStream) attemptEnded(err error) {
	switch {
	case err == nil || s.ctx.Err() != nil || s.conn.GetState() == connectivity.Shutdown:
		s.count(err) // No other attempt can follow.
	case !s.isAwaited.Load():
		// The program will either read on, or cancel the context and never ask.
		stop := context.AfterFunc(s.ctx, func() { s.count(err) })
		if s.stopWatching.Store(&stop); s.isCounted.Load() || s.isAwaited.Load() {
			s.unwatch()
		}
	}
}

func (s *clientStream) RecvMsg(message any) error {
	s.isAwaited.Store(true)
	s.unwatch()
	err := s.ClientStream.RecvMsg(message)
	s.isAwaited.Store(false)
	if err == io.EOF { //nolint:errorlint // gRPC compares it in this way.
		s.count(nil)
	} else if err != nil || s.hasOneResponse {
		s.count(err)
	}
	return err
}

func (s *clientStream) SendMsg(message any) error {
	err := s.ClientStream.SendMsg(message)
	if err != nil && err != io.EOF { //nolint:errorlint // After io.EOF, RecvMsg has the result.
		s.count(err)
	}
	return err
}

func (s *clientStream) count(err error) {
	if !s.isCounted.Swap(true) {
		s.metrics.recordStream(s.name, classOf(err))
	}
	s.unwatch()
}

func (s *clientStream) unwatch() {
	if stop := s.stopWatching.Swap(nil); stop != nil {
		(*stop)()
	}
}
