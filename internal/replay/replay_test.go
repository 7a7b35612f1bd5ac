package replay

import (
	"maps"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/qewa-go/qewa/internal/stream"
)

func TestIncreaseAcrossARescale(t *testing.T) {
	earlier := Buckets{ExponentialBucket(1, 1, 3), ExponentialBucket(1, 2, 4), ExponentialBucket(1, 3, 5)}
	now := Buckets{ExponentialBucket(0, 1, 8), ExponentialBucket(0, 2, 7)}
	assert.Equal(t, Buckets{{1, 2, 1, true}, {2, 4, 2, true}}, now.since(earlier))
}

func TestBeforeEachHasNotSeenTheRequest(t *testing.T) {
	readings := maps.Collect(Tracker.Settings[0].BeforeEach([]stream.Request{{At: 0, Latency: 1}, {At: 1, Latency: 5}, {At: 1000, Latency: 9}}))
	assert.Equal(t, map[int]stream.Reading{1: {1, 1, 1}}, readings)
}
