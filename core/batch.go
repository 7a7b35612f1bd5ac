package core

import "slices"

// batchSize counts the pending samples and the one that finds no room.
const batchSize = pendingWords*codesPerWord + 1

// batch is the samples of one update.
type batch struct {
	sorted [batchSize]int32     // codes, ascending; the zeros before first are no samples
	sums   [batchSize + 1]int32 // of the codes before each index
	first  int
	load   float64 // the number of samples in about the last window
	dither float64 // in [0, 1), random
}

// fill makes a new batch of the pending codes and one more, leaving out zeros.
func (b *batch) fill(c codes, last uint16) {
	pending := (*[batchSize - 1]int32)(b.sorted[:])
	sortCodes(c, pending)
	carried := int32(last)
	for i, code := range pending {
		pending[i], carried = sort2(code, carried)
	}
	b.sorted[batchSize-1] = carried
	for b.first < batchSize && b.sorted[b.first] == 0 {
		b.first++
	}
	b.addUp()
}

func (b *batch) addUp() {
	var sum int32
	for i, code := range &b.sorted {
		sum += code
		b.sums[i+1] = sum
	}
}

// mirror negates the levels, for the quantiles below the median.
func (b *batch) mirror() {
	samples := b.sorted[b.first:]
	slices.Reverse(samples)
	for i, code := range samples {
		samples[i] = 2*codeZero - code
	}
	b.addUp()
}

func (b *batch) size() int { return batchSize - b.first }

// level returns that of the sample with i others below it.
func (b *batch) level(i int) float64 { return fromCode(b.sorted[b.first+i]) }

func (b *batch) highest() float64 { return fromCode(b.sorted[batchSize-1]) }

// secondHighest is the lowest level of all if there is only one sample.
func (b *batch) secondHighest() float64 { return fromCode(b.sorted[batchSize-2]) }

// rank returns how many samples are below the q-quantile.
func (b *batch) rank(q float64) int { return int(q*float64(b.size()) - 1e-9) }

// countAbove returns how many samples lie above a level, given that at least so many do.
func (b *batch) countAbove(level float64, count int) int {
	code, i := int32(level*(1/codeUnit)+codeZero), batchSize-1-count
	for i >= b.first && b.sorted[i] > code {
		i--
	}
	return batchSize - 1 - i
}

// distances sums how far the samples lie above and below a level that so many exceed.
func (b *batch) distances(level float64, above int) (up, down float64) {
	split := b.sums[batchSize-above]
	level += maxLevel // codes count from the lowest level
	return float64(b.sums[batchSize]-split)*codeUnit - float64(above)*level,
		float64(b.size()-above)*level - float64(split)*codeUnit
}

// ditherFor hashes a count. That keeps runs repeatable and needs no state.
func ditherFor(count uint64) float64 {
	noise := count * golden
	noise = (noise ^ noise>>31) * 0xBF58476D1CE4E5B9
	noise = (noise ^ noise>>29) * 0x94D049BB133111EB
	return float64(int64(noise>>11)) * 0x1p-53
}
