package series

import (
	"math"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"

	"github.com/qewa-go/qewa/core"
)

func TestBadConfigNamesTheField(t *testing.T) {
	for want, c := range map[string]Config{
		"MaxSeries is -1":       {MaxSeries: -1},
		"IdleExpiry is -1s":     {IdleExpiry: -time.Second},
		"SlowThreshold is NaN":  {SlowThreshold: math.NaN()},
		"SlowThreshold is +Inf": {SlowThreshold: math.Inf(1)},
		"SlowThreshold is -1":   {SlowThreshold: -1},
	} {
		_, err := NewStore(c, nil, "")
		assert.ErrorContains(t, err, want)
	}
}

func TestPermanentSeriesOutliveTheCapAndTheExpiry(t *testing.T) {
	f := newFixture(t, Config{MaxSeries: 1, IdleExpiry: time.Second}.Permanent())
	f.get("2xx").Observe(1)
	f.get("5xx")
	for range 3 {
		assert.Equal(t, map[string]uint64{"2xx": 1, "5xx": 0}, f.counts())
		f.advance(time.Hour)
	}
}

func TestDifferingFieldSeesThroughDefaults(t *testing.T) {
	spelledOut := core.Options{Quantiles: []float64{0.99, 0.5, 0.9}, Window: time.Minute}
	for want, c := range map[string]Config{
		"":              {Options: spelledOut, MaxSeries: 2000},
		"Quantiles":     {Options: core.Options{Quantiles: []float64{0.5}}},
		"Window":        {Options: core.Options{Window: time.Hour}},
		"QuietWindow":   {Options: core.Options{QuietWindow: time.Hour}},
		"Now":           {Options: core.Options{Now: time.Now}},
		"MaxSeries":     {MaxSeries: 1},
		"IdleExpiry":    {IdleExpiry: time.Hour},
		"SlowThreshold": {SlowThreshold: 1},
	} {
		assert.Equal(t, want, c.DifferingField(Config{}))
		assert.Equal(t, want, Config{}.DifferingField(c))
	}
}
