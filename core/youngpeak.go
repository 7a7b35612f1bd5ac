package core

import (
	"math/bits"
	"slices"

	"github.com/qewa-go/qewa/internal/rule"
)

// In its first window a series has no rate to choose a peak's stride by, and a
// guess from its first requests can be a hundred times too high. So the stride
// goes by the observations so far. It doubles whenever the quantile would no
// longer be among a slot's codes, and the sample taken until then is thinned to match.

// youngStride returns n, where a young series offers one observation in n to a peak.
func youngStride(quantile float64, traffic *rule.Traffic) float64 {
	return float64(int64(1) << bits.Len64(uint64((1-quantile)*traffic.Volume()/peakCodes)))
}

// youngRank returns the quantile's place from the top of the sample so far.
func youngRank(quantile float64, traffic *rule.Traffic, pending int) int {
	beyond := (1 - quantile) * (traffic.Volume() + float64(pending)) / youngStride(quantile, traffic)
	return int(min(beyond+1, peakCodes))
}

// thinYoungPeaks takes the traffic's words before and after a batch. Only one
// goroutine made that change, so each doubling of a stride thins the peak once.
func (t *Tracker) thinYoungPeaks(wordBefore, wordAfter uint64) {
	before, after := rule.UnpackTraffic(wordBefore), rule.UnpackTraffic(wordAfter)
	e, peaks := t.extension.Load(), t.peaks()
	for i := range peaks {
		if quantile := e.quantiles[e.firstPeak+i]; youngStride(quantile, &after) > youngStride(quantile, &before) {
			for slot := range slotCount {
				peaks[i].thin(slot)
			}
		}
	}
}

// thin leaves what a sample half as dense would have put in the slot. Every second
// code gives the higher half of that. The lower half was never kept, and is guessed
// by reflecting the lowest codes downwards. If a slow spell filled the slot, it
// still fills it afterwards, while the tail of a steady stream moves down.
//
// Like clearPeaks, it may drop a sample that another goroutine offers meanwhile.
func (p *peak) thin(slot int) {
	codes := p.appendCodes(make([]uint16, 0, peakCodes), slot)
	codes = append(codes, make([]uint16, peakCodes-len(codes))...)
	slices.Sort(codes)
	var higher, lower uint64
	for i := range codesPerWord {
		higher = higher<<codeBits | uint64(codes[2*i])
		lower = lower<<codeBits | uint64(codes[0]-min(codes[i+1]-codes[0], codes[0]))
	}
	p[slot][0].Store(higher)
	p[slot][1].Store(lower)
}
