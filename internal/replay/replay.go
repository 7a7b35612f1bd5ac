// Package replay feeds a stream to each method in simulated time and reads it
// as its users would.
package replay

import (
	"iter"
	"math"

	"github.com/qewa-go/qewa/internal/stream"
)

// Instance is a method at work on one stream. Its time only moves forward.
type Instance interface {
	Observe(stream.Request)
	// Read returns false if there is nothing to show at that time.
	Read(at float64) (stream.Reading, bool)
}

// Setting is a method with all its parameters chosen.
type Setting func() Instance

// Method is a way to know a stream's quantiles.
type Method struct {
	Name string
	// Settings has one entry for each step size, if the method has any to choose.
	Settings []Setting
}

// Fixed returns a method that has no step size to choose.
func Fixed(name string, s Setting) Method { return Method{name, []Setting{s}} }

// Tuned reports whether the method has a step size to choose.
func (m Method) Tuned() bool { return len(m.Settings) > 1 }

// Replay returns a reading for each checkpoint. Where the method has none, as
// when a short window is empty, its last one stands.
func (s Setting) Replay(in stream.Stream) []stream.Reading {
	method, pending := s(), in.Requests
	readings := make([]stream.Reading, len(in.Checkpoints))
	var last stream.Reading
	for i, checkpoint := range in.Checkpoints {
		for ; len(pending) > 0 && pending[0].At < checkpoint.At; pending = pending[1:] {
			method.Observe(pending[0])
		}
		if reading, ok := method.Read(checkpoint.At); ok {
			last = reading
		}
		readings[i] = last
	}
	return readings
}

// BeforeEach yields each request's index with the reading just before it, as
// someone who hedges or sets a timeout would take it. It leaves out the requests
// for which there was none.
func (s Setting) BeforeEach(requests []stream.Request) iter.Seq2[int, stream.Reading] {
	return func(yield func(int, stream.Reading) bool) {
		method := s()
		for i, r := range requests {
			if reading, ok := method.Read(r.At); ok && !yield(i, reading) {
				return
			}
			method.Observe(r)
		}
	}
}

// Each builds a reading from a function that returns NaN if it has no answer.
func Each(quantile func(q float64) float64) (stream.Reading, bool) {
	var reading stream.Reading
	for i, q := range stream.Quantiles {
		if reading[i] = quantile(q); math.IsNaN(reading[i]) {
			return reading, false
		}
	}
	return reading, true
}
