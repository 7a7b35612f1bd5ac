package ending

import (
	"context"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
)

func TestClass(t *testing.T) {
	for _, c := range []struct {
		callerLeft         bool
		elapsed, remaining time.Duration
		want               string
	}{
		{false, time.Hour, NoDeadline, ""},
		{false, 999, 1, ""},
		{false, 1000, 0, "5xx"},
		{true, time.Hour, NoDeadline, "canceled"},
		{true, 899, 101, "canceled"},
		{true, 900, 100, "5xx"},
		{true, 0, -1, "5xx"},
	} {
		assert.Equal(t, c.want, Class(c.callerLeft, c.elapsed, c.remaining), "%+v", c)
	}
}

func TestOnlyACancelMeansThatTheCallerLeft(t *testing.T) {
	expired, cancelExpired := context.WithTimeout(t.Context(), 0)
	canceled, cancel := context.WithCancel(t.Context())
	cancelExpired()
	cancel()
	assert.False(t, CallerLeft(t.Context()))
	assert.False(t, CallerLeft(expired))
	assert.True(t, CallerLeft(canceled))
}
