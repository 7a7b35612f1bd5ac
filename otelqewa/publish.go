package otelqewa

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"sync"
	"sync/atomic"

	"go.opentelemetry.io/otel"
	"go.opentelemetry.io/otel/attribute"
	"go.opentelemetry.io/otel/metric"

	"github.com/qewa-go/qewa/internal/naming"
)

// publication is a family's observable instruments on one meter. One callback
// serves them all, so that a series' points come from one snapshot.
type publication struct {
	gauges      *Gauges
	family      *family
	instruments [len(kinds)]metric.Observable
	ledger      ledger

	// ownsInstruments is set once we know that this publication created the
	// instruments. A second publication must stay silent, because the SDK would add
	// up what both report for a counter.
	ownsInstruments atomic.Bool
	reportDuplicate sync.Once
}

func (g *Gauges) publish(f *family, meter metric.Meter) {
	if g.usesProducer.Load() {
		return
	}
	p := &publication{gauges: g, family: f, ledger: ledger{byReader: map[uintptr]map[counterID]ledgerEntry{}}}
	// These callbacks run only if we are the first to create the instruments, because
	// a meter ignores the callbacks of a repeated creation. They run before the one
	// that is given to RegisterCallback.
	claimFloat := metric.WithFloat64Callback(func(context.Context, metric.Float64Observer) error { p.ownsInstruments.Store(true); return nil })
	claimInt := metric.WithInt64Callback(func(context.Context, metric.Int64Observer) error { p.ownsInstruments.Store(true); return nil })

	var errs [len(kinds)]error
	for i, k := range kinds {
		d := f.describe(k)
		switch unit, help := metric.WithUnit(d.unit), metric.WithDescription(d.description); {
		case !k.IsCounter:
			p.instruments[i], errs[i] = meter.Float64ObservableGauge(d.name, unit, help, claimFloat)
		case k.HasUnit:
			p.instruments[i], errs[i] = meter.Float64ObservableCounter(d.name, unit, help, claimFloat)
		default:
			p.instruments[i], errs[i] = meter.Int64ObservableCounter(d.name, unit, help, claimInt)
		}
	}
	// The SDK's instruments work despite an error, such as a name that is too long.
	_, err := meter.RegisterCallback(p.collect, p.instruments[:]...)
	if err = errors.Join(append(errs[:], err)...); err != nil {
		otel.Handle(fmt.Errorf("otelqewa: publishing the gauges of %q: %w", f.name, err))
	}
}

// collect never returns an error, which would make a reader skip its export.
func (p *publication) collect(_ context.Context, o metric.Observer) error {
	observe := func(pt point) {
		switch instrument := p.instruments[slices.Index(kinds[:], pt.kind)].(type) {
		case metric.Float64Observable:
			o.ObserveFloat64(instrument, pt.value, metric.WithAttributeSet(pt.attrs))
		case metric.Int64Observable:
			o.ObserveInt64(instrument, int64(pt.value), metric.WithAttributeSet(pt.attrs))
		}
	}
	switch {
	case p.gauges.usesProducer.Load():
	case !p.ownsInstruments.Load():
		p.reportDuplicate.Do(func() {
			otel.Handle(fmt.Errorf("otelqewa: the gauges of %q are on this provider already, so a second copy is not exported; "+
				"connect only one Gauges to a provider, and only once", p.family.name))
		})
	case p.family.config.IdleExpiry == 0:
		p.family.collect(observe)
	default:
		p.ledger.collect(p.family, readerOf(o), observe)
	}
	return nil
}

// ledger keeps a reader from seeing a counter fall, which would give a negative
// delta.
//
// The SDK computes a delta by subtracting the value that the reader saw last, and
// forgets that value only when a collection lacks the series. But between two
// collections of one reader, another reader can expire a series, and new traffic
// can restart it from zero. The ledger then adds the old total to what the first
// reader sees.
type ledger struct {
	mu       sync.Mutex
	byReader map[uintptr]map[counterID]ledgerEntry
}

type counterID struct {
	kind  *naming.Kind
	attrs attribute.Distinct
}

type ledgerEntry struct {
	series            *storedSeries
	carried, exported float64
}

// collect is f.collect for one reader. It forgets the counters that are gone.
func (l *ledger) collect(f *family, reader uintptr, emit func(point)) {
	l.mu.Lock()
	defer l.mu.Unlock()
	previous := l.byReader[reader]
	current := make(map[counterID]ledgerEntry, len(previous))
	f.collect(func(p point) {
		if p.kind.IsCounter {
			id := counterID{p.kind, p.attrs.Equivalent()}
			e := previous[id]
			if e.series != p.series {
				e.series, e.carried = p.series, e.exported
			}
			e.exported = min(e.carried+p.value, math.MaxFloat64)
			current[id], p.value = e, e.exported
		}
		emit(p)
	})
	l.byReader[reader] = current
}
