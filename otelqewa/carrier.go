package otelqewa

import (
	"weak"

	"go.opentelemetry.io/otel/metric"
)

// carrier points to the object that brought an attribute set, such as a
// precomputed option, or is nil. Knowing it again is far quicker than comparing
// the set. Nothing is ever read through it.
type carrier *byte

// soleOption returns the carrier of a Record's attributes, if it has just one.
func soleOption(options []metric.RecordOption) carrier {
	if len(options) != 1 {
		return nil
	}
	return carrierOf(options[0])
}

// weakCarrier knows a carrier again without keeping it, or its set, alive.
type weakCarrier struct {
	address uintptr
	// alive tells the carrier from a later object at the same address.
	alive weak.Pointer[byte]
}

func weaken(c carrier) weakCarrier { return weakCarrier{addressOf(c), weak.Make(c)} }

// is compares the address first, since reading a weak pointer during a garbage
// collection saves its object from that collection.
func (w weakCarrier) is(c carrier) bool { return w.address == addressOf(c) && w.alive.Value() != nil }
