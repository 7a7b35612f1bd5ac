package promqewa_test

import (
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"math/rand/v2"
	"net/http"
	"runtime"
	"strings"
	"testing/iotest"
	"time"
)

// action is one thing that a generated handler does. It returns what it saw.
type action struct {
	name string
	do   func(*actor) string
}

func (a action) String() string { return a.name }

type actor struct {
	w   http.ResponseWriter
	r   *http.Request
	now *clock
}

func (a *actor) controller() *http.ResponseController { return http.NewResponseController(a.w) }

// frame returns one frame of gRPC, gRPC-Web or a Connect stream.
func frame(flags byte, payload string) string {
	return string(binary.BigEndian.AppendUint32([]byte{flags}, uint32(len(payload)))) + payload
}

func settingHeader(key, value string) action {
	return action{"set " + key + ": " + value, func(a *actor) string { a.w.Header().Set(key, value); return "" }}
}

func newAction(random *rand.Rand) action {
	// The sizes lie on both sides of net/http's buffers and of what it sniffs.
	data := pick(random, "", "ok", frame(0, strings.Repeat("x", 600)), strings.Repeat("x", 3000), strings.Repeat("x", 10_000),
		frame(0, "message"), frame(0x80, "grpc-status: 5"), frame(0x02, "{}"))
	code := pick(random, 103, 200, 200, 204, 304, 404, 500, 1000)
	named := func(verb string, do func(*actor) string) action { return action{fmt.Sprint(verb, " ", len(data)), do} }
	return pick(random,
		action{fmt.Sprint("status ", code), func(a *actor) string { return panicText(func() { a.w.WriteHeader(code) }) }},
		named("write", func(a *actor) string { return fmt.Sprint(a.w.Write([]byte(data))) }),
		named("write string", func(a *actor) string { return fmt.Sprint(io.WriteString(a.w, data)) }),
		named("copy", func(a *actor) string { return fmt.Sprint(io.Copy(a.w, struct{ io.Reader }{strings.NewReader(data)})) }),
		named("copy and fail", func(a *actor) string {
			n, err := io.Copy(a.w, struct{ io.Reader }{io.MultiReader(strings.NewReader(data), iotest.ErrReader(errUnreadable))})
			return fmt.Sprintf("%d %T %t", n, err, errors.Is(err, errUnreadable)) // Its text may have a port.
		}),
		pick(random, settingHeader("Content-Length", "2"), settingHeader("Trailer", "Grpc-Status"), settingHeader("Grpc-Status", "0"),
			settingHeader(http.TrailerPrefix+"grpc-status", "13"), settingHeader("Connection", "close")),
		pick(random, writerActions...),
		pick(random, writerActions...),
		pick(random, requestActions...),
		pick(random, requestActions...),
	)
}

var errUnreadable = errors.New("unreadable")

var writerActions = []action{
	{"flush", func(a *actor) string { return fmt.Sprint(a.controller().Flush()) }},
	{"flush if a Flusher", func(a *actor) string {
		flusher, ok := a.w.(http.Flusher)
		if ok {
			flusher.Flush()
		}
		return fmt.Sprint(ok)
	}},
	{"extend the deadlines", func(a *actor) string {
		later := time.Now().Add(24 * time.Hour)
		return fmt.Sprint(a.controller().SetWriteDeadline(later), a.controller().SetReadDeadline(later))
	}},
	{"enable full duplex", func(a *actor) string { return fmt.Sprint(a.controller().EnableFullDuplex()) }},
	{"seem to overrun WriteTimeout", func(a *actor) string { a.now.advance(2 * time.Hour); return "" }},
}

var requestActions = []action{
	{"read the body", func(a *actor) string {
		body, err := io.ReadAll(a.r.Body)
		return fmt.Sprintf("%q %v %v", body, err, a.r.Trailer)
	}},
	{"parse the form", func(a *actor) string { return fmt.Sprint(a.r.ParseForm(), a.r.Form) }},
	{"read a form value", func(a *actor) string { return a.r.FormValue("name") }},
	{"limit the body", func(a *actor) string { a.r.Body = http.MaxBytesReader(a.w, a.r.Body, 1<<20); return "" }},
	{"name the client", func(a *actor) string { a.r.RemoteAddr, a.r.Host = "real client", "real host"; return "" }},
	{"replace the header", func(a *actor) string { a.r.Header = a.r.Header.Clone(); a.r.Header.Set("User", "a"); return "" }},
	{"overwrite the request", func(a *actor) string {
		*a.r = *a.r.WithContext(context.WithValue(a.r.Context(), tenantKey{}, "a"))
		return ""
	}},
}

// lastActions leave nothing for a handler to do.
var lastActions = []action{
	{"panic", func(*actor) string { panic("boom") }},
	{"abort", func(*actor) string { panic(http.ErrAbortHandler) }},
	{"exit", func(*actor) string { runtime.Goexit(); return "" }},
	{"hijack", func(a *actor) string {
		// An unread body would make the kernel reset the connection.
		_, _ = io.Copy(io.Discard, a.r.Body)
		conn, _, err := a.controller().Hijack()
		if err == nil {
			_, err = io.WriteString(conn, "HTTP/1.1 200 Raw\r\nContent-Length: 3\r\n\r\nraw")
			err = errors.Join(err, conn.Close())
		}
		return fmt.Sprint(err)
	}},
	{"miss the deadline", func(a *actor) string {
		_, _ = io.Copy(io.Discard, a.r.Body) // Or the reset would race with its arrival.
		err := a.controller().SetWriteDeadline(time.Now().Add(-time.Second))
		_, _ = io.WriteString(a.w, "late")
		return fmt.Sprint(err)
	}},
}
