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

	// All the slots together cover at most this many windows.
	maxRecentWindows = slotCount / 2.0
)

// peak estimates a high quantile of all the recent values, so that a slow spell
// still shows after the current value has come back down.
//
// It looks at only a sample of the values, taken so sparsely that the quantile is
// the sample's eighth highest. Each slot therefore needs to keep only its eight
// highest codes, which it does in no particular order.
type peak [slotCount][peakWords]atomic.Uint64

// peakSampling says how a peak is sampled. One in every stride of the batches'
// samples is offered to the peak, and the quantile is at position rank among those,
// counting from 1 for the highest.
type peakSampling struct {
	rank   int
	stride float64
}

// newPeakSampling chooses the stride and the rank that suit the traffic so far.
// observationsPerSample is above 1 if the batches are themselves a sample.
func newPeakSampling(quantile float64, traffic *rule.Traffic, observationsPerSample float64) peakSampling {
	if traffic.IsYoung() {
		return peakSampling{peakCodes, max(youngStride(quantile, traffic)/observationsPerSample, 1)}
	}
	beyond := (1 - quantile) * (traffic.Volume() / observationsPerSample) * maxRecentWindows
	return peakSampling{int(min(beyond+1, peakCodes)), max(beyond/peakCodes, 1)}
}

// offer adds a batch's highest samples to the slot. It goes through the batch from
// the highest down, in steps of the stride from a random start, and stops at the
// first sample that is too low to be kept.
//
// It also stops after twice the rank, to save work. A reader needs only the highest
// rank codes, and the rest is a reserve in case traffic grows and the rank with it.
func (p *peak) offer(slot int, b *rule.Batch, sample peakSampling, dither float64) {
	at := dither * sample.stride
	for n := 2 * sample.rank; n > 0 && at < float64(b.Size()) && p.replaceLowest(slot, p.load(slot), uint64(b.FromTop(int(at)))); n-- {
		at += sample.stride
	}
}

func (p *peak) load(slot int) [peakWords]uint64 {
	return [peakWords]uint64{p[slot][0].Load(), p[slot][1].Load()}
}

// replaceLowest puts code in the place of the slot's lowest code, or returns false
// if code is not higher than that. words is the slot as the caller last loaded it.
// A CAS on one word is enough: codes only rise, so the lowest is still the lowest
// if its own word is unchanged.
func (p *peak) replaceLowest(slot int, words [peakWords]uint64, code uint64) bool {
	for ; ; words = p.load(slot) {
		// Put each code's position in its low bits, so that one min finds both.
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

// clearPeaks empties the given number of slots in every peak, starting at first. It
// may erase a code that another goroutine has just offered, which is acceptable
// because a peak is only a sample.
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

// raiseToPeaks turns current values into peaks, in place. estimates must have one
// entry for each quantile that has a peak.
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
		value := span.high // if no value is expected above the quantile, it is the maximum
		if sample.rank > 1 {
			value = span.clamp(rule.Value(rule.Level(peaks[i].read(span, sample, &waiting))))
		}
		e.Value = max(e.Value, value, below)
		below = e.Value
	}
}

// read returns the code of the quantile over the span's slots and the pending
// samples, or zero if they hold too few codes.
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
