package exchange

import (
	"cmp"
	"net/http"
	"time"

	"github.com/qewa-go/qewa/internal/ending"
	"github.com/qewa-go/qewa/internal/httplabel"
)

// minUnconfirmedTimeout is the shortest timeout that counts when only the request says that
// it is an RPC. With a shorter one, any client could turn a cancel into a failure.
const minUnconfirmedTimeout = 10 * time.Millisecond

// rpcCall follows a request that claims to be an RPC, to learn its status and
// whether it is a stream. Any client can make that claim, so neither the method's
// name nor a frame is looked at until the response bears it out.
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

// followCall returns nil for a plain request. It may wrap the body of served.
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

// noteHeaders is called when the HTTP status is beyond change.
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

// mayHaveFrames is hasFrames for a body whose first byte will commit the status.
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
	class := httplabel.Success // A status that cannot be read leaves the HTTP status to go by.
	if last, ok := c.responseFrames.lastPayload(&c.response.context.layer.gzipReaders); ok && c.responseProtocol == connectStream {
		class = connectClass(last)
	} else if ok {
		class = grpcWebClass(last)
	}
	c.setClassOnce(class, c.response.clientLeft())
}

// setClassOnce takes the class of the call's first status, unless that comes too late.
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
		// A handler that hangs until its client leaves shows no protocol: it writes
		// nothing, or 499 or a server error, as a proxy does. Only then is the request's
		// word taken, since any client could use it to make a cancel count as a failure.
		gaveNoAnswer := r.status == implicitStatus || r.status >= httplabel.StatusClientClosed
		if r.clientLeftBeforeStatus && gaveNoAnswer && c.timeout >= minUnconfirmedTimeout {
			return c.classIfUndelivered(true), elapsed
		}
		return "", elapsed
	case grpcWebText:
		// The status was not read, so a client that has left may have had it.
		if r.clientLeftBeforeStatus {
			c.setClassOnce(httplabel.Success, true)
		}
	default:
		// Connect and gRPC-Web have settled at their last frame, if there was one.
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
