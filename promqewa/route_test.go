package promqewa_test

import (
	"bytes"
	"context"
	"fmt"
	"io"
	"mime/multipart"
	"net/http"
	"net/http/httptest"
	"os"
	"runtime"
	"strings"
	"testing"
	"time"
	"weak"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.opentelemetry.io/contrib/instrumentation/net/http/otelhttp"

	"github.com/qewa-go/qewa/promqewa"
)

func TestServeMuxRoutesAreThePatternsPaths(t *testing.T) {
	onBothProtocols(t, func(t *testing.T, p protocol) {
		s, reg := startMeasured(t, p, muxWith(respondOK,
			"GET /users/{id}", "POST \t/users/{id}", "127.0.0.1/hosted", "/files/{path...}", "/{$}"))
		for _, request := range [][2]string{
			{"GET", "/users/1"}, {"GET", "/users/2?x=y"}, {"HEAD", "/users/3"}, {"POST", "/users/4"},
			{"GET", "/hosted"}, {"GET", "/files/a/b"}, {"GET", "/files"}, {"GET", "/"},
			{"GET", "/nowhere"}, {"DELETE", "/users/5"}, {"BREW", "/files/pot"}, {"get", "/files/pot"},
		} {
			require.NoError(t, s.call(request[0], request[1]).err)
		}
		got := gather(t, reg)
		assert.Equal(t, samples{
			"GET|/users/{id}|2xx": 2, "HEAD|/users/{id}|2xx": 1, "POST|/users/{id}|2xx": 1,
			"GET|/hosted|2xx": 1, "GET|/files/{path...}|2xx": 1, "GET|/files/{path...}|3xx": 1, "GET|/{$}|2xx": 1,
			"GET||4xx": 1, "DELETE||4xx": 1, "_OTHER|/files/{path...}|2xx": 2,
		}, got[routeCount])
		assert.Equal(t, orZero(samples{"2xx": 9, "3xx": 1, "4xx": 2}), got[overallCount])
	})
}

type layer func(http.Handler) http.Handler

type tenantKey struct{}

func withContext(next http.Handler) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		next.ServeHTTP(w, r.WithContext(context.WithValue(r.Context(), tenantKey{}, "a")))
	})
}

// copyingLayers all serve /api/users/1 from a router that has both
// /users/{id} and /api/users/{id}.
var copyingLayers = map[string]struct {
	wrap  layer
	route string
}{
	"WithContext":    {withContext, "/api/users/{id}"},
	"StripPrefix":    {func(h http.Handler) http.Handler { return http.StripPrefix("/api", h) }, "/users/{id}"},
	"TimeoutHandler": {func(h http.Handler) http.Handler { return http.TimeoutHandler(h, time.Hour, "") }, "/api/users/{id}"},
	"otelhttp":       {func(h http.Handler) http.Handler { return otelhttp.NewHandler(h, "test") }, "/api/users/{id}"},
}

// notingPattern is an outer layer that reads the pattern, as otelhttp does.
func notingPattern(pattern *string, next http.Handler) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		defer func() { *pattern = r.Pattern }()
		next.ServeHTTP(w, r)
	})
}

func TestKeepRouteSeesThroughLayersThatCopyTheRequest(t *testing.T) {
	patterns := []string{"GET /users/{id}", "GET /api/users/{id}"}
	mux := muxWith(respondOK, patterns...)
	for name, copying := range copyingLayers {
		for placement, c := range map[string]struct {
			inner http.Handler
			kept  bool
		}{
			"nowhere":            {mux, false},
			"around the mux":     {promqewa.KeepRoute(mux), true},
			"around any handler": {promqewa.KeepRoute(http.HandlerFunc(mux.ServeHTTP)), true},
			"around the leaves":  {muxWith(promqewa.KeepRoute(http.HandlerFunc(respondOK)).ServeHTTP, patterns...), true},
		} {
			t.Run(name+" "+placement, func(t *testing.T) {
				onBothProtocols(t, func(t *testing.T, p protocol) {
					var outerSaw, route, pattern string
					if c.kept {
						route, pattern = copying.route, "GET "+copying.route
					}
					reg := prometheus.NewPedanticRegistry()
					s := startServer(t, p, notingPattern(&outerSaw, promqewa.Middleware(reg)(copying.wrap(c.inner))))
					require.Equal(t, "ok", s.call("GET", "/api/users/1").body)
					assert.Equal(t, samples{"GET|" + route + "|2xx": 1}, gather(t, reg)[routeCount])
					assert.Equal(t, pattern, outerSaw)
				})
			})
		}
	}
}

func TestRequestThatTimesOutKeepsItsRoute(t *testing.T) {
	onBothProtocols(t, func(t *testing.T, p protocol) {
		entered, release := make(chan struct{}), make(chan struct{})
		defer close(release)
		mux := muxWith(func(http.ResponseWriter, *http.Request) { close(entered); <-release }, "GET /slow/{id}")
		timeout := http.TimeoutHandler(promqewa.KeepRoute(mux), time.Hour, "")
		// Cuts the hour short, but only once the handler is running.
		s, reg := startMeasured(t, p, http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
			ctx, cancel := context.WithCancel(r.Context())
			go func() { <-entered; cancel() }()
			timeout.ServeHTTP(w, r.WithContext(ctx))
		}))
		require.Equal(t, 503, s.call("GET", "/slow/1").status)
		assert.Equal(t, samples{"GET|/slow/{id}|5xx": 1}, gather(t, reg)[routeCount])
	})
}

func TestInnermostMatchNamesTheRoute(t *testing.T) {
	api := http.StripPrefix("/api", promqewa.KeepRoute(muxWith(respondOK, "/users/{id}")))
	s, reg := startMeasured(t, http1, withContext(promqewa.KeepRoute(muxWith(api.ServeHTTP, "/api/"))))
	s.call("GET", "/api/users/1")
	s.call("GET", "/api/unknown")
	assert.Equal(t, samples{"GET|/users/{id}|2xx": 1, "GET|/api/|4xx": 1}, gather(t, reg)[routeCount])

	assert.Equal(t, "ok", startServer(t, http1, api).call("GET", "/api/users/1").body, "with no middleware")
}

func settingRoutes(routes ...string) http.HandlerFunc {
	return func(_ http.ResponseWriter, r *http.Request) {
		for _, route := range routes {
			promqewa.SetRoute(r.Context(), route)
		}
	}
}

func TestSetRouteSurvivesCopiesAndReachesEveryMiddleware(t *testing.T) {
	for name, copying := range copyingLayers {
		t.Run(name, func(t *testing.T) {
			outer, inner := prometheus.NewPedanticRegistry(), prometheus.NewPedanticRegistry()
			handler := promqewa.Middleware(outer)(promqewa.Middleware(inner)(copying.wrap(settingRoutes("/users/:id"))))
			startServer(t, http1, handler).call("GET", "/api/users/1")
			for _, reg := range []*prometheus.Registry{outer, inner} {
				assert.Equal(t, samples{"GET|/users/:id|2xx": 1}, gather(t, reg)[routeCount])
			}
		})
	}
}

func TestTheLastSetRouteWins(t *testing.T) {
	function := promqewa.WithRoute(func(*http.Request) string { return "function" })
	for name, c := range map[string]struct {
		handler http.Handler
		options []promqewa.Option
		want    string
	}{
		"over an earlier one": {settingRoutes("first", "last", ""), nil, "last"},
		"over a pattern":      {muxWith(settingRoutes("set"), "/users/{id}"), nil, "set"},
		"over KeepRoute":      {promqewa.KeepRoute(muxWith(settingRoutes("set"), "/users/{id}")), nil, "set"},
		"over WithRoute":      {settingRoutes("set"), []promqewa.Option{function}, "set"},
		"unless it is empty":  {muxWith(settingRoutes(""), "/users/{id}"), nil, "/users/{id}"},
		"and is repaired":     {settingRoutes("a\xff"), nil, "a\uFFFD"},
	} {
		s, reg := startMeasured(t, http1, c.handler, c.options...)
		s.call("GET", "/users/1")
		assert.Equal(t, samples{"GET|" + c.want + "|2xx": 1}, gather(t, reg)[routeCount], name)
	}
	assert.NotPanics(t, func() { promqewa.SetRoute(t.Context(), "with no middleware") })
}

func TestStripPrefixKeepsSubMuxesApart(t *testing.T) {
	users := muxWith(respondOK, "GET /u/{id}", "/folders/{id}/")
	nested := muxWith(promqewa.StripPrefix("/v3", users).ServeHTTP, "/v3/")
	mux := http.NewServeMux()
	mux.Handle("/v1/", promqewa.StripPrefix("/v1", users))
	mux.Handle("/v2/", withContext(promqewa.StripPrefix("/v2", users)))
	mux.Handle("/api/", promqewa.StripPrefix("/api", nested))
	mux.Handle("/gin/", promqewa.StripPrefix("/gin", settingRoutes("/u/:id")))
	mux.Handle("/static/", promqewa.StripPrefix("/static/", http.HandlerFunc(respondOK)))
	mux.Handle("/u/", promqewa.StripPrefix("", users))
	mux.HandleFunc("/renamed/", func(w http.ResponseWriter, r *http.Request) {
		promqewa.StripPrefix("/renamed", users).ServeHTTP(w, r)
		promqewa.SetRoute(r.Context(), "/outside")
	})
	s, reg := startMeasured(t, http1, mux)
	for _, path := range []string{
		"/v1/u/1", "/v1/u/2", "/v2/u/1", "/v1/unknown", "/api/v3/u/1", "/api/v3/unknown", "/gin/u/1", "/static/a.css", "/u/1", "/renamed/u/1",
	} {
		s.call("GET", path)
	}
	s.call("CONNECT", "/v1/folders/7")
	assert.Equal(t, samples{
		"GET|/v1/u/{id}|2xx": 2, "GET|/v2/u/{id}|2xx": 1, "GET|/v1/|4xx": 1, "GET|/api/v3/u/{id}|2xx": 1, "GET|/api/v3/|4xx": 1,
		"GET|/gin/u/:id|2xx": 1, "GET|/static/|2xx": 1, "GET|/u/{id}|2xx": 1, "GET|/outside|2xx": 1, "CONNECT||3xx": 1,
	}, gather(t, reg)[routeCount])

	assert.Equal(t, "ok", startServer(t, http1, mux).call("GET", "/v1/u/1").body, "with no middleware")
}

func TestOuterLayersTellSubMuxesApart(t *testing.T) {
	var innerSaw string
	users := muxWith(respondOK, "GET /users/{id}")
	mux := http.NewServeMux()
	mux.Handle("/public/", promqewa.StripPrefix("/public", users))
	mux.Handle("/admin/", promqewa.StripPrefix("/admin", users))
	mux.Handle("/plain/", http.StripPrefix("/plain", promqewa.KeepRoute(users)))
	mux.Handle("/static/", promqewa.StripPrefix("/static", notingPattern(&innerSaw, http.HandlerFunc(respondOK))))
	for _, c := range []struct {
		inner      http.Handler
		path, want string
	}{
		// These are the patterns that the layer would read without qewa.
		{mux, "/public/users/1", "/public/"},
		{mux, "/admin/users/1", "/admin/"},
		{mux, "/plain/users/1", "/plain/"},
		{mux, "/static/a.css", "/static/"},
		// Here it would read none.
		{withContext(mux), "/public/users/1", "GET /public/users/{id}"},
		{withContext(mux), "/admin/users/1", "GET /admin/users/{id}"},
	} {
		var outerSaw string
		startServer(t, http1, notingPattern(&outerSaw, promqewa.Middleware(nil)(c.inner))).call("GET", c.path)
		assert.Equal(t, c.want, outerSaw)
	}
	assert.Equal(t, "/static/", innerSaw, "as behind http.StripPrefix")
}

func TestAMountsOwnPatternDoesNotGetItsPrefixTwice(t *testing.T) {
	ok := http.HandlerFunc(respondOK)
	byPattern := promqewa.WithRoute(func(r *http.Request) string { return r.Pattern })
	for name, c := range map[string]struct {
		inner   http.Handler
		options []promqewa.Option
		want    string
	}{
		"KeepRoute":              {withContext(promqewa.KeepRoute(ok)), nil, "/v1/"},
		"WithRoute":              {ok, []promqewa.Option{byPattern}, "/v1/"},
		"a changed pattern":      {ok, []promqewa.Option{promqewa.WithRoute(func(r *http.Request) string { return strings.TrimSuffix(r.Pattern, "/") })}, "/v1"},
		"SetRoute":               {http.HandlerFunc(func(_ http.ResponseWriter, r *http.Request) { promqewa.SetRoute(r.Context(), r.Pattern) }), nil, "/v1/"},
		"unless it is named":     {settingRoutes("/first", "/v1/"), nil, "/v1/v1/"},
		"or a hidden mux has it": {http.HandlerFunc(muxWith(respondOK, "/v1/").ServeHTTP), nil, "/v1/v1/"},
		"or a mux has it":        {muxWith(respondOK, "/v1/"), nil, "/v1/v1/"},
	} {
		s, reg := startMeasured(t, http1, muxWith(promqewa.StripPrefix("/v1", c.inner).ServeHTTP, "/v1/"), c.options...)
		s.call("GET", "/v1/v1/x")
		assert.Equal(t, samples{"GET|" + c.want + "|2xx": 1}, gather(t, reg)[routeCount], name)
	}
}

func TestAKeptContextHoldsNeitherRequestNorWriter(t *testing.T) {
	var kept context.Context
	var served weak.Pointer[http.Request]
	outer, inner := promqewa.Middleware(nil), promqewa.Middleware(nil)
	w, r := httptest.NewRecorder(), httptest.NewRequest(http.MethodPost, "/v1/upload", nil)
	writer, original := weak.Make(w), weak.Make(r)

	// Like echo's adapter, this wraps a new handler that refers to the request.
	outer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		inner(promqewa.StripPrefix("/v1", muxWith(func(_ http.ResponseWriter, stripped *http.Request) {
			kept, served = context.WithoutCancel(stripped.Context()), weak.Make(r)
		}, "/upload"))).ServeHTTP(w, r)
	})).ServeHTTP(w, r)

	runtime.GC()
	require.NotNil(t, kept)
	assert.True(t, writer.Value() == nil, "the writer is live")
	assert.True(t, original.Value() == nil && served.Value() == nil, "the request is live")
	assert.NotPanics(t, func() { promqewa.SetRoute(kept, "too late") })
}

func TestKeptContextsDoNotKeepUploads(t *testing.T) {
	const uploads, size = 20, 4 << 20
	body, contentType := multipartFile(t, size)
	contexts := make(chan context.Context, uploads)
	s, _ := startMeasured(t, http1, http.HandlerFunc(func(_ http.ResponseWriter, r *http.Request) {
		assert.NoError(t, r.ParseMultipartForm(2*size))
		contexts <- context.WithoutCancel(r.Context())
	}))
	before := liveHeap()
	for range uploads {
		require.Equal(t, 200, s.upload(body, contentType).status)
	}
	assert.Less(t, liveHeap()-before, int64(uploads*size/4), "an open connection keeps its last request")
	assert.Len(t, contexts, uploads)
	runtime.KeepAlive(body)
}

func multipartFile(t *testing.T, size int) (body []byte, contentType string) {
	var buffer bytes.Buffer
	form := multipart.NewWriter(&buffer)
	part, err := form.CreateFormFile("file", "name")
	require.NoError(t, err)
	_, err = part.Write(make([]byte, size))
	require.NoError(t, err)
	require.NoError(t, form.Close())
	return buffer.Bytes(), form.FormDataContentType()
}

func (s *server) upload(body []byte, contentType string) result {
	request := s.request(s.t.Context(), "POST", "/")
	request.Body = io.NopCloser(bytes.NewReader(body))
	request.Header.Set("Content-Type", contentType)
	return s.send(request)
}

func TestOuterLayersSeeThePattern(t *testing.T) {
	onBothProtocols(t, func(t *testing.T, p protocol) {
		for _, handler := range []http.HandlerFunc{respondOK, func(http.ResponseWriter, *http.Request) { panic("boom") }} {
			var outerSaw string
			reg := prometheus.NewPedanticRegistry()
			startServer(t, p, notingPattern(&outerSaw, promqewa.Middleware(reg)(muxWith(handler, "GET /users/{id}")))).
				call("GET", "/users/1")
			assert.Equal(t, "GET /users/{id}", outerSaw)
			assert.Contains(t, fmt.Sprint(gather(t, reg)[routeCount]), "GET|/users/{id}|")
		}
	})
}

func TestHandlersKeepTheirContextAndPathValues(t *testing.T) {
	reg := prometheus.NewPedanticRegistry()
	leaf := promqewa.Middleware(reg)(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		_, _ = fmt.Fprint(w, r.PathValue("id"), r.Context().Value(tenantKey{}))
	}))
	s := startServer(t, http1, withContext(muxWith(leaf.ServeHTTP, "/users/{id}")))
	assert.Equal(t, "7a", s.call("GET", "/users/7").body)
	assert.Equal(t, samples{"GET|/users/{id}|2xx": 1}, gather(t, reg)[routeCount])
}

// The server removes an upload's temporary files through the request it made.
func TestUploadsLeaveNoTemporaryFiles(t *testing.T) {
	dir := t.TempDir()
	t.Setenv("TMPDIR", dir)
	t.Setenv("TMP", dir)
	files := func() int { entries, _ := os.ReadDir(dir); return len(entries) }
	s, _ := startMeasured(t, http1, http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		_, _ = fmt.Fprint(w, r.ParseMultipartForm(1), files())
	}))
	require.Equal(t, "<nil> 1", s.upload(multipartFile(t, 1000)).body)
	s.Close()
	assert.Zero(t, files())
}

func TestConnectCannotMintRoutes(t *testing.T) {
	mux := muxWith(respondOK, "/users/{id}/", "/api/users/{id}/", "CONNECT /api/tunnel/", "CONNECT /tunnel/")
	byPattern := promqewa.WithRoute(func(r *http.Request) string { return r.Pattern })
	check := func(name string, handler http.Handler, options ...promqewa.Option) {
		t.Run(name, func(t *testing.T) {
			s, reg := startMeasured(t, http1, handler, options...)
			for _, id := range []string{"1", "2", "a%20b", "CONNECT%20", "%ff"} {
				require.Equal(t, 3, s.call("CONNECT", "/api/users/"+id).status/100)
			}
			assert.Equal(t, samples{"CONNECT||3xx": 5}, gather(t, reg)[routeCount])
			s.call("CONNECT", "/api/tunnel/x")
			assert.Contains(t, fmt.Sprint(gather(t, reg)[routeCount]), "/tunnel/|2xx")
		})
	}
	check("plain", mux)
	check("route function", mux, byPattern)
	check("SetRoute", http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		mux.ServeHTTP(w, r)
		promqewa.SetRoute(r.Context(), r.Pattern)
	}))
	for name, copying := range copyingLayers {
		check(name, copying.wrap(promqewa.KeepRoute(mux)))
	}
}

func TestRouteFunction(t *testing.T) {
	// Like gorilla/mux, this router puts the route in the context of a copy.
	byTenant := promqewa.WithRoute(func(r *http.Request) string {
		tenant, _ := r.Context().Value(tenantKey{}).(string)
		return tenant
	})
	onBothProtocols(t, func(t *testing.T, p protocol) {
		s, reg := startMeasured(t, p, withContext(promqewa.KeepRoute(http.HandlerFunc(respondOK))), byTenant)
		s.call("GET", "/")
		assert.Equal(t, samples{"GET|a|2xx": 1}, gather(t, reg)[routeCount])

		s, reg = startMeasured(t, p, muxWith(respondOK, "/{name}"),
			promqewa.WithRoute(func(r *http.Request) string { return r.PathValue("name") }))
		s.call("GET", "/after%ff")
		assert.Equal(t, samples{"GET|after\uFFFD|2xx": 1}, gather(t, reg)[routeCount], "called after the handler, and repaired")
	})
}

func TestNestedMiddlewareCountsOncePerRegistry(t *testing.T) {
	for name, copying := range copyingLayers {
		t.Run(name, func(t *testing.T) {
			shared, other := prometheus.NewPedanticRegistry(), prometheus.NewPedanticRegistry()
			inner := promqewa.Middleware(shared)(muxWith(respondOK, "/users/{id}", "/api/users/{id}"))
			s := startServer(t, http1, promqewa.Middleware(shared)(promqewa.Middleware(other)(copying.wrap(inner))))
			s.call("GET", "/api/users/1")
			for _, reg := range []*prometheus.Registry{shared, other} {
				got := gather(t, reg)
				assert.Equal(t, samples{"GET|" + copying.route + "|2xx": 1}, got[routeCount])
				assert.Equal(t, orZero(samples{"2xx": 1}), got[overallCount])
			}
		})
	}
}

func TestRequestsThatAHandlerServesForItselfCountOnTheirOwn(t *testing.T) {
	reg := prometheus.NewPedanticRegistry()
	mux := muxWith(respondOK, "/part")
	root := promqewa.Middleware(reg)(withContext(promqewa.KeepRoute(mux)))
	mux.HandleFunc("/batch", func(_ http.ResponseWriter, r *http.Request) {
		for range 2 {
			root.ServeHTTP(httptest.NewRecorder(), httptest.NewRequestWithContext(r.Context(), http.MethodGet, "/part", nil))
		}
	})
	startServer(t, http1, root).call("POST", "/batch")
	assert.Equal(t, samples{"POST|/batch|2xx": 1, "GET|/part|2xx": 2}, gather(t, reg)[routeCount])
}
