package stream

import (
	"crypto/sha256"
	"encoding/binary"
	"encoding/hex"
	"math"
)

// Source is where a public recording comes from.
type Source struct {
	Name, About string
	// Repository is on GitHub.
	Repository, Commit, Licence string
	// Fitted says that the tracker's constants were fitted on the recording. The
	// others are left out of the fit, so that they can judge it.
	Fitted bool
}

// Known reports whether s is a public recording's source.
func (s Source) Known() bool { return s.Name != "" }

// sources are found by fingerprint, because anyone's file can have any name.
var sources = map[string]Source{
	"277c9ea47c769d52": {"boutique_frontend_faults", "a demo shop with injected faults", "IntelligentDDS/Nezha", "d814010", "MIT", true},
	"ce766548fb2a72e7": {"cdn_cache", "a CDN's cache", "Florian-Spire/CDN-logs-caching", "2d4be26", "no licence stated", true},
	"70769fc174d662b1": {"haproxy_portal", "a quiet portal", "mpounsett/nagiosplugin", "ae86af0", "ZPL-2.1", true},
	"379427b8a77525a0": {"llm_inter_token", "gaps between a model's tokens", "IBM/LLM-performance-prediction", "3c66483", "CDLA-Permissive-2.0", true},
	"749e90dc7ff7a3a1": {"locust_bimodal_short", "a load test with timeouts", "simonsdave/analyze-restful-api-load-test-results", "4d620e3", "MIT", true},
	"544edebb5e4266de": {"msr_disk", "disk writes, traced by MSR Cambridge", "ggw5/RackCU-code", "1310a6c", "no licence stated", true},
	"d69546cfe575726d": {"postgres_pgbench_statements", "SQL under pgbench", "darold/pgbadger", "a1ad95a", "PostgreSQL", true},
	"0f7a4bd85a105a11": {"trainticket_delivery", "a testbed's five pods", "FudanSELab/DeepTraLog", "a37709e", "no licence stated", true},
	"bbd094f5aef94662": {"boutique_currency_delay", "a demo RPC, then delayed", "IntelligentDDS/Nezha", "d814010", "MIT", true},
	"c5890eda2719de63": {"genai_requests", "image generation", "alibaba/clusterdata", "7a6c496", "for research or study", false},
	"49637e1b16b2b37d": {"haproxy_news", "11 servers going into overload", "gforcada/haproxy_log_analysis", "42f392a", "GPL-3.0", false},
	"00aa39fba2d2e2df": {"jmeter_overload_short", "a load test into overload", "samiraKHALFAOUI/fsmicrogenerator-evaluation", "bb222d3", "Apache-2.0", false},
	"2cb2855ec21f2a93": {"lambda_invocations", "a serverless benchmark", "pacslab/serverless-performance-modeling", "4b88970", "MIT", false},
}

func sourceOf(requests []Request) Source { return sources[fingerprint(requests)] }

// fingerprint hashes the latencies in order of time, as whole nanoseconds, so
// it does not depend on how a file spells them.
func fingerprint(requests []Request) string {
	hash := sha256.New()
	var encoded [8]byte
	for _, r := range requests {
		binary.LittleEndian.PutUint64(encoded[:], uint64(math.Round(r.Latency*1e9)))
		hash.Write(encoded[:])
	}
	return hex.EncodeToString(hash.Sum(nil)[:8])
}
