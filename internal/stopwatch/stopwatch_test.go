package stopwatch

import (
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
)

func TestTheRealClock(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		clock := New(nil)
		start := clock.Now()
		time.Sleep(time.Hour)
		assert.Equal(t, time.Hour, clock.Now().Sub(start))
		assert.True(t, clock.Time(clock.Now()).Equal(time.Now()))
	})
}

func TestAReplacedClockMayStartAnywhereAndGoBack(t *testing.T) {
	for _, now := range []time.Time{{}, time.Unix(1_700_000_000, 0)} {
		clock := New(func() time.Time { return now })
		start := clock.Now()
		now = now.Add(time.Second)
		assert.Equal(t, time.Second, clock.Now().Sub(start))
		now = now.Add(-time.Minute)
		assert.Zero(t, clock.Now().Sub(start))
	}
}
