package main

import (
	"math"

	"github.com/qewa-go/qewa/internal/rule"
	"github.com/qewa-go/qewa/internal/stream"
)

const (
	window = 60 // seconds
	// A trial has about this many checkpoints.
	checkpoints = 200
	// Mean errors below 1%, and latencies below a microsecond, count as equal.
	leastError, leastLatency = 0.01 / math.Ln2, 1e-6
)

// levels has a number for each quantile, in octaves unless it says otherwise.
type levels = [len(stream.Quantiles)]float64

// trial is a stream with all the work done that no constant changes: the
// batches, their loads, and the error of an exact one-minute window.
type trial struct {
	name        string
	batches     []rule.Batch
	checkpoints []checkpoint
	windowError levels
}

type checkpoint struct {
	batches   int // how many came before it
	waiting   rule.Batch
	low, high float64 // the recent extremes
	truth     levels
}

func level(latency float64) float64 { return rule.Level(rule.Code(max(latency, leastLatency))) }

// newTrial does as a core.Tracker does with a series that is neither sampled nor idle.
func newTrial(name string, s stream.Stream) *trial {
	t := &trial{name: name}
	var traffic rule.Traffic
	var waiting rule.Waiting
	batch := func(traffic *rule.Traffic, last uint16, at float64) (b rule.Batch) {
		if b.Fill(waiting, last); b.Size() > 0 {
			traffic.Count(&b, 1, int64(at*rule.TicksPerWindow/window))
		}
		return b
	}
	var exact, recent histogram
	var seen, inWindow, inRecent int
	for _, c := range s.Checkpoints {
		for ; seen < len(s.Requests) && s.Requests[seen].At < c.At; seen++ {
			r := s.Requests[seen]
			exact.add(r.Latency, +1)
			recent.add(r.Latency, +1)
			if i := seen % rule.BatchSize; i < rule.BatchSize-1 {
				waiting[i/4] = waiting[i/4]<<16 | uint64(rule.Code(r.Latency))
				continue
			}
			t.batches = append(t.batches, batch(&traffic, rule.Code(r.Latency), r.At))
			waiting = rule.Waiting{}
		}
		if !c.Scored || seen == 0 {
			continue
		}
		for ; inWindow < seen-1 && s.Requests[inWindow].At < c.At-window; inWindow++ {
			exact.add(s.Requests[inWindow].Latency, -1)
		}
		for ; inRecent < seen-1 && s.Requests[inRecent].At < (math.Floor(c.At/(window/2))-2)*window/2; inRecent++ {
			recent.add(s.Requests[inRecent].Latency, -1)
		}
		point := checkpoint{batches: len(t.batches), waiting: batch(new(traffic), 0, c.At), low: level(recent.nth(0)), high: level(recent.nth(recent.size - 1))}
		for k, got := range exact.quantiles() {
			point.truth[k] = level(c.Truth[k])
			t.windowError[k] += math.Abs(level(got) - point.truth[k])
		}
		t.checkpoints = append(t.checkpoints, point)
	}
	return t
}

// replay calls visit with the rule's readings at each checkpoint. It leaves out
// the packing, which only adds a little noise.
func (t *trial) replay(targets *targets, visit func(c *checkpoint, got *levels)) {
	var states [len(targets)]rule.State
	var applied int
	var got levels
	for i := range t.checkpoints {
		c := &t.checkpoints[i]
		for ; applied < c.batches; applied++ {
			for k := range states {
				states[k].Apply(&targets[k], &t.batches[applied])
			}
		}
		low := c.low
		for k, s := range states {
			if c.waiting.Size() > 0 {
				s.Apply(&targets[k], &c.waiting)
			}
			got[k] = min(max(s.Level(&targets[k]), low), c.high)
			low = got[k]
		}
		visit(c, &got)
	}
}

// ratios returns the rule's mean error over the window's, for each quantile.
func (t *trial) ratios(targets *targets) (ratios levels) {
	t.replay(targets, func(c *checkpoint, got *levels) {
		for k := range got {
			ratios[k] += math.Abs(got[k] - c.truth[k])
		}
	})
	least := leastError * float64(max(len(t.checkpoints), 1))
	for k := range ratios {
		ratios[k] = max(ratios[k], least) / max(t.windowError[k], least)
	}
	return ratios
}

type targets [len(stream.Quantiles)]rule.Target

func targetsOf(tuning rule.Tuning) *targets {
	var t targets
	for k, q := range stream.Quantiles {
		t[k] = tuning.Target(q)
	}
	return &t
}

// histogram counts latencies by their code, and again by its top byte so that a
// rank is quick to find.
type histogram struct {
	size   int
	coarse [1 << 8]int32
	fine   [1 << 16]int32
}

func (h *histogram) add(latency float64, n int32) {
	code := rule.Code(latency)
	h.size += int(n)
	h.coarse[code>>8] += n
	h.fine[code] += n
}

// nth returns the latency that has so many others below it.
func (h *histogram) nth(below int) float64 {
	var code uint16
	for ; below >= int(h.coarse[code>>8]); code += 1 << 8 {
		below -= int(h.coarse[code>>8])
	}
	for ; below >= int(h.fine[code]); code++ {
		below -= int(h.fine[code])
	}
	return rule.Value(rule.Level(code))
}

func (h *histogram) quantiles() (r stream.Reading) {
	for k, q := range stream.Quantiles {
		r[k] = h.nth(stream.Rank(q, h.size))
	}
	return r
}
