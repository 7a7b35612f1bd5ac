package rule

import "slices"

// BatchSize counts the codes that fit in [Waiting], and the one that finds no room.
const BatchSize = 13

// Waiting has four codes to a word, in any order. A zero is a free place.
type Waiting [3]uint64

// Batch is the samples of one update.
type Batch struct {
	load             float64 // the samples in about the last window, these included
	windowsPerSample float64 // the part of a window that one sample stands for
	// isStretched means that a quiet window has lengthened that window.
	isStretched bool

	// sorted ascends, after a zero for each sample that the batch lacks. Its
	// length is a power of two, for countAbove.
	sorted [16]uint16
	sums   [17]int32 // of the codes before each index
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
	// These settle what that leaves open, as a test of every case shows.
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

// quantileRank returns how many samples are above the batch's own quantile with a share p above it.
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

// distances sums how far the samples lie above and below a level that so many exceed.
func (x *Batch) distances(level float64, above int) (up, down float64) {
	split := x.sums[16-above]
	level += maxLevel // codes count from the lowest level
	return float64(x.sums[16]-split)*codeUnit - float64(above)*level,
		float64(x.size-above)*level - float64(split)*codeUnit
}

// nearest returns the code of the sample that is nearest to a level that so many exceed.
func (x *Batch) nearest(level float64, above int) uint16 {
	over, under := x.FromTop(max(above-1, 0)), x.FromTop(min(above, x.size-1))
	if Level(over)-level < level-Level(under) {
		return over
	}
	return under
}
