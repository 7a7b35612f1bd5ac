package core

import (
	"math/bits"
	"slices"

	"github.com/qewa-go/qewa/internal/rule"
)

// A peak's stride normally follows from the rate of observations. A young series,
// one in its first window, has no known rate, and a guess from its first requests
// can be a hundred times too high. So its stride follows from the number of
// observations so far. The stride doubles whenever the quantile would no longer be
// among a slot's eight codes, and the sample taken until then is thinned to match.

// youngStride returns n, where a young series offers one observation in n to a peak.
func youngStride(quantile float64, traffic *rule.Traffic) float64 {
	return float64(int64(1) << bits.Len64(uint64((1-quantile)*traffic.Volume()/peakCodes)))
}

// youngRank returns the quantile's place from the top of the sample so far.
func youngRank(quantile float64, traffic *rule.Traffic, pending int) int {
	beyond := (1 - quantile) * (traffic.Volume() + float64(pending)) / youngStride(quantile, traffic)
	return int(min(beyond+1, peakCodes))
}

// thinYoungPeaks thins each peak whose stride has doubled with the latest batch.
// Its arguments are the packed traffic before and after that batch. Only one
// goroutine's CAS made that change, so each doubling thins a peak exactly once.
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

// thin rewrites a slot as if it had been sampled half as densely. Every second code
// is kept, which gives the four highest. The next four were never stored, so they
// are guessed by reflecting the slot's low codes about its lowest. A slow spell
// that filled the slot thus still fills it, while the codes of a steady stream move
// down.
//
// Like clearPeaks, it may erase a code that another goroutine has just offered.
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
