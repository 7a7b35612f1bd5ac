package otelqewa

import (
	"weak"

	"go.opentelemetry.io/otel/metric"
)

// carrier is the object that an attribute set arrived in, such as a precomputed
// RecordOption, or nil. Recognizing a carrier by its address is much faster than
// comparing the set.
type carrier any

// soleOption returns a Record's option as the carrier of its attributes. With
// several options, none of them need hold the whole set, so it returns nil.
func soleOption(options []metric.RecordOption) carrier {
	if len(options) != 1 {
		return nil
	}
	return options[0]
}

// weakCarrier recognizes a carrier without keeping it, or its set, alive.
type weakCarrier struct {
	address uintptr
	// alive tells the carrier from a later object at the same address.
	alive weak.Pointer[byte]
}

func weaken(c carrier) weakCarrier { return weakCarrier{addressOf(c), weak.Make(firstByteOf(c))} }

// is reports whether c is the same carrier. It compares the address first, because
// reading a weak pointer during a garbage collection keeps its object alive through
// that collection.
func (w *weakCarrier) is(c carrier) bool {
	return w.address != 0 && w.address == addressOf(c) && w.alive.Value() != nil
}
