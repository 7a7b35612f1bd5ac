package exchange

import (
	"net/http"
	"strconv"
	"strings"
	"time"

	"google.golang.org/protobuf/reflect/protoreflect"
	"google.golang.org/protobuf/reflect/protoregistry"

	"github.com/qewa-go/qewa/internal/ending"
)

// protocol is an RPC protocol that answers 200 whatever happens, and sends a gRPC
// status at the end. Connect's unary calls use HTTP statuses, so they are notRPC.
type protocol uint8

const (
	notRPC        protocol = iota
	grpcNative             // The status is a trailer.
	grpcWeb                // The trailers are the body's last frame.
	grpcWebText            // The same in base64, of which only the headers are read.
	connectStream          // The body's last frame is JSON.
)

func protocolOf(contentType string) protocol {
	switch {
	case hasMediaType(contentType, "application/grpc"):
		return grpcNative
	case hasMediaType(contentType, "application/grpc-web"):
		return grpcWeb
	case hasMediaType(contentType, "application/grpc-web-text"):
		return grpcWebText
	case hasMediaType(contentType, "application/connect"):
		return connectStream
	}
	return notRPC
}

// timeoutOf returns how long the client of a call says that it will wait, or
// ending.NoDeadline.
func timeoutOf(header http.Header, p protocol) time.Duration {
	if p == notRPC || p == connectStream {
		return parseTimeout(first(header["Connect-Timeout-Ms"]), time.Millisecond)
	}
	timeout := first(header["Grpc-Timeout"])
	if timeout == "" {
		return ending.NoDeadline
	}
	units := [...]time.Duration{time.Hour, time.Minute, time.Second, time.Millisecond, time.Microsecond, time.Nanosecond}
	unit := strings.IndexByte("HMSmun", timeout[len(timeout)-1])
	if unit < 0 {
		return ending.NoDeadline
	}
	return parseTimeout(timeout[:len(timeout)-1], units[unit])
}

func parseTimeout(digits string, unit time.Duration) time.Duration {
	n, ok := parseNumber(digits)
	if !ok || n > uint64(ending.NoDeadline/unit) {
		return ending.NoDeadline
	}
	return time.Duration(n) * unit
}

// parseNumber parses a decimal number from a header. It checks the length
// first, because strconv copies the whole of an invalid text into its error.
func parseNumber(digits string) (_ uint64, ok bool) {
	const maxDigits = 10 // Connect's limit for a timeout, and enough for any status.
	if digits == "" || len(digits) > maxDigits {
		return 0, false
	}
	n, err := strconv.ParseUint(digits, 10, 64)
	return n, err == nil
}

// maxMethodBytes limits how much of a path is looked up as a service and
// method. The protobuf registry tries every prefix of a name up to a dot, so a
// long name from a client would take quadratic time.
const maxMethodBytes = 256

// isStreamingMethod reports whether a descriptor that generated code has
// registered declares the method as streaming. On the wire, nothing shows that
// before a second message, which may never come.
func isStreamingMethod(urlPath string) bool {
	name := urlPath[max(len(urlPath)-maxMethodBytes, 0):]
	slash := strings.LastIndexByte(name, '/')
	if slash < 0 || strings.Contains(name[slash:], ".") {
		return false
	}
	service, method := name[strings.LastIndexByte(name[:slash], '/')+1:slash], name[slash+1:]
	descriptor, _ := protoregistry.GlobalFiles.FindDescriptorByName(protoreflect.FullName(service + "." + method))
	m, ok := descriptor.(protoreflect.MethodDescriptor)
	return ok && (m.IsStreamingClient() || m.IsStreamingServer())
}
