package grpcqewa_test

import (
	"context"
	"fmt"
	"io"
	"runtime"
	"runtime/debug"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	testpb "google.golang.org/grpc/interop/grpc_testing"
	"google.golang.org/grpc/metadata"
	"google.golang.org/grpc/status"

	"github.com/qewa-go/qewa/grpcqewa"
)

// growingCalls each make one part of a call n bytes long.
var growingCalls = map[string]func(ctx context.Context, conn *grpc.ClientConn, n int) error{
	"method": func(ctx context.Context, conn *grpc.ClientConn, n int) error {
		return conn.Invoke(ctx, "/x/"+strings.Repeat(".", n), &testpb.Empty{}, &testpb.Empty{})
	},
	"metadata that the error quotes": func(ctx context.Context, conn *grpc.ClientConn, n int) error {
		return pair{conn: conn}.callUnary(metadata.AppendToOutgoingContext(ctx, "user", strings.Repeat("x", n)))
	},
	"message": func(ctx context.Context, conn *grpc.ClientConn, n int) error {
		stream, err := pair{conn: conn}.openStream(ctx, n)
		if err == nil {
			_, err = stream.Recv()
		}
		return err
	},
}

// quotingError copies the request each time that its text is made.
type quotingError struct{ quoted []string }

func (e quotingError) Error() string { return strings.Join(append(e.quoted, "is unknown"), " ") }

// connectRefusing returns a client of a server that refuses every call.
func connectRefusing(tb testing.TB, measured bool) *grpc.ClientConn {
	options := []grpc.ServerOption{grpc.UnknownServiceHandler(func(any, grpc.ServerStream) error { return io.ErrUnexpectedEOF })}
	var client []grpc.DialOption
	if measured {
		options, client = append(options, grpcqewa.ServerOptions(nil)...), grpcqewa.DialOptions(nil)
	}
	server := grpc.NewServer(options...)
	testpb.RegisterTestServiceServer(server, service{handle: func(ctx context.Context) error {
		return quotingError{metadata.ValueFromIncomingContext(ctx, "user")}
	}})
	return connect(tb, server, client)
}

func heap() (allocated, live int64) {
	var stats runtime.MemStats
	runtime.GC()
	runtime.GC() // It takes two collections to empty a sync.Pool.
	runtime.ReadMemStats(&stats)
	return int64(stats.TotalAlloc), int64(stats.HeapAlloc)
}

func TestALargeCallIsNeitherCopiedNorKept(t *testing.T) {
	if underRaceDetector {
		t.Skip("the race detector empties pools at random")
	}
	// Whether gRPC reuses a pooled buffer within a call depends on the processor that
	// it runs on, and on when the collector runs.
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(1))
	defer debug.SetGCPercent(debug.SetGCPercent(-1))
	const size = 4<<20 - 1000 // A server takes no larger message by default.
	for name, call := range growingCalls {
		t.Run(name, func(t *testing.T) {
			// cost returns the fewest bytes that a call allocated, and the
			// bytes still live after all the calls.
			cost := func(measured bool) (least, kept int64) {
				conn := connectRefusing(t, measured)
				_, before := heap()
				least = 1 << 62
				for i := range 4 {
					start, _ := heap()
					require.Equal(t, codes.Unknown, status.Code(call(t.Context(), conn, size-i)))
					end, _ := heap()
					least = min(least, end-start)
				}
				require.Error(t, call(t.Context(), conn, 1)) // A connection keeps its last call.
				_, after := heap()
				return least, after - before
			}
			bareAllocated, bareKept := cost(false)
			allocated, kept := cost(true)
			t.Logf("allocated %d more, kept %d more", allocated-bareAllocated, kept-bareKept)
			assert.Less(t, allocated-bareAllocated, int64(size/4))
			assert.Less(t, kept-bareKept, int64(size/4))
		})
	}
}

// BenchmarkLargeCall shows the time at one and ten times the size.
func BenchmarkLargeCall(b *testing.B) {
	for name, call := range growingCalls {
		for _, size := range []int{100_000, 1_000_000} {
			for _, contestant := range []string{"bare", "qewa"} {
				b.Run(fmt.Sprintf("%s/%d/%s", name, size, contestant), func(b *testing.B) {
					conn := connectRefusing(b, contestant == "qewa")
					b.ReportAllocs()
					for b.Loop() {
						require.Error(b, call(b.Context(), conn, size))
					}
				})
			}
		}
	}
}
