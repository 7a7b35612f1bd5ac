package otelqewa

import (
	"reflect"
	"runtime"
	"slices"
	"strings"

	"go.opentelemetry.io/otel/metric"
	sdkmetric "go.opentelemetry.io/otel/sdk/metric"
	"go.opentelemetry.io/otel/sdk/metric/exemplar"
)

// This file holds all the reflection, and everything that relies on OpenTelemetry's
// private fields. It never writes to them. Each function says what it returns if a new
// SDK version has changed those fields, and has a test that would then fail.

// joinOptions returns one option that applies all those from newOptions, which it
// calls anew for every provider. Other packages cannot implement sdkmetric.Option,
// but its values are funcs from config to config, and reflect can make another of
// that type. ok is false if the samples are not such funcs.
func joinOptions(samples []sdkmetric.Option, newOptions func() []sdkmetric.Option) (_ sdkmetric.Option, ok bool) {
	t := reflect.TypeOf(samples[0])
	differs := func(sample sdkmetric.Option) bool { return reflect.TypeOf(sample) != t }
	if t.Kind() != reflect.Func || t.NumIn() != 1 || t.NumOut() != 1 || t.In(0) != t.Out(0) || slices.ContainsFunc(samples, differs) {
		return nil, false
	}
	return reflect.TypeAssert[sdkmetric.Option](reflect.MakeFunc(t, func(config []reflect.Value) []reflect.Value {
		for _, option := range newOptions() {
			config = reflect.ValueOf(option).Call(config)
		}
		return config
	}))
}

// findOverrides reports whether a provider has an exemplar filter that replaced
// Option's, and whether it has views that were not passed to Option. Both are false
// if the provider was not built with Option, or cannot be read.
func findOverrides(provider metric.MeterProvider) (filterReplaced, separateViews bool) {
	views, filter := pipelineOf(provider)["views"], pipelineOf(provider)["exemplarFilter"]
	if views.Kind() != reflect.Slice || filter.Kind() != reflect.Func || views.Type().Elem().Kind() != reflect.Func {
		return false, false
	}
	var passed, fallbacks int
	for i := range views.Len() {
		switch views.Index(i).Pointer() {
		case reflect.ValueOf(passedView{}.stream).Pointer():
			passed++
		case reflect.ValueOf(new(viewSet).fallback).Pointer():
			fallbacks++
		}
	}
	filterReplaced = filter.Pointer() != reflect.ValueOf(exemplar.AlwaysOnFilter).Pointer()
	return fallbacks > 0 && filterReplaced, fallbacks > 0 && views.Len() > passed+1
}

// cardinalityLimitOf returns a provider's cardinality limit, or zero if it has none
// or cannot be read.
func cardinalityLimitOf(provider metric.MeterProvider) int {
	if limit := pipelineOf(provider)["cardinalityLimit"]; limit.Kind() == reflect.Int {
		return max(int(limit.Int()), 0)
	}
	return 0
}

// pipelineOf returns the settings of a provider's first reader, or none.
func pipelineOf(p metric.MeterProvider) map[string]reflect.Value {
	if wrapper, ok := p.(*provider); ok {
		return pipelineOf(wrapper.MeterProvider)
	}
	if pipes := fieldsOf(reflect.ValueOf(p))["pipes"]; pipes.Kind() == reflect.Slice && pipes.Len() > 0 {
		return fieldsOf(pipes.Index(0))
	}
	return nil
}

// readerOf returns a number that identifies the reader that is collecting, or zero
// if it cannot tell. It looks for the reader's pipeline by type, so that renamed
// fields do not matter.
func readerOf(o metric.Observer) uintptr {
	for _, pipe := range fieldsOf(reflect.ValueOf(o)) {
		for _, f := range fieldsOf(pipe) {
			if pipe.Kind() == reflect.Pointer && f.Type() == reflect.TypeFor[sdkmetric.Reader]() {
				return pipe.Pointer()
			}
		}
	}
	return 0
}

// fieldsOf returns the fields by name of a struct, or of one that v points to.
func fieldsOf(v reflect.Value) map[string]reflect.Value {
	fields := map[string]reflect.Value{}
	if v = reflect.Indirect(v); v.Kind() == reflect.Struct {
		for i := range v.NumField() {
			fields[v.Type().Field(i).Name] = v.Field(i)
		}
	}
	return fields
}

const globalPackage = "go.opentelemetry.io/otel/internal/global"

// isGlobalPlaceholder reports whether provider is what otel.GetMeterProvider
// returns until a provider is set.
func isGlobalPlaceholder(provider metric.MeterProvider) bool {
	return reflect.Indirect(reflect.ValueOf(provider)).Type().PkgPath() == globalPackage
}

// calledByGlobalPlaceholder reports whether the global placeholder is on the call
// stack. Asking otel.GetMeterProvider would not work, because the placeholder calls
// a newly set provider before GetMeterProvider returns that provider.
func calledByGlobalPlaceholder() bool {
	var callers [32]uintptr
	for frames, more := runtime.CallersFrames(callers[:runtime.Callers(2, callers[:])]), true; more; {
		var frame runtime.Frame
		if frame, more = frames.Next(); strings.HasPrefix(frame.Function, globalPackage+".") {
			return true
		}
	}
	return false
}

// identical is ==, but false where that would panic.
func identical(a, b metric.Meter) bool { return reflect.ValueOf(a).Comparable() && a == b }

func isNil(provider metric.MeterProvider) bool {
	return !reflect.Indirect(reflect.ValueOf(provider)).IsValid()
}

// addressOf returns zero for a value that is no pointer.
func addressOf(value any) uintptr {
	if v := reflect.ValueOf(value); v.Kind() == reflect.Pointer {
		return v.Pointer()
	}
	return 0
}

// firstByteOf converts a pointer of any type to a *byte, so that package weak can
// take it. Nothing may be read through the result. It is nil if value is not a
// pointer.
func firstByteOf(value any) *byte {
	if v := reflect.ValueOf(value); v.Kind() == reflect.Pointer {
		return (*byte)(v.UnsafePointer())
	}
	return nil
}
