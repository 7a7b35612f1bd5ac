package core

import (
	"math"
	"math/bits"
	"time"

	"github.com/qewa-go/qewa/internal/rule"
)

const (
	// Sampling keeps at least this many samples a window, and this many beyond the
	// most extreme quantile. Both are far more than the estimates need.
	minSamplesPerWindow, minExceedancesPerWindow = 1 << 15, 320

	// Sampling goes no sparser than one value in 2^15, whose cost is already too
	// small to measure.
	maxHalvings = 15

	// A sampled series reads the clock at least once in this many observations.
	clockEvery = 64

	// A value above this many times the upper quartile of the last batch counts as
	// slow, and always reads the clock. Few values are slow, so that costs little.
	slowFactor = 4

	// golden is 2⁶⁴/φ. Its multiples spread evenly over the 64-bit numbers,
	// also when only every nth is taken, so a choice made by them does not fall
	// into step with a pattern in the traffic.
	golden = 0x9E3779B97F4A7C15
)

// sampling says which values of a very busy series may skip the estimates and the
// clock. Its upper 16 bits are the top bits of the float64 at which values count as
// slow. Its lower 16 bits are n, where one value in 2^n is a sample. Zero means
// that the series is not sampled.
type sampling uint32

// maySkip reports whether v may take the fast path. It is false for a slow or
// invalid value, and for every value if the series is not sampled.
func (s sampling) maySkip(v float64) bool { return math.Float64bits(v)>>48 < uint64(s>>16) }

// isSample reports whether the observation with this count goes into a batch.
func (s sampling) isSample(count uint64) bool { return count*golden <= math.MaxUint64>>(s&63) }

func (s sampling) needsClock(count uint64) bool { return count%clockEvery == 0 || s.isSample(count) }

// stride returns how many observations a sample stands for.
func (s sampling) stride() float64 { return float64(int32(1) << (s & maxHalvings)) }

// countTraffic adds a batch to the traffic count, and adjusts the sampling to the
// new rate. word is t.traffic as the caller last loaded it. The results are the new
// traffic, and the number of observations that each of the batch's samples stands
// for.
func (t *Tracker) countTraffic(word uint64, b *rule.Batch, tick int64, dither float64) (rule.Traffic, float64) {
	for ; ; word = t.traffic.Load() {
		before, traffic := sampling(t.sampling.Load()), rule.UnpackTraffic(word)
		traffic.Count(b, before.stride(), tick)
		packed := traffic.Pack(dither)
		if !t.traffic.CompareAndSwap(word, packed) {
			continue
		}
		if traffic.IsYoung() {
			t.thinYoungPeaks(word, packed)
		}
		var next sampling
		if sustained, enough := traffic.Sustained(), t.extension.Load().enoughSamples; sustained >= 2*enough {
			slow := min(slowFactor*rule.Value(rule.Level(b.FromTop(b.Size()/4))), math.MaxFloat64)
			next = sampling(math.Float64bits(slow)>>48+1)<<16 | sampling(min(bits.Len64(uint64(sustained/enough))-1, maxHalvings))
		}
		if next != before {
			t.sampling.Store(uint32(next))
		}
		return traffic, before.stride()
	}
}

// endSamplingIfPaused turns sampling off if a whole tick has passed without a
// batch. A sampled series has dozens of batches in each tick, so its traffic must
// have dropped.
func (t *Tracker) endSamplingIfPaused(now time.Duration) (ended bool) {
	if !rule.IsPaused(t.traffic.Load(), t.extension.Load().clock.TickAt(now)) {
		return false
	}
	t.sampling.Store(0)
	return true
}
