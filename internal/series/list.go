package series

import (
	"slices"
	"strings"
)

// all returns every series in sorted order, which is cached between scrapes. A
// registry sorts what it gathers, and that is far quicker if it is in order
// already.
func (st *Store[P]) all() []*Series[P] {
	all, version, isSorted := st.list()
	if !isSorted {
		st.sortAndCache(all, version)
	}
	return all
}

// list returns the cached list, or else a new one in no order. It holds the
// lock, so that no label set appears twice.
func (st *Store[P]) list() (all []*Series[P], version uint64, isSorted bool) {
	st.mu.Lock()
	defer st.mu.Unlock()
	if st.sorted != nil {
		return st.sorted, st.version, true
	}
	all = make([]*Series[P], 0, st.size.Load()+1)
	st.byHash.Range(func(_ uint64, s *Series[P]) bool {
		for ; s != nil; s = s.collision() {
			all = append(all, s)
		}
		return true
	})
	return all, st.version, false
}

// sortAndCache sorts without the lock, so that adding a label set need not wait
// for it. The list is cached only if no series was added or removed meanwhile.
func (st *Store[P]) sortAndCache(all []*Series[P], version uint64) {
	slices.SortFunc(all, st.compare)
	st.mu.Lock()
	defer st.mu.Unlock()
	if st.version == version {
		st.sorted = all
	}
}

func (st *Store[P]) compare(a, b *Series[P]) int {
	for _, i := range st.sortBy {
		if order := strings.Compare(a.values[i], b.values[i]); order != 0 {
			return order
		}
	}
	return slices.Compare(a.values, b.values)
}
