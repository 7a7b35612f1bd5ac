package core

import (
	"math"
	"math/bits"
	"time"

	"github.com/qewa-go/qewa/internal/rule"
)

const (
	// Sampling leaves at least so many samples a window, and so many beyond the
	// rarest quantile. Both are far more than the rule can use.
	minSamplesPerWindow, minExceedancesPerWindow = 1 << 15, 320

	// One value in 2^15 costs nothing that can be measured.
	maxHalvings = 15

	// A sampled series reads the clock at least this often.
	clockEvery = 64

	// A value is slow, and always reads the clock, above this many times the upper
	// quartile of the last batch. Few are, so that costs a hot series little.
	slowFactor = 4

	// golden is 2⁶⁴/φ. Its multiples spread evenly over the 64-bit numbers,
	// also when only every nth is taken, so a choice made by them does not fall
	// into step with a pattern in the traffic.
	golden = 0x9E3779B97F4A7C15
)

// sampling says which values of a hot series need not reach the estimators, or
// read the clock. Its upper half is the top 16 bits of the least slow value, and
// its lower half how often the share of samples is halved. Zero skips nothing.
type sampling uint32

// maySkip is false for a slow or invalid value, and when nothing is skipped.
func (s sampling) maySkip(v float64) bool { return math.Float64bits(v)>>48 < uint64(s>>16) }

func (s sampling) isSample(count uint64) bool { return count*golden <= math.MaxUint64>>(s&63) }

func (s sampling) needsClock(count uint64) bool { return count%clockEvery == 0 || s.isSample(count) }

// stride returns how many observations a sample stands for.
func (s sampling) stride() float64 { return float64(int32(1) << (s & maxHalvings)) }

// countTraffic counts a batch, and sets the sampling to suit. It starts from the
// traffic's word as it was last loaded. It returns the new traffic, and how many
// observations each of the batch's samples stands for.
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

// endSamplingIfPaused notices that a flood is over: a sampled series has dozens
// of batches in each tick.
func (t *Tracker) endSamplingIfPaused(now time.Duration) (ended bool) {
	if !rule.IsPaused(t.traffic.Load(), t.extension.Load().clock.TickAt(now)) {
		return false
	}
	t.sampling.Store(0)
	return true
}
