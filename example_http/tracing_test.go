package main

import (
	"net/http"
	"net/http/httptest"
	"regexp"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestTheSlowestRequestIsAnExemplar(t *testing.T) {
	inBothModes(t, nil, func(t *testing.T, d *demo) {
		time.Sleep(5 * time.Second)
		synctest.Wait()
		r, w := httptest.NewRequest(http.MethodGet, "/metrics", nil), httptest.NewRecorder()
		r.Header.Set("Accept", "application/openmetrics-text;version=1.0.0")
		d.handler.ServeHTTP(w, r)

		find := func(pattern string) string {
			match := regexp.MustCompile(pattern).FindStringSubmatch(w.Body.String())
			require.NotNil(t, match, pattern)
			return match[1]
		}
		assert.Equal(t,
			find(overallMax+`\{.*"2xx"\} (\S+)`),
			find(`_overall_qewa_observed_seconds_total\{.*"2xx"\} \S+ # \{.*trace_id="[0-9a-f]{32}".*\} (\S+)`))
	})
}
