package otelqewa

import (
	"slices"
	"strings"

	"go.opentelemetry.io/otel/attribute"

	"github.com/qewa-go/qewa/internal/httplabel"
	"github.com/qewa-go/qewa/internal/naming"
	"github.com/qewa-go/qewa/internal/series"
)

const (
	// maxAttributes bounds memory, together with the series cap and the limit on a
	// value's length.
	maxAttributes = 32

	overflowKey   = "otel.metric.overflow"
	overflowLabel = "otel_metric_overflow"
	// renamePrefix is what Prometheus itself gives a label that clashes.
	renamePrefix = "exported_"
)

// labeler decides which series a measurement belongs to. It tells series apart as
// Prometheus would, because two that look alike there fail the whole scrape. So 200
// equals "200", "a.b" equals "a_b", and an empty value equals a missing attribute.
type labeler struct {
	convention // its keys are nil if every attribute is kept
	// addsRPCStatus is set if the status is kept too, whatever its key.
	addsRPCStatus bool
	filter        attribute.Filter
}

// labels describes one series. identity is its key in the store: label names and
// values, alternating. attrs are the attributes that it is exported with.
type labels struct {
	identity []string
	attrs    []attribute.KeyValue
}

func newLabeler(name string, s *settings) labeler {
	l := labeler{convention: conventions[strings.ToLower(name)], filter: s.filter}
	l.addsRPCStatus = l.protocol == rpc && s.keys == nil
	if s.keys != nil {
		l.keys = s.keys
	}
	return l
}

// labels returns the labels of the series that a measurement belongs to. It may
// change attrs.
func (l *labeler) labels(attrs attributes, cancel cancellation) labels {
	if attrs.text(overflowKey) == "true" { // the SDK hit its cardinality limit and discarded the real attributes
		return l.overflow()
	}
	if l.derive != nil {
		attrs = l.derive(attrs, cancel)
	}
	var isOutcome attribute.Filter
	if l.addsRPCStatus {
		isOutcome = attrs.rpcStatusFilter()
	}
	return l.export(slices.DeleteFunc(attrs, func(kv attribute.KeyValue) bool {
		listed := l.keys == nil || slices.Contains(l.keys, kv.Key) || isOutcome != nil && isOutcome(kv)
		return !listed || l.filter != nil && !l.filter(kv)
	}))
}

// needs reports whether key is one of the listed keys, or is needed to work out the
// status of an HTTP request or an RPC.
func (l *labeler) needs(key attribute.Key) bool {
	return slices.Contains(l.keys, key) || l.protocol != 0 && (isStatusKey(key) || key == errorTypeKey)
}

func (l *labeler) overflow() labels {
	if l.keys == nil {
		return labels{[]string{overflowLabel, "true"}, []attribute.KeyValue{attribute.Bool(overflowKey, true)}}
	}
	var attrs attributes
	for _, key := range l.keys {
		attrs = attrs.with(key, naming.OverflowValue)
	}
	return l.export(attrs)
}

func (l *labeler) export(attrs attributes) labels {
	type label struct {
		name, text string
		attr       attribute.KeyValue
	}
	all := make([]label, 0, 8)
	for _, kv := range attrs {
		key, name := exportedKey(kv.Key)
		value, text := exportedValue(kv.Value)
		// An empty route is kept, so that the labels are the same as promqewa's.
		if name != "" && (text != "" || l.protocol == httpServer && key == httplabel.RouteKey) {
			all = append(all, label{name, text, attribute.KeyValue{Key: key, Value: value}})
		}
	}
	slices.SortStableFunc(all, func(a, b label) int { return strings.Compare(a.name, b.name) })
	all = slices.CompactFunc(all, func(a, b label) bool { return a.name == b.name })
	all = all[:min(len(all), maxAttributes)]

	kept := labels{make([]string, 0, 2*len(all)), make([]attribute.KeyValue, 0, len(all))}
	for _, a := range all {
		kept.identity, kept.attrs = append(kept.identity, a.name, a.text), append(kept.attrs, a.attr)
	}
	return kept
}

// newSet returns the attribute set that a new series keeps. It takes the strings
// from the store's copy of the identity, because the caller's may be slices of a
// large request buffer.
func (l labels) newSet(identity []string) attribute.Set {
	for i, kv := range l.attrs {
		l.attrs[i].Key = attribute.Key(strings.Clone(string(kv.Key)))
		if kv.Value.Type() == attribute.STRING {
			l.attrs[i].Value = attribute.StringValue(identity[2*i+1])
		}
	}
	return attribute.NewSet(l.attrs...)
}

// labelsBefore returns the part of an identity whose names sort before name.
func labelsBefore(name string, identity []string) []string {
	n := 0
	for n < len(identity) && identity[n] < name {
		n += 2
	}
	return identity[:n]
}

// exportedValue keeps the type of a number or a bool, and makes the rest valid,
// bounded text.
func exportedValue(v attribute.Value) (value attribute.Value, text string) {
	if t := v.Type(); t == attribute.BOOL || t == attribute.INT64 || t == attribute.FLOAT64 {
		return v, v.String()
	}
	text = series.Repair(v.String())
	return attribute.StringValue(text), text
}

// exportedKey returns the key to export, which is renamed if it is reserved, and
// the label name that Prometheus will give it. Both are empty if the key is
// unusable.
func exportedKey(k attribute.Key) (exported attribute.Key, label string) {
	key := series.Repair(string(k))
	switch label = underscored(key); {
	case label == "" || label == "_":
		return "", ""
	case isReserved(key, label):
		return exportedKey(attribute.Key(renamePrefix + key))
	case label[0] <= '9':
		label = "key_" + label
	}
	return attribute.Key(key), series.Repair(label) // as the store would cut it
}

// isReserved reports whether we, an exporter or Prometheus set this label.
func isReserved(key, label string) bool {
	switch label {
	case naming.PercentileLabel, "quantile", "le", "job", "instance", overflowLabel:
		return true
	}
	return strings.HasPrefix(key, "__") || strings.HasPrefix(label, "otel_scope_")
}
