package otelqewa

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"go.opentelemetry.io/otel/sdk/metric/exemplar"
)

// Every reader's copy is offered each value, so a second feeder would count one twice.
func TestCopyThatLosesTheRaceToFeedStaysOut(t *testing.T) {
	var s stream
	s.feeds.Store(true)
	winner, loser := new(streamCopy), new(streamCopy)
	feeds := func(t *streamCopy) bool {
		_, ok := s.accept(t, exemplar.NewValue(1.0))
		return ok
	}
	assert.True(t, feeds(winner))
	assert.Same(t, winner, loser.claimFeeder(&s.ofFloat64)) // The loser saw no feeder, and stalled until now.
	assert.True(t, feeds(winner))
	assert.False(t, feeds(loser))
}
