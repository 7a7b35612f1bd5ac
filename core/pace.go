package core

import (
	"math/bits"
	"sync/atomic"
)

const (
	// golden is 2⁶⁴/φ. Its multiples spread evenly over the 64-bit numbers,
	// also when only every nth is taken, so a choice made by them does not fall
	// into step with a pattern in the traffic.
	golden = 0x9E3779B97F4A7C15

	// A hot series reads the clock at least this often.
	clockEvery = 64

	// Past this the estimators' cost is lost in the noise.
	maxThinning = 15

	// Observations since a restart are counted up to here, which fits 32 bits.
	longRun = 1_000_000_000

	// The load may be at most this many times what the last tick's rate would
	// give, or a flood would drown the trickle that follows it.
	loadOverRate = 4
)

// pace measures a tracker's load, and decides from it how many observations the
// estimators can do without. It is written once a batch and once a tick.
type pace struct {
	rate      atomic.Uint32 // a rate, packed
	restarted atomic.Uint32 // the count's low bits at the last restart
}

type rate struct {
	// load is the number of observations in about the last window, and inTick is
	// how many of them came in this tick.
	load, inTick float64
	// One observation in 2^thinning reaches the estimators.
	thinning uint32
}

// stride returns how many observations a sample stands for.
func (r rate) stride() float64 { return float64(int32(1) << r.thinning) }

// sampledLoad returns how much of the load reaches the estimators, with so many
// more samples.
func (r rate) sampledLoad(samples int) float64 { return r.load/r.stride() + float64(samples) }

func (p *pace) load() rate { return unpackRate(p.rate.Load()) }

func (p *pace) thinning() uint32 { return p.rate.Load() & thinningMask }

// stopThinning avoids a needless write, since every core reads the rate on every call.
func (p *pace) stopThinning() {
	if p.thinning() != 0 {
		p.rate.And(^uint32(thinningMask))
	}
}

// add counts a batch, and thins the samples so as to leave enough a window. It
// returns the rate from before.
func (p *pace) add(samples int, enough, dither float64) rate {
	for {
		old := p.rate.Load()
		before := unpackRate(old)
		observations := float64(samples) * before.stride()
		r := rate{load: before.load + observations, inTick: before.inTick + observations}
		// Each tick has to prove anew that the series is hot.
		if r.load >= 2*enough && r.inTick*ticksPerWindow >= 2*enough {
			r.thinning = uint32(min(bits.Len64(uint64(min(r.load, r.inTick*ticksPerWindow)/enough))-1, maxThinning))
		}
		if p.rate.CompareAndSwap(old, r.pack(dither)) {
			return before
		}
	}
}

// endTick lets the load fade over the ticks that have passed.
func (p *pace) endTick(count uint64, ticks int64) {
	windows := float64(ticks) * (1.0 / ticksPerWindow)
	for {
		old := p.rate.Load()
		r := unpackRate(old)
		// Up to a batch of the tick's samples are still pending.
		load := atMost(r.load/(1+windows), loadOverRate*(r.inTick+batchSize)/windows)
		if p.rate.CompareAndSwap(old, rate{load: load}.pack(ditherFor(^count))) {
			break
		}
	}
	if p.sinceRestart(count) == longRun {
		p.restarted.Store(uint32(count) - longRun)
	}
}

// restart forgets the observations up to this count.
func (p *pace) restart(count uint64) {
	p.rate.Store(0)
	p.restarted.Store(uint32(count))
}

// sinceRestart is zero for a count that was read before a racing restart.
func (p *pace) sinceRestart(count uint64) uint64 {
	return uint64(min(max(int32(uint32(count)-p.restarted.Load()), 0), longRun))
}
