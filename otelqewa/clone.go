package otelqewa

import (
	"strings"

	"go.opentelemetry.io/otel/attribute"
)

// A caller's string may be a slice of a large buffer, which keeping the string would
// keep alive. otelhttp's method and protocol version are slices of the request line,
// for example. So we clone whatever we keep.

// These are the sizes of an attribute.KeyValue, an attribute.Value and a string
// header on a 64-bit machine.
const bytesPerAttribute, bytesPerValue, bytesPerString = 64, 48, 16

// cloneSet returns a set that keeps no string of attrs alive.
func cloneSet(attrs attributes) attribute.Set {
	clones := make(attributes, len(attrs))
	for i, kv := range attrs {
		clones[i] = attribute.KeyValue{Key: attribute.Key(strings.Clone(string(kv.Key))), Value: cloneValue(kv.Value)}
	}
	return attribute.NewSet(clones...)
}

// cloneValue returns a copy of v that shares no string with it. The oldest API
// version that we support cannot construct some types, such as maps, so those
// become the text that they are exported as.
func cloneValue(v attribute.Value) attribute.Value {
	switch v.Type() {
	case attribute.EMPTY, attribute.BOOL, attribute.INT64, attribute.FLOAT64:
		return v
	case attribute.BOOLSLICE, attribute.INT64SLICE, attribute.FLOAT64SLICE, attribute.BYTESLICE:
		return v // the API has copied these
	case attribute.STRINGSLICE:
		texts := v.AsStringSlice()
		for i := range texts {
			texts[i] = strings.Clone(texts[i])
		}
		return attribute.StringSliceValue(texts)
	case attribute.SLICE:
		values := v.AsSlice()
		for i, element := range values {
			if values[i] = cloneValue(element); values[i].Type() != element.Type() {
				return cloneText(v) // an element that became text would gain quotes in the export
			}
		}
		return attribute.SliceValue(values...)
	}
	return cloneText(v)
}

func cloneText(v attribute.Value) attribute.Value {
	return attribute.StringValue(strings.Clone(v.String()))
}

// cloneSize returns about how many bytes cloneSet would keep.
func cloneSize(attrs attributes) (size int) {
	for _, kv := range attrs {
		size += bytesPerAttribute + len(kv.Key) + valueSize(kv.Value)
	}
	return size
}

func valueSize(v attribute.Value) (size int) {
	switch v.Type() {
	case attribute.EMPTY, attribute.BOOL, attribute.INT64, attribute.FLOAT64:
	case attribute.INT64SLICE:
		size = 8 * len(v.AsInt64Slice())
	case attribute.FLOAT64SLICE:
		size = 8 * len(v.AsFloat64Slice())
	case attribute.STRINGSLICE:
		for _, text := range v.AsStringSlice() {
			size += bytesPerString + len(text)
		}
	case attribute.SLICE:
		for _, element := range v.AsSlice() {
			size += bytesPerValue + valueSize(element)
		}
	default:
		size = len(v.String())
	}
	return size
}

func (d descriptor) clone() descriptor {
	return descriptor{strings.Clone(d.scope), strings.Clone(d.name), strings.Clone(d.unit), strings.Clone(d.description)}
}
