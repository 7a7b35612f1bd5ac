package exchange

import (
	"cmp"
	"net/http"
	"time"

	"github.com/qewa-go/qewa/internal/ending"
	"github.com/qewa-go/qewa/internal/httplabel"
)

// shortestHang is the shortest timeout that counts when only the request says that
// it is an RPC. With a shorter one, any client could turn a cancel into a failure.
const shortestHang = 10 * time.Millisecond

// rpcCall follows a request that claims to be an RPC, to learn its status and
// whether it is a stream. Any client can make that claim, so neither the method's
// name nor a frame is looked at until the response bears it out.
type rpcCall struct {
	response *response
	claimed  protocol // This is notRPC for a unary call of Connect, which is followed for its timeout.
	path     string
	timeout  time.Duration
	received *countedBody // Nil unless the call could be a stream of messages from the client.

	answered       protocol // Stays notRPC unless the HTTP status is 200.
	declaredStatus bool     // The headers have announced the status as a trailer.
	sent           frameScanner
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
	claimed := protocolOf(first(served.Header["Content-Type"]))
	if claimed == notRPC && served.Header["Connect-Protocol-Version"] == nil {
		return nil
	}
	c := &rpcCall{response: r, claimed: claimed, timeout: timeoutOf(served.Header, claimed)}
	if served.URL != nil {
		c.path = served.URL.Path
	}
	if claimed == grpcProper && served.Body != nil && served.Body != http.NoBody {
		c.received = &countedBody{ReadCloser: served.Body}
		served.Body = c.received
	}
	return c
}

func (c *rpcCall) protocolIn(header http.Header) protocol {
	if c.claimed == notRPC {
		return notRPC
	}
	return protocolOf(headerValue(header, "Content-Type"))
}

// noteHeaders is called when the HTTP status is beyond change.
func (c *rpcCall) noteHeaders(header http.Header) {
	if c.response.isOK() {
		c.answered = c.protocolIn(header)
	}
	if c.answered == notRPC {
		return
	}
	if c.answered == connectStream || c.clientStreams() || isStreamingMethod(c.path) {
		c.response.markStream()
	}
	c.declaredStatus = declaresStatusTrailer(header)
	// A call that fails at once may have its status here, and no trailers.
	if status := headerValue(header, statusKey); status != "" {
		c.settle(statusClass(status), c.response.leftBeforeStatus)
	}
}

func (c *rpcCall) clientStreams() bool { return c.received != nil && c.received.hasSecondMessage() }

func (c *rpcCall) hasFrames() bool {
	return c.answered != notRPC && c.answered != grpcWebText && !c.sent.ended
}

// mayHaveFrames is hasFrames for a body whose first byte will commit the status.
func (c *rpcCall) mayHaveFrames() bool {
	return c.hasFrames() || c.response.status == 0 && c.protocolIn(c.response.header) != notRPC
}

// noteFrames is called when a write has been scanned, before it is sent.
func (c *rpcCall) noteFrames() {
	if c.sent.messages >= manyMessages || c.clientStreams() {
		c.response.markStream()
	}
	if c.sent.messages > 0 && !c.hasFirstMessage {
		c.firstMessageAfter, c.hasFirstMessage = c.response.elapsed(), true
	}
	if !c.sent.ended || c.answered == grpcProper {
		return
	}
	class := httplabel.Success // A status that cannot be read leaves the HTTP status to go by.
	if last, ok := c.sent.lastPayload(&c.response.context.layer.gzipReaders); ok && c.answered == connectStream {
		class = connectClass(last)
	} else if ok {
		class = grpcWebClass(last)
	}
	c.settle(class, c.response.clientLeft())
}

// settle takes the class of the call's first status, unless that comes too late.
func (c *rpcCall) settle(class string, clientLeft bool) {
	if c.class == "" {
		c.class = cmp.Or(c.unansweredClass(clientLeft), class)
	}
}

func (c *rpcCall) unansweredClass(clientLeft bool) string {
	elapsed := c.response.elapsed()
	return ending.Class(clientLeft, elapsed, c.timeout-elapsed)
}

// end returns the class and the duration of a call whose handler has ended. The
// class is "" where the HTTP status decides.
func (c *rpcCall) end(elapsed time.Duration) (class string, duration time.Duration) {
	r := c.response
	switch c.answered {
	case notRPC:
		// A handler that hangs until its client leaves shows no protocol: it writes
		// nothing, or 499 or a server error, as a proxy does. Only then is the request's
		// word taken, since any client could use it to make a cancel count as a failure.
		gaveNoAnswer := r.status == implicitStatus || r.status >= httplabel.StatusClientClosed
		if r.leftBeforeStatus && gaveNoAnswer && c.timeout >= shortestHang {
			return c.unansweredClass(true), elapsed
		}
		return "", elapsed
	case grpcWebText:
		// The status was not read, so a client that has left may have had it.
		if r.leftBeforeStatus {
			c.settle(httplabel.Success, true)
		}
	default:
		// Connect and gRPC-Web have settled at their last frame, if there was one.
		c.settle(trailerClass(r.header, c.declaredStatus), r.clientLeft())
	}
	if c.clientStreams() {
		r.markStream()
	}
	if c.hasFirstMessage {
		elapsed = c.firstMessageAfter
	}
	return c.class, elapsed
}
