package otelqewa

import (
	"runtime"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.opentelemetry.io/otel/attribute"
	"go.opentelemetry.io/otel/metric"
)

// Each version of the API hashes in its own way, so the test fakes the collision.
func TestSetsWithOneHashStayApart(t *testing.T) {
	g, err := New()
	require.NoError(t, err)
	f := g.track(descriptor{name: "work", unit: "s"}).family
	a, b := attribute.NewSet(attribute.String("k", "a")), attribute.NewSet(attribute.String("k", "b"))
	f.targets.Store(targetKey{b.Equivalent(), notCanceled}, f.targetFor(a, nil, notCanceled))

	for _, set := range []attribute.Set{b, a, b} {
		exported := f.targetFor(set, nil, notCanceled).series.Payload()
		assert.Equal(t, set.ToSlice(), exported.ToSlice())
	}
}

// The allocator cannot be made to reuse an address, so the test fakes that.
func TestOptionAtTheAddressOfAFreedOneIsAnother(t *testing.T) {
	first, later := metric.WithAttributes(), metric.WithAttributes()
	known := weaken(first)
	assert.True(t, known.is(first))
	assert.False(t, known.is(later))
	assert.False(t, known.is(nil))

	runtime.GC()
	known.address = addressOf(later)
	assert.False(t, known.is(later))
}
