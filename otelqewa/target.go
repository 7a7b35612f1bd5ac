package otelqewa

import (
	"net/http"

	"go.opentelemetry.io/otel/attribute"
)

const (
	// The cache is larger than the series cap, because many attribute sets can share
	// a series, as the status codes of one class do.
	cachedSetsPerSeries = 4
	minCachedSets       = 4096
	// A target keeps a clone of its whole set, so larger sets are resolved each time.
	maxCachedSetBytes = 2048
)

// target is where measurements go that have the same attribute set and the same
// kind of cancellation.
type target struct {
	series  *storedSeries
	overall *target
	// isUpgrade is set for status 101. Such a request is counted but not timed,
	// because the lifetime of a connection is not a latency.
	isUpgrade bool
	set       attribute.Set // a clone
	carrier   weakCarrier   // what the set first arrived in
}

type targetKey struct {
	set          attribute.Distinct
	cancellation cancellation
}

// targetFor finds or creates the series for a measurement. It caches them, so
// that Record neither filters nor allocates.
func (f *family) targetFor(set attribute.Set, from carrier, cancel cancellation) *target {
	key := targetKey{set.Equivalent(), cancel}
	// A Distinct is an unseeded hash, so collisions are easy to make. We therefore
	// compare the sets too, unless this one arrived in the same carrier as the cached
	// one.
	if t, ok := f.targets.Load(key); ok && (t.carrier.is(from) || t.set.Equals(&set)) {
		return t
	}
	t := f.newTarget(set, cancel)
	if attrs := attributes(set.ToSlice()); cloneSize(attrs) <= maxCachedSetBytes {
		// A series that exports the whole set has a clone of it already.
		if t.set, t.carrier = t.series.Payload(), weaken(from); !t.set.Equals(&set) {
			t.set = cloneSet(attrs)
		}
		f.cache(key, t)
	}
	return t
}

func (f *family) newTarget(set attribute.Set, cancel cancellation) *target {
	attrs := attributes(set.ToSlice())
	t := &target{isUpgrade: f.labeler.protocol == httpServer && attrs.httpStatus() == http.StatusSwitchingProtocols}
	if t.series = f.get(attrs, cancel); f.overall != nil {
		t.overall = &target{series: f.overall.get(set.ToSlice(), cancel), isUpgrade: t.isUpgrade}
	}
	return t
}

// cache stores t, and first empties the cache if it is full. The sets in real use
// return at once, and a flood of other sets cannot make it grow.
func (f *family) cache(key targetKey, t *target) {
	if n := f.targets.Size(); n >= minCachedSets && n/cachedSetsPerSeries >= f.config.MaxSeries {
		f.targets.Clear()
	}
	f.targets.LoadOrStore(key, t)
}

func (t *target) observe(v float64) {
	if t.isUpgrade {
		t.series.CountUntimed()
	} else {
		t.series.Observe(v)
	}
	if t.overall != nil {
		t.overall.observe(v)
	}
}
