package main

import (
	"net/http"

	sdktrace "go.opentelemetry.io/otel/sdk/trace"
)

// traced stands in for a service's tracing. It gives each request a sampled span,
// so that there are exemplars, and sends the spans nowhere.
func traced(next http.Handler) http.Handler {
	tracer := sdktrace.NewTracerProvider(sdktrace.WithSampler(sdktrace.AlwaysSample())).Tracer("example_http")
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		ctx, span := tracer.Start(r.Context(), r.Pattern)
		defer span.End()
		next.ServeHTTP(w, r.WithContext(ctx))
	})
}
