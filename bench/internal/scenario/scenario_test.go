package scenario

import (
	"math"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/qewa-go/qewa/internal/stream"
)

func TestTruthSplitsTheRequests(t *testing.T) {
	const rate, seconds = 40, 3000
	scenarios := All()
	for _, incident := range Incidents() {
		scenarios = append(scenarios, incident.Scenario)
	}
	for _, scenario := range scenarios {
		t.Run(scenario.Name, func(t *testing.T) {
			s := scenario.Generate(rate, seconds, 0)
			assert.InEpsilon(t, rate*seconds, len(s.Requests), 0.02)
			for i, q := range stream.Quantiles {
				// With ties, q lies between the shares below the truth and up to it.
				var below, upTo float64
				for _, r := range s.Requests {
					truth := s.Checkpoints[int(r.At)].Truth[i]
					if r.Latency < truth*(1-1e-6) {
						below++
					}
					if r.Latency <= truth*(1+1e-6) {
						upTo++
					}
				}
				n, tolerance := float64(len(s.Requests)), 0.08*(1-q)
				if scenario.stall > 0 {
					tolerance *= 2.5
				}
				assert.Less(t, below/n, q+tolerance)
				assert.Greater(t, upTo/n, q-tolerance)
			}
		})
	}
}

func TestStallsComeInSpells(t *testing.T) {
	s := Scenario{shapeAt: always(mix{constant(1), constant(2), 0.2}), stall: 1}.Generate(100, 1000, 0)
	var changes float64
	for i := range s.Requests[1:] {
		changes += math.Abs(s.Requests[i+1].Latency - s.Requests[i].Latency)
	}
	assert.InEpsilon(t, 2*1000/5, changes, 0.2, "a stall and a calm spell take 5 s together")
}

func TestSeedDecidesTheStream(t *testing.T) {
	scenario := All()[0]
	assert.Equal(t, scenario.Generate(5, 10, 1), scenario.Generate(5, 10, 1))
	assert.NotEqual(t, scenario.Generate(5, 10, 1).Requests, scenario.Generate(5, 10, 2).Requests)
}
