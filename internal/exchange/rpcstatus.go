package exchange

import (
	"bytes"
	"encoding/json"
	"math"
	"net/http"
	"slices"
	"strings"

	"github.com/qewa-go/qewa/internal/httplabel"
)

// These functions find a gRPC status wherever a protocol puts it, and return its
// status class. A status that is missing or malformed fails the call for the
// client, so it is a server error.

const statusKey = "Grpc-Status"

func statusClass(status string) string {
	code, ok := parseNumber(status)
	if !ok {
		return httplabel.ServerError
	}
	return httplabel.GRPCStatusClass(uint32(min(code, math.MaxUint32)))
}

// headerValue looks a key up whatever its case. Keys are not always canonical:
// Header.Set leaves one with [http.TrailerPrefix] as it is, and a handler may
// write to the map directly.
func headerValue(header http.Header, key string) string {
	if values, ok := header[key]; ok {
		return first(values)
	}
	for k, values := range header {
		if len(k) == len(key) && strings.EqualFold(k, key) {
			return first(values)
		}
	}
	return ""
}

func declaresStatusTrailer(header http.Header) bool {
	for _, list := range header["Trailer"] {
		for key := range strings.SplitSeq(list, ",") {
			if strings.EqualFold(strings.TrimSpace(key), statusKey) {
				return true
			}
		}
	}
	return false
}

// trailerClass returns the class of the status in the trailers. net/http sends
// a key as a trailer if it has [http.TrailerPrefix], or was declared before the
// headers went out.
func trailerClass(header http.Header, isDeclared bool) string {
	status := headerValue(header, http.TrailerPrefix+statusKey)
	if status == "" && isDeclared {
		status = first(header[statusKey])
	}
	return statusClass(status)
}

func grpcWebClass(trailers []byte) string {
	for line := range bytes.Lines(trailers) {
		if name, value, _ := bytes.Cut(line, []byte(":")); bytes.EqualFold(name, []byte(statusKey)) {
			return statusClass(string(bytes.TrimSpace(value)))
		}
	}
	return httplabel.ServerError
}

// connectCodes are Connect's names for the gRPC codes from 1 on.
var connectCodes = []string{
	"canceled", "unknown", "invalid_argument", "deadline_exceeded", "not_found", "already_exists",
	"permission_denied", "resource_exhausted", "failed_precondition", "aborted", "out_of_range",
	"unimplemented", "internal", "unavailable", "data_loss", "unauthenticated",
}

func connectClass(endOfStream []byte) string {
	var end struct{ Error *struct{ Code string } }
	if json.Unmarshal(endOfStream, &end) != nil {
		return httplabel.ServerError
	}
	if end.Error == nil {
		return httplabel.Success
	}
	if i := slices.Index(connectCodes, end.Error.Code); i >= 0 {
		return httplabel.GRPCStatusClass(uint32(i + 1))
	}
	return httplabel.ServerError
}
