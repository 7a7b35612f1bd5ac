package otelqewa

import (
	"math"
	"math/big"
	"path"
	"regexp"
	"slices"
	"strings"
	"testing"
	"unicode/utf8"

	"github.com/prometheus/otlptranslator"
	"github.com/stretchr/testify/require"
	"go.opentelemetry.io/otel/attribute"

	"github.com/qewa-go/qewa/internal/httplabel"
	"github.com/qewa-go/qewa/internal/naming"
	"github.com/qewa-go/qewa/internal/series"
)

// The translator is the one that OpenTelemetry's exporter and Prometheus use.
func FuzzExportedKey(f *testing.F) {
	for _, key := range []string{
		"", "_", "__", "日本", "a.b", "a..b_", "1", ".1", "é1", "k\xff", "le", "job", "percentile", "exported.le", "__name__", "._a",
		"otel.scope.name", "otel.metric.overflow", "@[`{/:", strings.Repeat("9", 256), "__" + strings.Repeat("€", 100) + "a",
	} {
		f.Add(key)
	}
	f.Fuzz(func(t *testing.T, key string) {
		require.Equal(t, separators.ReplaceAllLiteralString(key, "_"), underscored(key))
		exported, label := exportedKey(attribute.Key(key))
		want, err := (&otlptranslator.LabelNamer{}).Build(string(exported))
		if label == "" {
			require.Empty(t, exported)
			require.NotRegexp(t, `[a-zA-Z0-9]`, series.Repair(key))
			return
		}
		require.NoError(t, err)
		require.Equal(t, want[:min(len(want), series.MaxValueBytes)], label)
		require.NotRegexp(t, `^(__|otel_scope_|(percentile|quantile|le|job|instance|otel_metric_overflow)$)`, want)
		require.True(t, utf8.ValidString(string(exported)) && len(exported) <= series.MaxValueBytes)

		again, sameLabel := exportedKey(exported) // a Reader may be given what was exported
		require.Equal(t, [2]string{string(exported), label}, [2]string{string(again), sameLabel})
	})
}

// instrumentName is the syntax that the specification allows.
var instrumentName = regexp.MustCompile(`^[A-Za-z][A-Za-z0-9_./-]{0,254}$`)

func prometheusNames(t *testing.T, d descriptor) (names []string) {
	namer := otlptranslator.NewMetricNamer("", otlptranslator.UnderscoreEscapingWithSuffixes)
	for _, k := range kinds {
		described := d.describe(k)
		m := otlptranslator.Metric{Name: described.name, Unit: described.unit, Type: otlptranslator.MetricTypeGauge}
		if k.IsCounter {
			m.Type = otlptranslator.MetricTypeMonotonicCounter
		}
		name, err := namer.Build(m)
		require.NoError(t, err)
		names = append(names, name)
	}
	return names
}

// Two series with one name fail a scrape, so two histograms whose series could
// collide must have the same stem. The fuzzed names share their start, or they
// would hardly ever collide.
func FuzzHistogramNames(f *testing.F) {
	units := []string{"s", "ms", "seconds", "By", "By/s", "1", "%", "{row}", ""}
	for i, ends := range [][2]string{
		{"", "_seconds"}, {".b", "_b"}, {".total.b", ".b"}, {"_bytes", "/bytes"}, {"_seconds_seconds", "_seconds"},
		{"", ".qewa"}, {".qewa.max", ""}, {"seconds", "-"}, {"_milliseconds", ".Total"}, {"_ratio", "_percent"},
	} {
		f.Add("a", ends[0], ends[1], uint8(0), uint8(0))
		f.Add("a", ends[0], ends[1], uint8(i), uint8(i+1))
	}
	f.Fuzz(func(t *testing.T, start, end, otherEnd string, unit, otherUnit uint8) {
		a := descriptor{name: start + end, unit: units[int(unit)%len(units)]}
		b := descriptor{name: start + otherEnd, unit: units[int(otherUnit)%len(units)]}
		base := baseName(a.name, a.unit)
		if cut, isPrefix := strings.CutPrefix(a.name, base); !isPrefix || cut != "" {
			require.NotEmpty(t, base)
			require.Regexp(t, `^[^a-zA-Z0-9](seconds|milliseconds|bytes)$`, cut)
			require.Equal(t, naming.LookUpUnit(a.unit).Word, cut[1:])
		}
		if !instrumentName.MatchString(a.name) || !instrumentName.MatchString(b.name) {
			return
		}
		names := prometheusNames(t, a)
		if counterStem(a) != counterStem(b) {
			names = append(names, prometheusNames(t, b)...)
		}
		require.Equal(t, slices.Sorted(slices.Values(names)), slices.Compact(slices.Sorted(slices.Values(names))))
	})
}

func FuzzInstrumentPattern(f *testing.F) {
	for _, pattern := range []string{"", "*", "?", "db.*.duration", "DB.???ent*", "a/b-c", "a?*?", "db.+", "^db$", `a\*`, "[a]", "*\n"} {
		for _, name := range []string{"a", "a/b-c", "db.client.duration", "dbxclientxduration"} {
			f.Add(pattern, name)
		}
	}
	// path.Match has the same wildcards, except that they stop at a slash.
	plain := func(text string) string { return strings.ReplaceAll(strings.ToLower(text), "/", "|") }
	f.Fuzz(func(t *testing.T, pattern, name string) {
		c, err := newConfig([]Option{WithInstrument(pattern)})
		if pattern == "" || strings.Trim(pattern, "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789_./-*?") != "" {
			require.ErrorContains(t, err, "instrument pattern")
			return
		}
		require.NoError(t, err)
		if instrumentName.MatchString(name) {
			want, err := path.Match(plain(pattern), plain(name))
			require.NoError(t, err)
			require.Equal(t, want, c.settingsFor(name, "By") != nil)
		}
	})
}

// classesOf returns the classes of a server and of a client whose request was not canceled.
func classesOf(status string, hasError bool) (server, client string) {
	n, isNumber := new(big.Int).SetString(status, 10)
	isBelow := func(limit int64) bool { return n.Cmp(big.NewInt(limit)) < 0 }
	switch none := !isNumber || n.Sign() == 0 || isBelow(math.MinInt32) || !isBelow(math.MaxInt32+1); {
	case hasError && (none || isBelow(400)):
		return "5xx", "error"
	case none:
		return "", "error"
	case isBelow(100) || !isBelow(500):
		return "5xx", "5xx"
	}
	class := n.String()[:1] + "xx"
	return class, class
}

func FuzzHTTPStatus(f *testing.F) {
	for _, status := range []string{
		"", "0", "99", "100", "200", "399", "400", "499", "500", "600", "-200", "+204", "0404", "2e2", " 200", "OK",
		"4294967496", "20000000000000000000x",
	} {
		f.Add(status, "", false)
		f.Add(status, "timeout", true)
	}
	f.Fuzz(func(t *testing.T, status, errorType string, hasOldKey bool) {
		key := attribute.Key("http.response.status_code")
		if hasOldKey {
			key = "http.status_code"
		}
		class := func(derive func(attributes, cancellation) attributes, end cancellation) string {
			return derive(attributes{key.String(status), attribute.String(errorTypeKey, errorType)}, end).text(httplabel.StatusClassKey)
		}
		server, client := classesOf(status, errorType != "")
		require.Equal(t, server, class(deriveHTTPServer, notCanceled))
		require.Equal(t, client, class(deriveHTTPClient, notCanceled))
		require.Equal(t, client, class(deriveHTTPClient, canceledMaybeAnswered))
		require.Equal(t, strings.Replace(client, "error", "canceled", 1), class(deriveHTTPClient, canceledUnanswered))
		for _, end := range []cancellation{canceledMaybeAnswered, canceledUnanswered} {
			require.Equal(t, server != "", class(deriveHTTPServer, end) != "", "a cancel neither gives a class nor takes it away")
		}
	})
}

func FuzzRPCStatus(f *testing.F) {
	for _, key := range []string{"rpc.status_code", "rpc.grpc.status_code", "rpc.jsonrpc.error_code", "http.status_code", "rpc.status_codes", ""} {
		for _, status := range []string{"", "OK", "12", "120", "-32601", "Unimplemented"} {
			f.Add(key, status, "")
			f.Add(key, status, "UNIMPLEMENTED")
		}
	}
	statusKey := regexp.MustCompile(`(?s)^rpc\.(.*\.)?(status|error)_code$`)
	noSuchMethod := regexp.MustCompile(`^(12|-32601|(?i:unimplemented))$`)
	l := newLabeler("rpc.server.call.duration", &settings{})

	f.Fuzz(func(t *testing.T, key, status, errorType string) {
		if slices.Contains([]string{rpcMethodKey, errorTypeKey, overflowKey}, key) {
			return
		}
		got := attributes(l.labels(attributes{
			attribute.String(key, status), attribute.String(rpcMethodKey, "Get"), attribute.String(errorTypeKey, errorType),
		}, notCanceled).attrs)
		wantMethod := "Get"
		if !statusKey.MatchString(key) {
			key, status = errorTypeKey, errorType
		}
		if noSuchMethod.MatchString(status) {
			wantMethod = httplabel.OtherMethod
		}
		exported, _ := exportedKey(attribute.Key(key))
		want := attributes{attribute.String(rpcMethodKey, wantMethod), exported.String(series.Repair(status))}
		require.ElementsMatch(t, slices.DeleteFunc(want, func(kv attribute.KeyValue) bool { return kv.Value.AsString() == "" }), got)
	})
}
