package main

import (
	"context"
	"net/http/httptrace"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

// Hedging cancels calls all the time. This one is canceled at the worst moment: its
// connection is back in the pool, and the next call has just taken it.
func TestCancelingOneCallDoesNotFailTheNext(t *testing.T) {
	b := startBackend()
	defer b.Close()
	first, cancelFirst := context.WithCancel(t.Context())
	defer cancelFirst()

	next := make(chan error, 1)
	hasConnection := make(chan struct{}, 2)
	first = httptrace.WithClientTrace(first, &httptrace.ClientTrace{PutIdleConn: func(error) {
		go func() {
			trace := &httptrace.ClientTrace{GotConn: func(httptrace.GotConnInfo) { hasConnection <- struct{}{} }}
			next <- b.work(httptrace.WithClientTrace(t.Context(), trace), 0)
		}()
		<-hasConnection
		cancelFirst()
		time.Sleep(20 * time.Millisecond) // so that the first call notices
	}})
	// On a busy machine, net/http now and then drops a connection that it could pool.
	for calls := 0; first.Err() == nil; calls++ {
		require.Less(t, calls, 100, "no connection went back to the pool")
		_ = b.work(first, 0)
	}
	assert.NoError(t, <-next)
}
