package series

import "time"

// Expiry races with Observe, which takes no lock, and no count may be lost or
// doubled. Each side writes first and then reads what the other writes:
//
//	remover:  set removed, then store the number of calls in accountedCalls
//	observer: add to the counters, then read removed
//
// So every call is included in accountedCalls, or sees removed, or both. A call
// that sees removed asks claimLateCall whether to repeat itself on the series
// that replaces this one. That allows one repeat for each call beyond
// accountedCalls, so the count is exact. A call that stalls half-way for a whole
// expiry time can still show twice in the sum and the slow count.

// Delete removes the series with these label values and reports whether there
// was one.
func (st *Store[P]) Delete(values []string) bool {
	s := st.Find(values)
	return s != nil && st.remove(s, false)
}

// DeleteFunc removes the series whose repaired label values match, and returns
// their number.
func (st *Store[P]) DeleteFunc(match func(values []string) bool) (deleted int) {
	for _, s := range st.all() {
		if match(s.values) && st.remove(s, false) {
			deleted++
		}
	}
	return deleted
}

// expireIfIdle removes s if its counters have not changed for the expiry time,
// and reports whether it did. Activity is noticed here and not in Observe. That
// saves Observe a reading of the clock, and ensures that a series' final counts
// are exported before it is removed.
func (st *Store[P]) expireIfIdle(s *Series[P], calls uint64) bool {
	// Read the clock for each series, and after lastActive. A scrape that was held up
	// would otherwise date new calls too early, or take another scrape's later time
	// for a clock that was set back.
	lastActive := time.Duration(s.lastActive.Load())
	now := st.clock.Elapsed()
	if idle := now - lastActive; calls == s.accountedCalls.Load() && idle >= 0 { // negative if the clock went back
		return idle >= st.idleExpiry && st.remove(s, true)
	}
	st.mu.Lock()
	defer st.mu.Unlock()
	if !s.removed.Load() {
		s.lastActive.Store(int64(now))
		s.accountedCalls.Store(max(calls, s.accountedCalls.Load()))
	}
	return false
}

func (st *Store[P]) remove(s *Series[P], onlyIfUnused bool) bool {
	st.mu.Lock()
	defer st.mu.Unlock()
	if s.removed.Swap(true) {
		return false
	}
	calls := s.read().calls()
	if onlyIfUnused && calls != s.accountedCalls.Load() {
		s.removed.Store(false)
		return false
	}
	s.accountedCalls.Store(calls)
	st.unlink(s)
	st.noteAddedOrRemoved(s, -1)
	return true
}

// unlink takes s out of the hash table. The caller must hold the lock.
func (st *Store[P]) unlink(s *Series[P]) {
	hash, next := st.hash(s.values), s.collision()
	previous, _ := st.byHash.Load(hash)
	switch {
	case previous != s:
		for previous.collision() != s {
			previous = previous.collision()
		}
		previous.writableLinks().collision.Store(next)
	case next != nil:
		st.byHash.Store(hash, next)
	default:
		st.byHash.Delete(hash)
	}
}

// confirmRemoved reports whether s is really removed. It takes the lock because
// remove sets the flag first, and clears it again if the series was just used.
func (st *Store[P]) confirmRemoved(s *Series[P]) bool {
	st.mu.Lock()
	defer st.mu.Unlock()
	return s.removed.Load()
}

// claimLateCall reports whether s counted a call after its removal that nobody
// has repeated yet. If so, the caller must repeat its own call, so that the
// series that replaces s counts it.
func (st *Store[P]) claimLateCall(s *Series[P]) bool {
	st.mu.Lock()
	defer st.mu.Unlock()
	if !s.removed.Load() || s.read().calls() <= s.accountedCalls.Load() {
		return false
	}
	s.accountedCalls.Add(1)
	return true
}
