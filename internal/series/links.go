package series

import "sync/atomic"

// links are the pointers that few series ever need. Keeping them apart keeps a
// Series within the allocator's size class of 112 bytes.
type links[P any] struct {
	collision atomic.Pointer[Series[P]] // the next series with the same hash
	successor atomic.Pointer[Series[P]] // the series that replaced this one after its removal
}

func (s *Series[P]) collision() *Series[P] {
	if l := s.links.Load(); l != nil {
		return l.collision.Load()
	}
	return nil
}

func (s *Series[P]) successor() *Series[P] {
	if l := s.links.Load(); l != nil {
		return l.successor.Load()
	}
	return nil
}

func (s *Series[P]) writableLinks() *links[P] {
	if s.links.Load() == nil {
		s.links.CompareAndSwap(nil, &links[P]{})
	}
	return s.links.Load()
}
