package core

import (
	"math"
	"slices"
	"sync/atomic"

	"github.com/qewa-go/qewa/internal/rule"
)

const (
	// Only quantiles above this one have a peak.
	peaksAbove = 0.9

	peakWords = 2
	peakCodes = peakWords * codesPerWord

	// The slots cover at most this many windows.
	maxRecentWindows = slotCount / 2.0
)

// peak estimates a tail quantile of all the recent values, so that a slow spell
// still shows after the reading has come back down.
//
// It samples the values so sparsely that the quantile is the eighth highest of
// the sample, and keeps the eight highest codes of each slot, in any order.
type peak [slotCount][peakWords]atomic.Uint64

// peakSampling says that one sample in stride is offered to a peak, and that the
// quantile is the rank'th highest of those.
type peakSampling struct {
	rank   int
	stride float64
}

// newPeakSampling takes the traffic so far, and how many observations a sample stands for.
func newPeakSampling(quantile float64, traffic *rule.Traffic, observationsPerSample float64) peakSampling {
	if traffic.IsYoung() {
		return peakSampling{peakCodes, max(youngStride(quantile, traffic)/observationsPerSample, 1)}
	}
	beyond := (1 - quantile) * (traffic.Volume() / observationsPerSample) * maxRecentWindows
	return peakSampling{int(min(beyond+1, peakCodes)), max(beyond/peakCodes, 1)}
}

// offer gives the slot every stride'th sample of a batch, highest first, from a
// random start. It stops at twice the rank, which is enough even if the traffic grows.
func (p *peak) offer(slot int, b *rule.Batch, sample peakSampling, dither float64) {
	at := dither * sample.stride
	for n := 2 * sample.rank; n > 0 && at < float64(b.Size()) && p.replaceLowest(slot, p.load(slot), uint64(b.FromTop(int(at)))); n-- {
		at += sample.stride
	}
}

func (p *peak) load(slot int) [peakWords]uint64 {
	return [peakWords]uint64{p[slot][0].Load(), p[slot][1].Load()}
}

// replaceLowest replaces the slot's lowest code, or returns false if that is no lower. It
// starts from the slot's words as they were last loaded.
// Codes only rise, so the lowest is still the lowest if its own word is unchanged.
func (p *peak) replaceLowest(slot int, words [peakWords]uint64, code uint64) bool {
	for ; ; words = p.load(slot) {
		// Each code with its place in the low bits, so that one min finds both.
		lowest := uint64(math.MaxUint64)
		for at := range uint64(peakCodes) {
			lowest = min(lowest, words[at/codesPerWord]>>(at%codesPerWord*codeBits)&math.MaxUint16*peakCodes+at)
		}
		old, at := lowest/peakCodes, lowest%peakCodes
		if old >= code {
			return false
		}
		if i := at / codesPerWord; p[slot][i].CompareAndSwap(words[i], words[i]^(old^code)<<(at%codesPerWord*codeBits)) {
			return true
		}
	}
}

// clearPeaks empties so many slots, which have just begun. It may drop a sample
// that another goroutine has offered meanwhile, which a sample can afford.
func (t *Tracker) clearPeaks(first, slots int) {
	peaks := t.peaks()
	for i := range peaks {
		for slot := first; slot < first+slots; slot++ {
			for word := range peakWords {
				peaks[i][slot%slotCount][word].Store(0)
			}
		}
	}
}

// raiseToPeaks takes the current values of the quantiles that have a peak.
func (t *Tracker) raiseToPeaks(estimates []Estimate, span span) {
	traffic, observationsPerSample := rule.UnpackTraffic(t.traffic.Load()), sampling(t.sampling.Load()).stride()
	var waiting rule.Batch
	waiting.Fill(t.pending.peek(), 0)
	peaks, below := t.peaks(), 0.0
	for i := range peaks {
		e := &estimates[i]
		sample := newPeakSampling(e.Quantile, &traffic, observationsPerSample)
		if traffic.IsYoung() {
			sample.rank = youngRank(e.Quantile, &traffic, waiting.Size())
		}
		value := span.high // with less than one value beyond it, the quantile is the maximum
		if sample.rank > 1 {
			value = span.clamp(rule.Value(rule.Level(peaks[i].read(span, sample, &waiting))))
		}
		e.Value = max(e.Value, value, below)
		below = e.Value
	}
}

// read returns the code of the quantile of the span's slots and the pending samples.
func (p *peak) read(span span, sample peakSampling, waiting *rule.Batch) uint16 {
	codes := make([]uint16, 0, slotCount*peakCodes+rule.BatchSize)
	for age := range span.slots {
		codes = p.appendCodes(codes, (span.newest+slotCount-age)%slotCount)
	}
	for at := sample.stride / 2; at < float64(waiting.Size()); at += sample.stride {
		codes = append(codes, waiting.FromTop(int(at)))
	}
	if len(codes) < sample.rank {
		return 0
	}
	slices.Sort(codes)
	return codes[len(codes)-sample.rank]
}

func (p *peak) appendCodes(codes []uint16, slot int) []uint16 {
	for _, word := range p.load(slot) {
		for ; word != 0; word >>= codeBits {
			codes = append(codes, uint16(word))
		}
	}
	return codes
}
