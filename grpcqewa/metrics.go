package grpcqewa

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	"github.com/qewa-go/qewa/internal/httplabel"
	"github.com/qewa-go/qewa/internal/registration"
	"github.com/qewa-go/qewa/internal/stopwatch"
	"github.com/qewa-go/qewa/promqewa"
)

// otherMethod replaces a method name that a remote client may have made up, so
// that clients cannot create series.
const otherMethod = "/" + httplabel.OtherMethod + "/" + httplabel.OtherMethod

// metrics is what a server's and a client's metrics have in common.
type metrics struct {
	collector *collector
	skip      func(fullMethod string) bool
	exemplar  func(context.Context) prometheus.Labels
	clock     stopwatch.Clock
}

func newMetrics(s side, reg prometheus.Registerer, options []Option) (metrics, error) {
	config, err := newConfig(options)
	if err != nil {
		return metrics{}, err
	}
	c, err := registration.RegisterOrShare(reg, newCollector(s, config.store), "the metrics")
	if err != nil {
		return metrics{}, fmt.Errorf("grpcqewa: %w", err)
	}
	return metrics{collector: c, skip: config.skip, exemplar: config.exemplar, clock: stopwatch.New(config.store.Now)}, nil
}

// Method returns a reader for the quantiles of the calls with one service,
// method and status class. The arguments are the label values, such as
// "shop.Cart", "Add" and "2xx". The method need not have had a call yet, and no
// series is created.
//
// Unlike the exported counter, the Count of a snapshot leaves out streams.
func (m *metrics) Method(service, method, statusClass string) promqewa.Reader {
	return m.collector.byMethod.Reader(service, method, statusClass)
}

// Overall returns a reader for the quantiles of all calls of one status class,
// whatever their method. The class is "2xx", "4xx", "5xx" or "canceled".
func (m *metrics) Overall(statusClass string) promqewa.Reader {
	return m.collector.overall.Reader(statusClass)
}

func (m *metrics) skips(fullMethod string) bool { return m.skip != nil && m.skip(fullMethod) }

func (m *metrics) since(start stopwatch.Instant) time.Duration { return m.clock.Now().Sub(start) }

func (m *metrics) recordUnary(ctx context.Context, fullMethod, class string, elapsed time.Duration) {
	var exemplar func() prometheus.Labels
	if m.exemplar != nil {
		// Both series may want the labels. sync.OnceValue would allocate on every call.
		var labels prometheus.Labels
		var isKnown bool
		exemplar = func() prometheus.Labels {
			if !isKnown {
				labels, isKnown = m.exemplar(ctx), true
			}
			return labels
		}
	}
	for _, s := range m.seriesFor(fullMethod, class) {
		s.ObserveWithExemplarFunc(elapsed.Seconds(), exemplar)
	}
}

func (m *metrics) recordStream(fullMethod, class string) {
	for _, s := range m.seriesFor(fullMethod, class) {
		s.CountUntimed()
	}
}

func (m *metrics) seriesFor(fullMethod, class string) [2]promqewa.Series {
	service, method := splitMethod(fullMethod)
	return [...]promqewa.Series{
		m.collector.byMethod.WithLabelValues(service, method, class),
		m.collector.overall.WithLabelValues(class),
	}
}

// splitMethod cuts "/shop.Cart/Add" at the last slash, as a gRPC server does.
func splitMethod(fullMethod string) (service, method string) {
	name := strings.TrimPrefix(fullMethod, "/")
	slash := strings.LastIndexByte(name, '/')
	return name[:max(slash, 0)], name[slash+1:]
}

// classOf returns the status class of a call that ends with err.
func classOf(err error) string { return httplabel.GRPCStatusClass(uint32(codeOf(err))) }

// codeOf returns the code that gRPC sends for a handler's error. status.FromError
// would format and copy the message, which may quote a whole request.
func codeOf(err error) codes.Code {
	if err == nil {
		return codes.OK
	}
	var known interface{ GRPCStatus() *status.Status }
	switch {
	case errors.As(err, &known) && known.GRPCStatus() != nil:
		return known.GRPCStatus().Code()
	case errors.Is(err, context.DeadlineExceeded):
		return codes.DeadlineExceeded
	case errors.Is(err, context.Canceled):
		return codes.Canceled
	}
	return codes.Unknown
}
