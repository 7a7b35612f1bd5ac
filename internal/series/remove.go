package series

import "time"

// Expiry races with Observe, which takes no lock, and no count may be lost or
// doubled. Each side writes first and then reads what the other writes:
//
//	remover:  set removed, then read the number of calls into settled
//	observer: add to the counters, then read removed
//
// So a call is either part of settled or sees removed, or both. A call that
// sees removed asks claimLateCall, which hands out one repeat for each call
// beyond settled. The count is then exact. A call that is stalled half-way for a
// whole expiry time can still show twice in the sum and the slow count.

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

// expireIfIdle removes s if its counters have stood still for the expiry time.
// Use is noticed by the next Collect, not by Observe, which keeps the clock off
// that path and means that final counts are exported before a series goes.
func (st *Store[P]) expireIfIdle(s *Series[P], calls uint64, now time.Duration) bool {
	idle := now - time.Duration(s.lastActive.Load())
	if calls == s.accountedCalls.Load() && idle >= 0 { // negative if the clock went back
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

// unlink needs the lock.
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

// confirmRemoved waits out an expiry that may yet be called off.
func (st *Store[P]) confirmRemoved(s *Series[P]) bool {
	st.mu.Lock()
	defer st.mu.Unlock()
	return s.removed.Load()
}

// claimLateCall reports whether a call landed on s after its removal and has
// not been repeated yet. If so, the caller must repeat its own.
func (st *Store[P]) claimLateCall(s *Series[P]) bool {
	st.mu.Lock()
	defer st.mu.Unlock()
	if !s.removed.Load() || s.read().calls() <= s.accountedCalls.Load() {
		return false
	}
	s.accountedCalls.Add(1)
	return true
}
