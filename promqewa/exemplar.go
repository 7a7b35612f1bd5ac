package promqewa

import (
	"slices"
	"strings"
	"time"
	"unicode/utf8"

	"github.com/prometheus/client_golang/prometheus"
	dto "github.com/prometheus/client_model/go"
	"google.golang.org/protobuf/proto"
	"google.golang.org/protobuf/types/known/timestamppb"

	"github.com/qewa-go/qewa/internal/series"
)

// wantsExemplar reports whether any of the series, which have just observed v, would
// keep it. Only then is it worth asking for labels.
func wantsExemplar(v float64, now time.Time, all ...*storedSeries) bool {
	return slices.ContainsFunc(all, func(s *storedSeries) bool { return !s.Payload().isSummary && s.WantsExemplar(v, now) })
}

// keepExemplar offers v as an exemplar to each of the series. They share one
// copy of the labels.
func keepExemplar(v float64, now time.Time, labels prometheus.Labels, all ...*storedSeries) {
	if copies := copyIfValid(labels); len(copies) > 0 {
		for _, s := range all {
			s.KeepExemplar(v, now, copies)
		}
	}
}

// copyIfValid returns a copy of the labels sorted by name, or nil if they could
// fail a scrape. A client may have made them very long, so it checks their
// length before it reads them.
func copyIfValid(labels prometheus.Labels) []series.Label {
	room := prometheus.ExemplarMaxRunes
	for name, value := range labels {
		if len(name)+len(value) > room*utf8.UTFMax || !isLegacyLabelName(name) || !utf8.ValidString(value) || strings.ContainsRune(value, 0) {
			return nil
		}
		if room -= len(name) + utf8.RuneCountInString(value); room < 0 {
			return nil
		}
	}
	copies := make([]series.Label, 0, len(labels))
	for name, value := range labels {
		if value != "" { // Prometheus drops such a label, and an exemplar with no labels is useless.
			copies = append(copies, series.Label{Name: strings.Clone(name), Value: strings.Clone(value)})
		}
	}
	slices.SortFunc(copies, func(a, b series.Label) int { return strings.Compare(a.Name, b.Name) })
	return copies
}

// isLegacyLabelName reports whether Prometheus 2 accepts name. For such a
// scraper, the encoder escapes other names in a series' labels, but not in an
// exemplar's.
func isLegacyLabelName(name string) bool {
	for i, c := range []byte(name) {
		if isLetter := 'a' <= c && c <= 'z' || 'A' <= c && c <= 'Z' || c == '_'; !isLetter && (i == 0 || c < '0' || c > '9') {
			return false
		}
	}
	return name != "" && !strings.HasPrefix(name, "__")
}

// encodeExemplar builds a new message for each scrape, because the caller of
// Gather may modify it.
func encodeExemplar(e *series.Exemplar) *dto.Exemplar {
	if e == nil {
		return nil
	}
	encoded := &dto.Exemplar{Value: proto.Float64(e.Value)}
	// A replaced clock can give a time that the encoders would fail the scrape for.
	if at := timestamppb.New(e.Time); at.IsValid() {
		encoded.Timestamp = at
	}
	for _, label := range e.Labels {
		encoded.Label = append(encoded.Label, &dto.LabelPair{Name: &label.Name, Value: &label.Value})
	}
	return encoded
}
