package core

import "time"

// readClock returns the current stamp, and the epoch and the time by the clock.
//
// It loads the stamp before it reads the clock. An epoch earlier than the stamp's
// therefore means that the clock was set back, and never that another goroutine has
// just advanced the stamp. A step back of one epoch is ignored, because the
// timestamps of a replay may jitter. After a longer step the stamp is moved back
// too, so that the recent observations still expire.
func (t *Tracker) readClock() (s stamp, epoch int64, now time.Duration) {
	s, clock := t.recent.load(), &t.extension.Load().clock
	if now = clock.Elapsed(); clock.IsIn(s.epoch(), now) {
		return s, s.epoch(), now
	}
	if epoch = clock.EpochAt(now); epoch < s.epoch()-1 {
		t.recent.advance(s, epoch, 0)
	}
	return s, epoch, now
}

// rotateSlots starts a new slot for each epoch that has begun since the stamp's,
// and restarts the estimates if the tracker had become idle. The caller has already
// counted its observation. Readers never call it, so the estimates do not depend on
// who reads them, or when.
//
// If the goroutine that begins the slots is held up before it restarts the
// estimates, it also discards the samples that others have added meanwhile. Only a
// lock could prevent that. The totals and the extremes are not affected, and
// SinceIdle counts from the restart, so it shows how little the estimates rest on.
func (t *Tracker) rotateSlots() {
	for {
		s, epoch, now := t.readClock()
		slots := s.slotsUntil(epoch)
		if slots == 0 {
			return
		}
		if !t.recent.advance(s, epoch, slots) {
			continue
		}
		switch {
		case slots < slotCount:
			t.clearPeaks(s.slot()+1, slots)
		case t.remembersEstimates(s, now):
			t.forgetWindow()
		default:
			count, _ := t.totals()
			t.restart(max(count, 1) - 1)
		}
		t.agePast(epoch - s.epoch())
		return
	}
}
