package rule

import "slices"

// BatchSize is the number of samples in a full batch: the twelve that fit in
// [Waiting], and the one that arrives to find it full.
const BatchSize = 13

// Waiting holds the codes of the samples that wait for a batch, four to a word and
// in any order. A zero is a free place.
type Waiting [3]uint64

// Batch holds the samples of one update, and what is known of the traffic around
// them.
type Batch struct {
	load             float64 // the samples in about the last window, these included
	windowsPerSample float64 // the fraction of a window that one sample stands for
	// isStretched means that the two fields above describe a window that has been
	// lengthened by [Past.Stretch].
	isStretched bool

	// sorted has the codes in ascending order, padded at the front with zeros. Its
	// length is a power of two, for the binary search in countAboveCode.
	sorted [16]uint16
	sums   [17]int32 // sums[i] is the sum of sorted[:i]
	size   int
}

// Fill makes a batch of the waiting codes and one more, which may be zero. It
// sorts them with a network, which is several times quicker than slices.Sort as
// its comparisons do not branch.
func (x *Batch) Fill(w Waiting, last uint16) {
	// Take the words as the rows of a matrix. Sort those, and then its columns.
	a, b, c, d := sortWord(w[0])
	e, f, g, h := sortWord(w[1])
	i, j, k, l := sortWord(w[2])
	a, e, i = sort3(a, e, i)
	b, f, j = sort3(b, f, j)
	c, g, k = sort3(c, g, k)
	d, h, l = sort3(d, h, l)
	// These comparisons finish the sort. TestSortsEveryPatternOfTwoValues proves it.
	d, j = sort2(d, j)
	c, i = sort2(c, i)
	d, i = sort2(d, i)
	h, k = sort2(h, k)
	g, i = sort2(g, i)
	b, e = sort2(b, e)
	d, f = sort2(d, f)
	c, e = sort2(c, e)
	h, j = sort2(h, j)
	d, e = sort2(d, e)
	h, i = sort2(h, i)
	f, g = sort2(f, g)
	carried := int32(last)
	for at, code := range [...]int32{a, b, c, d, e, f, g, h, i, j, k, l} {
		code, carried = sort2(code, carried)
		x.sorted[16-BatchSize+at] = uint16(code)
	}
	x.sorted[15] = uint16(carried)
	x.size = x.countAboveCode(0)
	x.addUp()
}

func sortWord(word uint64) (a, b, c, d int32) {
	a, b = sort2(int32(uint16(word)), int32(uint16(word>>16)))
	c, d = sort2(int32(uint16(word>>32)), int32(word>>48))
	a, c = sort2(a, c)
	b, d = sort2(b, d)
	b, c = sort2(b, c)
	return a, b, c, d
}

func sort3(a, b, c int32) (int32, int32, int32) {
	a, b = sort2(a, b)
	b, c = sort2(b, c)
	a, b = sort2(a, b)
	return a, b, c
}

func sort2(a, b int32) (int32, int32) { return min(a, b), max(a, b) }

func (x *Batch) addUp() {
	var sum int32
	for i := 16 - BatchSize; i < 16; i++ {
		sum += int32(x.sorted[i])
		x.sums[i+1] = sum
	}
}

// Mirror negates the levels, for the quantiles below the median.
func (x *Batch) Mirror() {
	samples := x.sorted[16-x.size:]
	slices.Reverse(samples)
	for i, code := range samples {
		samples[i] = -code
	}
	x.addUp()
}

// Size returns the number of samples.
func (x *Batch) Size() int { return x.size }

// FromTop returns the code of the sample that has i others above it.
func (x *Batch) FromTop(i int) uint16 { return x.sorted[(15-i)&15] }

// HasAbove reports whether a sample lies above the level.
func (x *Batch) HasAbove(level float64) bool { return x.levelFromTop(0) > level }

func (x *Batch) levelFromTop(i int) float64 { return Level(x.FromTop(i)) }

// quantileRank returns the index, for FromTop, of the sample that has a share p of
// the batch above it.
func (x *Batch) quantileRank(p float64) int { return int(p*float64(x.size) + 1e-9) }

func (x *Batch) countAbove(level float64) int {
	return x.countAboveCode(max(int32(level*(1/codeUnit)+codeZero), 0))
}

// countAboveCode is a binary search that does not branch.
func (x *Batch) countAboveCode(code int32) int {
	i := 8 &^ ((code - int32(x.sorted[8])) >> 31)
	i |= 4 &^ ((code - int32(x.sorted[(i|4)&15])) >> 31)
	i |= 2 &^ ((code - int32(x.sorted[(i|2)&15])) >> 31)
	i |= 1 &^ ((code - int32(x.sorted[(i|1)&15])) >> 31)
	return int(15 - i)
}

// distances returns the total distance from level of the samples above it, and that
// of the others. above must be countAbove(level).
func (x *Batch) distances(level float64, above int) (up, down float64) {
	split := x.sums[16-above]
	level += maxLevel // codes count from the lowest level
	return float64(x.sums[16]-split)*codeUnit - float64(above)*level,
		float64(x.size-above)*level - float64(split)*codeUnit
}

// nearest returns the code of the sample nearest to level. above must be
// countAbove(level).
func (x *Batch) nearest(level float64, above int) uint16 {
	over, under := x.FromTop(max(above-1, 0)), x.FromTop(min(above, x.size-1))
	if Level(over)-level < level-Level(under) {
		return over
	}
	return under
}
