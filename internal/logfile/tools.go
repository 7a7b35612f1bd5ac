package logfile

import (
	"regexp"
	"strings"
	"time"
)

// tool is what is known of a program that writes a JSON line for each request.
type tool struct {
	name string
	// wrote reports whether a line is this tool's record of a request.
	wrote func(*object) bool
	// timeKeys and latencyKeys are the usual keys, the best first. If a line has
	// none of them, the time is found by its name, and the user is asked for the latency.
	timeKeys, latencyKeys []string
	// logsStarts says that a time is the start of the request unless its key says "end".
	logsStarts  bool
	latencyUnit time.Duration
	durations   durationStyle
}

var tools = []*tool{
	{
		// Caddy writes the line when the request is over. Its reverse proxy and its
		// error log have a duration too, under other loggers.
		name: "Caddy",
		wrote: func(o *object) bool {
			return strings.HasPrefix(o.get("logger"), "http.log.access") || o.get("msg") == "handled request" && o.has("request.uri") && o.has("ts")
		},
		timeKeys: []string{"ts"}, latencyKeys: []string{"duration", "latency"}, durations: caddyDurations,
	},
	{
		// Traefik's "time" is the end, but in whole seconds. OriginDuration leaves out
		// the time spent in Traefik itself.
		name: "Traefik",
		wrote: func(o *object) bool {
			return o.has("Duration") && o.firstOf("StartUTC", "StartLocal", "OriginDuration", "DownstreamStatus") != ""
		},
		timeKeys: []string{"StartUTC", "StartLocal", "time"}, latencyKeys: []string{"Duration"}, latencyUnit: time.Nanosecond,
	},
	{
		// Envoy's keys are chosen by its user. These are Istio's and Envoy Gateway's,
		// which most others copy. They hold %START_TIME% and %DURATION%. Other programs
		// have an upstream_cluster too, so that key is not enough.
		name: "Envoy",
		wrote: func(o *object) bool {
			isEnvoy := o.firstOf("response_flags", "response_code_details") != "" ||
				o.has("upstream_cluster") && o.firstOf("start_time", "response_code", "upstream_service_time") != "" ||
				o.has("start_time") && o.has("response_code") && o.firstOf("upstream_host", "bytes_received", "upstream_service_time") != ""
			// A proxied TCP connection is logged in the same form, and may last for hours.
			isConnection := isEnvoy && o.get("response_code") == "0" && o.has("method") && isMissing(o.get("method")) && isMissing(o.get("protocol"))
			return isEnvoy && !isConnection && !isFromSlog(o)
		},
		timeKeys: []string{"start_time"}, latencyKeys: []string{"duration", "duration_ms", "total_duration"}, logsStarts: true, latencyUnit: time.Millisecond,
	},
	{
		// k6 writes a line for each of its many metrics, dated to the request's end.
		name: "k6",
		wrote: func(o *object) bool {
			return strings.HasSuffix(o.get("metric"), "_req_duration") && o.get("type") == "Point"
		},
		timeKeys: []string{"data.time"}, latencyKeys: []string{"data.value"}, latencyUnit: time.Millisecond,
	},
}

// unknownTool stands for any other program.
var unknownTool = &tool{}

func toolOf(o *object) *tool {
	for _, t := range tools {
		if t.wrote(o) {
			return t
		}
	}
	return unknownTool
}

// isFromSlog knows log/slog by its three keys and its levels in capitals.
func isFromSlog(o *object) bool {
	level := o.get("level")
	return level != "" && level == strings.ToUpper(level) && !startsAsNumber(level) && o.has("time") && o.has("msg")
}

// nginxSeconds matches a time as nginx writes it, which is in seconds with three decimals.
var nginxSeconds = regexp.MustCompile(`^\d+\.\d{3}$`)

// isFromNginx knows a log whose keys are named after nginx's variables. It is not
// among the tools, because its lines need not all have the same keys.
func isFromNginx(o *object) bool {
	return nginxSeconds.MatchString(o.get("request_time")) &&
		o.firstOf("upstream_response_time", "time_local", "time_iso8601", "msec", "body_bytes_sent", "remote_addr") != ""
}

// latencyPairs are keys between which the user need not choose.
var latencyPairs = []struct{ better, worse string }{
	{"request_time", "upstream_response_time"}, // In nginx, the second is a part of the first.
	{"latency_human", "latency"},               // Echo writes one value twice, the first time with its unit.
}

// isCaddysOwn reports whether a line is one of Caddy's messages about its own work
// on a request, such as a round trip to an upstream or an error.
func isCaddysOwn(o *object) bool {
	logger := o.get("logger")
	return strings.HasPrefix(logger, "http.handlers.") || strings.HasPrefix(logger, "http.log.error")
}
