package main

import (
	"math"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/qewa-go/qewa/dashboards/internal/fleetsim"
)

// An instance is what the rules know of one process.
type instance struct {
	// weight is the number of requests in the time that max covers.
	weight float64
	gauges fleetsim.Quantiles
	max    float64
}

// rememberedWeight is the weight of an instance without recent requests, in a
// fleet that has few. Such an instance has no maximum.
const rememberedWeight = 0.3

// A mixture is the model that the rules solve, as the tests' oracle.
type mixture []instance

// tails are the shares of requests above p50, p90 and p99.
var tails = fleetsim.Quantiles{0.5, 0.1, 0.01}

// above estimates how many of the instance's requests took longer than x, for
// the search of the k-th percentile.
//
// Write that share as 0.1^(z³). For a log-normal latency, z is very nearly a
// straight line in ln x (Wilson and Hilferty's cube root), so two gauges fix it.
// The line through p90 and p99 serves only the search for p99: on a quiet
// instance both are the maximum, and that cliff would pull the fleet's p90 down.
//
// The search for p50 takes a log-logistic curve through p50 and p90 instead. It is
// as close there, and takes fewer operations.
func (in instance) above(x float64, k int) float64 {
	z := func(k int) float64 { return math.Cbrt(-math.Log10(tails[k])) }
	line := 0
	if k == 2 && x > in.gauges[1] {
		line = 1
	}
	gap := max(math.Log((in.gauges[line+1]+1e-9)/(in.gauges[line]+1e-9)), 0.001)
	if k == 0 {
		return in.weight / (1 + 9*math.Pow(x/in.gauges[1], math.Log(9)/gap))
	}
	at := z(1) + (z(line+1)-z(line))/gap*math.Log(x/in.gauges[1])
	count := in.weight * math.Pow(0.1, math.Pow(max(at, 0), 3))
	// One request did take as long as the maximum. In a fleet of quiet instances,
	// the maxima are most of the tail.
	switch {
	case x > in.max:
		return count
	case k == 1:
		return max(count, 1)
	}
	// Where the model expects about one, knowing of one makes a second likelier.
	return math.Cbrt(count*count*count + 1)
}

// bounds returns the range in which the k-th percentile is sought.
func (m mixture) bounds(k int) (low, high float64) {
	low = math.Inf(1)
	for _, in := range m {
		low, high = min(low, in.gauges[k]), max(high, in.gauges[k])
	}
	if low == 0 {
		low = high / 1000
	}
	return low, high
}

func (m mixture) quantiles() fleetsim.Quantiles { return m.solve(1) }

// solutions returns the least and the greatest answer. They differ where the
// count above x is flat at its target, as between two maxima of 20 requests.
func (m mixture) solutions() (least, greatest fleetsim.Quantiles) {
	return m.solve(1 + 1e-6), m.solve(1 - 1e-6)
}

// solve finds where the shares of requests above are scale times the tails.
func (m mixture) solve(scale float64) (result fleetsim.Quantiles) {
	for k, tail := range tails {
		low, high := m.bounds(k)
		for high > low*(1+1e-9) {
			x, excess := math.Sqrt(low*high), 0.0
			for _, in := range m {
				excess += in.above(x, k) - scale*tail*in.weight
			}
			if excess > 0 {
				low = x
			} else {
				high = x
			}
		}
		result[k] = max(high, result[max(k-1, 0)])
	}
	return result
}

func TestTheMixtureFindsTheQuantilesOfLogNormalInstances(t *testing.T) {
	const sigma = 0.5
	weights := map[float64]float64{0.02: 9e5, 0.05: 3e5, 0.2: 5e4} // by median
	var m mixture
	for median, weight := range weights {
		in := instance{weight: weight}
		for k, tail := range tails {
			in.gauges[k] = median * math.Exp(sigma*math.Sqrt2*math.Erfcinv(2*tail))
		}
		m = append(m, in)
	}
	for k, x := range m.quantiles() {
		var above, all float64
		for median, weight := range weights {
			above += weight * math.Erfc(math.Log(x/median)/sigma/math.Sqrt2) / 2
			all += weight
		}
		assert.InEpsilon(t, tails[k], above/all, 0.02, "the share above p%s", percentiles[k])
	}
}
