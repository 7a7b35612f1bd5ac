package otelqewa

import (
	"weak"

	"go.opentelemetry.io/otel/metric"
)

// carrier is what brought an attribute set, such as a precomputed option, or is
// nil. If it is a pointer, knowing it again is far quicker than comparing the set.
type carrier any

// soleOption returns the carrier of a Record's attributes, if it has just one.
func soleOption(options []metric.RecordOption) carrier {
	if len(options) != 1 {
		return nil
	}
	return options[0]
}

// weakCarrier knows a carrier again without keeping it, or its set, alive.
type weakCarrier struct {
	address uintptr
	// alive tells the carrier from a later object at the same address.
	alive weak.Pointer[byte]
}

func weaken(c carrier) weakCarrier { return weakCarrier{addressOf(c), weak.Make(firstByteOf(c))} }

// is compares the address first, since reading a weak pointer during a garbage
// collection saves its object from that collection.
func (w *weakCarrier) is(c carrier) bool {
	return w.address != 0 && w.address == addressOf(c) && w.alive.Value() != nil
}
