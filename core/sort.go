package core

// sortCodes is a sorting network. Its comparisons do not branch, which makes it
// several times quicker on random values than slices.Sort.
func sortCodes(w codes, to *[pendingWords * codesPerWord]int32) {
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
	*to = [...]int32{a, b, c, d, e, f, g, h, i, j, k, l}
}

func sortWord(word uint64) (a, b, c, d int32) {
	a, b = sort2(int32(uint16(word)), int32(uint16(word>>codeBits)))
	c, d = sort2(int32(uint16(word>>(2*codeBits))), int32(word>>(3*codeBits)))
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
