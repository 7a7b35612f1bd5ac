package core

import "time"

// readClock loads the stamp first. An epoch before the stamp's then means that
// the clock was set back, and cannot be a race with the stamp's writer. A small
// step back is waited out, as the timestamps of a replay may jitter. After a
// longer one the stamp follows, so that what is recent goes on ageing.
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

// rotateSlots begins a slot for each epoch that has begun, on behalf of an
// observation that is counted already. Readers never do this, so the estimates do
// not depend on who reads them, or when.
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
