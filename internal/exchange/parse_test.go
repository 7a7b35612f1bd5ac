package exchange

import (
	"encoding/json"
	"fmt"
	"math/big"
	"mime"
	"net/http"
	"regexp"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
	"google.golang.org/protobuf/proto"
	"google.golang.org/protobuf/reflect/protodesc"
	"google.golang.org/protobuf/reflect/protoregistry"
	"google.golang.org/protobuf/types/descriptorpb"

	"github.com/qewa-go/qewa/internal/ending"
	"github.com/qewa-go/qewa/internal/httplabel"
)

// Each target compares a parser with a slower and plainer way to the same result.

func FuzzContentType(f *testing.F) {
	for _, seed := range []string{
		"", "application/grpc", "Application/GRPC+proto", "application/grpc-web ; x=y", "application/grpc-web-text+json",
		"application/grpcx", "application/connect+", "application/json", "text/event-stream;charset=utf-8", "text/event-\u017Fream",
	} {
		f.Add(seed)
	}
	protocols := map[string]protocol{
		"application/grpc": grpcNative, "application/grpc-web": grpcWeb,
		"application/grpc-web-text": grpcWebText, "application/connect": connectStream,
	}
	f.Fuzz(func(t *testing.T, contentType string) {
		got, isStream := protocolOf(contentType), isEventStream(http.Header{"Content-Type": {contentType}})
		// net/http trims a header's value, and only ASCII is valid in a media type.
		mediaType, _, err := mime.ParseMediaType(contentType)
		if err == nil && regexp.MustCompile(`^[!-~][\t -~]*$`).MatchString(contentType) {
			base, _, _ := strings.Cut(mediaType, "+")
			require.Equal(t, protocols[base], got)
			require.Equal(t, base == "text/event-stream", isStream)
		}
	})
}

func FuzzTimeout(f *testing.F) {
	for _, seed := range []string{"", "S", "0n", "1H", "2M", "3S", "250m", "99999u", "99999999H", "12345678901n", "-1S", "+1S", "1s", "100"} {
		f.Add(seed)
	}
	units := map[string]time.Duration{
		"H": time.Hour, "M": time.Minute, "S": time.Second, "m": time.Millisecond, "u": time.Microsecond, "n": time.Nanosecond,
	}
	valid := regexp.MustCompile(`^([0-9]{1,10})([HMSmun])$`)
	plain := func(text string) time.Duration {
		if match := valid.FindStringSubmatch(text); match != nil {
			n, _ := new(big.Int).SetString(match[1], 10)
			if n.Mul(n, big.NewInt(int64(units[match[2]]))).IsInt64() {
				return time.Duration(n.Int64())
			}
		}
		return ending.NoDeadline
	}
	f.Fuzz(func(t *testing.T, text string) {
		require.Equal(t, plain(text), timeoutOf(http.Header{"Grpc-Timeout": {text}}, grpcNative))
		require.Equal(t, plain(text+"m"), timeoutOf(http.Header{"Connect-Timeout-Ms": {text}}, connectStream))
	})
}

func plainStatusClass(status string) string {
	if code, err := strconv.ParseUint(status, 10, 32); err == nil && len(status) <= 10 {
		return httplabel.GRPCStatusClass(uint32(code))
	}
	return httplabel.ServerError
}

func FuzzGRPCStatus(f *testing.F) {
	for _, status := range []string{"", "0", "1", "5", "13", "17", "-0", "OK", "4294967296", "00000000000"} {
		f.Add("Grpc-Status", status)
	}
	f.Add("grpc-status", "0")
	f.Add("Grpc-Message", "0")
	f.Fuzz(func(t *testing.T, key, status string) {
		want := httplabel.ServerError
		if http.CanonicalHeaderKey(key) == statusKey {
			want = plainStatusClass(status)
		}
		require.Equal(t, want, trailerClass(http.Header{http.TrailerPrefix + key: {status}}, false))
		require.Equal(t, httplabel.ServerError, trailerClass(http.Header{statusKey: {status}}, false), "not declared, so not sent")
		require.Equal(t, plainStatusClass(status), trailerClass(http.Header{statusKey: {status}}, true))
		require.True(t, declaresStatusTrailer(http.Header{"Trailer": {key, status + ", grpc-status"}}))
	})
}

func FuzzGRPCWebTrailers(f *testing.F) {
	for _, seed := range []string{
		"", "grpc-status: 0\r\n", "grpc-message: grpc-status: 0\r\nGrpc-Status:5", "grpc-status-details-bin: 0\n", "grpc-status", "grpc-status:\r\n",
	} {
		f.Add(seed)
	}
	statusLine := regexp.MustCompile(`(?im)^grpc-status(?::(.*))?$`)
	f.Fuzz(func(t *testing.T, trailers string) {
		want := httplabel.ServerError
		// The pattern would also take a bare name before a line's end for a status.
		if match := statusLine.FindStringSubmatch(strings.ReplaceAll(trailers, "\n", " \n")); match != nil {
			want = plainStatusClass(strings.TrimSpace(match[1]))
		}
		require.Equal(t, want, grpcWebClass([]byte(trailers)))
	})
}

func FuzzConnectEndOfStream(f *testing.F) {
	for _, code := range []string{"", "canceled", "not_found", "internal", "unauthenticated", "made_up"} {
		f.Add(code, `{"error":{"code":"internal"}}`)
	}
	f.Add("aborted", `{"error":`)
	clientErrors := regexp.MustCompile(`^(invalid_argument|not_found|already_exists|permission_denied|resource_exhausted|` +
		`failed_precondition|aborted|out_of_range|unauthenticated)$`)
	quote := func(text string) []byte {
		quoted, _ := json.Marshal(text)
		return quoted
	}
	f.Fuzz(func(t *testing.T, code, message string) {
		want := httplabel.ServerError
		if code == "canceled" {
			want = httplabel.Canceled
		} else if clientErrors.MatchString(code) {
			want = httplabel.ClientError
		}
		require.Equal(t, want, connectClass(fmt.Appendf(nil, `{"error":{"message":%s,"code":%s}}`, quote(message), quote(code))))
		require.Equal(t, httplabel.Success, connectClass(fmt.Appendf(nil, `{"metadata":{"error":[%s]}}`, quote(message))))
		if got := connectClass([]byte(message)); !json.Valid([]byte(message)) {
			require.Equal(t, httplabel.ServerError, got)
		}
	})
}

// declareService does what generated code does, for a service with one unary
// method and two streams.
func declareService(f *testing.F) {
	const path = "exchange_test.proto"
	if _, err := protoregistry.GlobalFiles.FindFileByPath(path); err == nil {
		return
	}
	method := func(name string, clientStreams, serverStreams bool) *descriptorpb.MethodDescriptorProto {
		return &descriptorpb.MethodDescriptorProto{
			Name: &name, InputType: proto.String("Item"), OutputType: proto.String("Item"),
			ClientStreaming: &clientStreams, ServerStreaming: &serverStreams,
		}
	}
	file, err := protodesc.NewFile(&descriptorpb.FileDescriptorProto{
		Name: proto.String(path), Package: proto.String("shop.v1"),
		MessageType: []*descriptorpb.DescriptorProto{{Name: proto.String("Item")}},
		Service: []*descriptorpb.ServiceDescriptorProto{{
			Name:   proto.String("Cart"),
			Method: []*descriptorpb.MethodDescriptorProto{method("Get", false, false), method("Fill", true, false), method("Watch", false, true)},
		}},
	}, nil)
	require.NoError(f, err)
	require.NoError(f, protoregistry.GlobalFiles.RegisterFile(file))
}

func FuzzMethodName(f *testing.F) {
	declareService(f)
	for _, seed := range []string{
		"", "/", "Watch", "/shop.v1.Cart/Get", "/shop.v1.Cart/Fill", "/shop.v1.Cart/Watch", "/shop.v1.Cart/Watch/", "/shop.v1/Item", "/shop.v1/Cart.Watch",
		strings.Repeat("/mounted", 100) + "/shop.v1.Cart/Watch", "/x/" + strings.Repeat(".", 1000),
	} {
		f.Add(seed)
	}
	streams := regexp.MustCompile(`(^|/)shop\.v1\.Cart/(Fill|Watch)$`)
	f.Fuzz(func(t *testing.T, path string) {
		require.Equal(t, streams.MatchString(path), isStreamingMethod(path))
	})
}

func FuzzPattern(f *testing.F) {
	for _, seed := range []string{"", "/", "GET /users/{id}", "POST \t/a/", "example.com/a", "no path"} {
		f.Add(seed, "/v1")
	}
	f.Fuzz(func(t *testing.T, pattern, prefix string) {
		var notes routeNotes
		notes.enterMount(prefix, "")
		notes.keepIfInnermost(patternPath(http.MethodGet, pattern), pattern, 1)
		route, kept := notes.read(http.MethodGet)
		if _, rest, hasPath := strings.Cut(pattern, "/"); hasPath {
			require.Equal(t, prefix+"/"+rest, route)
			require.Equal(t, strings.Replace(pattern, "/", prefix+"/", 1), kept)
		} else {
			require.Empty(t, route+kept)
		}
	})
}
