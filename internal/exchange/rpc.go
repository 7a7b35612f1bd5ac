package exchange

import (
	"cmp"
	"net/http"
	"time"

	"github.com/qewa-go/qewa/internal/ending"
	"github.com/qewa-go/qewa/internal/httplabel"
)

// minUnconfirmedTimeout is the shortest timeout that is believed when the
// response has not confirmed that the request is an RPC. With a shorter one,
// any client could make a quick cancellation count as a server error.
const minUnconfirmedTimeout = 10 * time.Millisecond

// rpcCall follows a request whose headers say that it is an RPC, to learn its
// status and whether it is a stream. Any client can send such headers, so the
// method is not looked up and no frame is parsed until the response confirms
// the protocol.
type rpcCall struct {
	response        *response
	requestProtocol protocol // This is notRPC for a unary call of Connect, which is followed for its timeout.
	path            string
	timeout         time.Duration
	requestBody     *countedBody // Nil unless the call could be a stream of messages from the client.

	responseProtocol        protocol // Stays notRPC unless the HTTP status is 200.
	isStatusTrailerDeclared bool     // The headers have announced the status as a trailer.
	responseFrames          frameScanner
	// firstMessageAfter is how long the first message took. A stream that cannot be
	// told from a unary call is timed until then, and not for its whole life.
	firstMessageAfter time.Duration
	hasFirstMessage   bool
	class             string // Empty until the gRPC status is known.
}

// followCall returns an rpcCall if the request's headers say that it is an RPC,
// and otherwise nil. It may wrap the body of served.
func followCall(r *response, served *http.Request) *rpcCall {
	if served.Method != http.MethodPost {
		return nil
	}
	requestProtocol := protocolOf(first(served.Header["Content-Type"]))
	if requestProtocol == notRPC && served.Header["Connect-Protocol-Version"] == nil {
		return nil
	}
	c := &rpcCall{response: r, requestProtocol: requestProtocol, timeout: timeoutOf(served.Header, requestProtocol)}
	if served.URL != nil {
		c.path = served.URL.Path
	}
	if requestProtocol == grpcNative && served.Body != nil && served.Body != http.NoBody {
		c.requestBody = &countedBody{ReadCloser: served.Body}
		served.Body = c.requestBody
	}
	return c
}

func (c *rpcCall) protocolIn(header http.Header) protocol {
	if c.requestProtocol == notRPC {
		return notRPC
	}
	return protocolOf(headerValue(header, "Content-Type"))
}

// noteHeaders is called once the HTTP status and the headers are final.
func (c *rpcCall) noteHeaders(header http.Header) {
	if c.response.isOK() {
		c.responseProtocol = c.protocolIn(header)
	}
	if c.responseProtocol == notRPC {
		return
	}
	if c.responseProtocol == connectStream || c.clientSentSecondMessage() || isStreamingMethod(c.path) {
		c.response.markStream()
	}
	c.isStatusTrailerDeclared = declaresStatusTrailer(header)
	// A call that fails at once may have its status here, and no trailers.
	if status := headerValue(header, statusKey); status != "" {
		c.setClassOnce(statusClass(status), c.response.clientLeftBeforeStatus)
	}
}

func (c *rpcCall) clientSentSecondMessage() bool {
	return c.requestBody != nil && c.requestBody.hasSecondMessage()
}

func (c *rpcCall) hasFrames() bool {
	return c.responseProtocol != notRPC && c.responseProtocol != grpcWebText && !c.responseFrames.ended
}

// mayHaveFrames is like hasFrames, but also works before the status is set. It
// then goes by the content type that the handler has set so far.
func (c *rpcCall) mayHaveFrames() bool {
	return c.hasFrames() || c.response.status == 0 && c.protocolIn(c.response.header) != notRPC
}

// noteFrames is called when a write has been scanned, before it is sent.
func (c *rpcCall) noteFrames() {
	if c.responseFrames.messages >= minStreamMessages || c.clientSentSecondMessage() {
		c.response.markStream()
	}
	if c.responseFrames.messages > 0 && !c.hasFirstMessage {
		c.firstMessageAfter, c.hasFirstMessage = c.response.elapsed(), true
	}
	if !c.responseFrames.ended || c.responseProtocol == grpcNative {
		return
	}
	class := httplabel.Success // If the frame cannot be read, the HTTP status of 200 decides.
	if last, ok := c.responseFrames.lastPayload(&c.response.context.layer.gzipReaders); ok && c.responseProtocol == connectStream {
		class = connectClass(last)
	} else if ok {
		class = grpcWebClass(last)
	}
	c.setClassOnce(class, c.response.clientLeft())
}

// setClassOnce records the class of the call's first gRPC status. If the client
// has left or its timeout has passed, the status reaches nobody, and the class
// says that instead.
func (c *rpcCall) setClassOnce(class string, clientLeft bool) {
	if c.class == "" {
		c.class = cmp.Or(c.classIfUndelivered(clientLeft), class)
	}
}

func (c *rpcCall) classIfUndelivered(clientLeft bool) string {
	elapsed := c.response.elapsed()
	return ending.Class(clientLeft, elapsed, c.timeout-elapsed)
}

// end returns the class and the duration of a call whose handler has ended. The
// class is "" where the HTTP status decides.
func (c *rpcCall) end(elapsed time.Duration) (class string, duration time.Duration) {
	r := c.response
	switch c.responseProtocol {
	case notRPC:
		// A handler that hangs until its client leaves sends no RPC response:
		// it writes nothing, or 499 or a server error, as a proxy does. The
		// request's timeout header is trusted only in that case, because any
		// client could use it to make a cancellation count as a server error.
		gaveNoAnswer := r.status == implicitStatus || r.status >= httplabel.StatusClientClosed
		if r.clientLeftBeforeStatus && gaveNoAnswer && c.timeout >= minUnconfirmedTimeout {
			return c.classIfUndelivered(true), elapsed
		}
		return "", elapsed
	case grpcWebText:
		// The gRPC status was not decoded, so a client that left during the
		// body may have received it. Only one that left before the headers
		// surely did not.
		if r.clientLeftBeforeStatus {
			c.setClassOnce(httplabel.Success, true)
		}
	default:
		// For Connect and gRPC-Web, the last frame has already set the class,
		// if there was one.
		c.setClassOnce(trailerClass(r.header, c.isStatusTrailerDeclared), r.clientLeft())
	}
	if c.clientSentSecondMessage() {
		r.markStream()
	}
	if c.hasFirstMessage {
		elapsed = c.firstMessageAfter
	}
	return c.class, elapsed
}
