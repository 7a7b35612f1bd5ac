package exchange

import (
	"io"
	"net/http"
	"reflect"
	"slices"
	"sync"
)

// The handler gets a copy of the request, since only a copy can have another
// context. This file hides that from the handler and from the layers further out.

// forwardTrailers lets the handler see trailers that a chunked request sends
// without declaring them. net/http puts those in a new map, which it sets on
// the original request only.
func forwardTrailers(original, served *http.Request) {
	if len(served.TransferEncoding) > 0 && served.Trailer == nil && served.Body != nil {
		served.Body = &trailerForwarder{body: served.Body, original: original, served: served}
	}
}

type trailerForwarder struct {
	body             io.ReadCloser
	original, served *http.Request
	once             sync.Once // A transport may read on one goroutine and close on another.
}

func (f *trailerForwarder) Read(p []byte) (int, error) {
	n, err := f.body.Read(p)
	if err != nil {
		f.once.Do(f.forward)
	}
	return n, err
}

// Close may read the rest of the body, and so the trailers.
func (f *trailerForwarder) Close() error {
	err := f.body.Close()
	f.once.Do(f.forward)
	return err
}

func (f *trailerForwarder) forward() {
	if f.original.Trailer != nil && f.served.Trailer == nil {
		f.served.Trailer = f.original.Trailer
	}
}

// copyChanges applies to the original request the changes that the handler made
// to its copy. It writes only the changed fields, because another goroutine may
// be reading the original.
//
// Path values are not copied. That would take either overwriting the whole
// request, or SetPathValue, which writes to a map that other copies may share.
func copyChanges(original, before, after *http.Request) {
	if ctx := after.Context(); ctx != before.Context() {
		// The handler has overwritten its whole request, as gorilla/sessions does.
		*original = *original.WithContext(outwardContext{ctx, routeContextOf(original.Context())})
	}
	// A change to or from HEAD is not copied, because net/http would then frame
	// the rest of the response differently.
	if before.Method != after.Method && before.Method != http.MethodHead && after.Method != http.MethodHead {
		original.Method = after.Method
	}
	copyValue(&original.URL, before.URL, after.URL)
	copyValue(&original.Proto, before.Proto, after.Proto)
	copyValue(&original.ProtoMajor, before.ProtoMajor, after.ProtoMajor)
	copyValue(&original.ProtoMinor, before.ProtoMinor, after.ProtoMinor)
	copyValue(&original.ContentLength, before.ContentLength, after.ContentLength)
	copyValue(&original.Close, before.Close, after.Close)
	copyValue(&original.Host, before.Host, after.Host)
	copyValue(&original.MultipartForm, before.MultipartForm, after.MultipartForm)
	copyValue(&original.RemoteAddr, before.RemoteAddr, after.RemoteAddr)
	copyValue(&original.RequestURI, before.RequestURI, after.RequestURI)
	copyValue(&original.TLS, before.TLS, after.TLS)
	copyValue(&original.Pattern, before.Pattern, after.Pattern)
	copyMap(&original.Header, before.Header, after.Header)
	copyMap(&original.Form, before.Form, after.Form)
	copyMap(&original.PostForm, before.PostForm, after.PostForm)
	if len(before.TransferEncoding) == 0 { // Otherwise a goroutine that reads the body may be setting it.
		copyMap(&original.Trailer, before.Trailer, after.Trailer)
	}
	if !slices.Equal(before.TransferEncoding, after.TransferEncoding) {
		original.TransferEncoding = after.TransferEncoding
	}
	if !isSameBody(before.Body, after.Body) {
		original.Body = after.Body
	}
	if (before.GetBody == nil) != (after.GetBody == nil) {
		original.GetBody = after.GetBody
	}
}

func copyValue[T comparable](field *T, before, after T) {
	if before != after {
		*field = after
	}
}

func copyMap[M ~map[string][]string](field *M, before, after M) {
	if (before != nil || after != nil) && !isSameMap(before, after) {
		*field = after
	}
}

func isSameMap(a, b map[string][]string) bool {
	return reflect.ValueOf(a).UnsafePointer() == reflect.ValueOf(b).UnsafePointer()
}

// isSameBody reports whether a == b. For a value that is not comparable, on
// which == would panic, it compares only the types.
func isSameBody(a, b io.ReadCloser) bool {
	if hasTypeOf(a, http.NoBody) {
		return hasTypeOf(b, http.NoBody)
	}
	if v := reflect.ValueOf(a); a != nil && v.Kind() != reflect.Pointer && !v.Comparable() {
		return v.Type() == reflect.TypeOf(b)
	}
	return a == b
}

// hasTypeOf reports whether body has the type of the second argument. It allows
// a type assertion, which is quicker than ==, to an unexported type like
// http.NoBody's.
func hasTypeOf[T io.ReadCloser](body io.ReadCloser, _ T) bool {
	_, ok := body.(T)
	return ok
}
