package replay

import (
	"math"
	"slices"

	"github.com/qewa-go/qewa/internal/stream"
)

// Bucket counts the latencies above Low, up to High.
type Bucket struct {
	Low, High, Count float64
	Exponential      bool
}

// ExponentialBucket returns the one that ends at 2^(index/2^scale).
func ExponentialBucket(scale int32, index int, count float64) Bucket {
	bound := func(i int) float64 { return math.Exp2(math.Ldexp(float64(i), -int(scale))) }
	return Bucket{bound(index - 1), bound(index), count, true}
}

// Buckets ascend and do not overlap.
type Buckets []Bucket

// since returns what was added after an earlier scrape. A histogram may have
// merged neighbouring buckets since then, but never splits or drops one.
func (all Buckets) since(earlier Buckets) Buckets {
	added, i := slices.Clone(all), 0
	for _, old := range earlier {
		if old.Count == 0 {
			continue
		}
		for added[i].High < (old.Low+old.High)/2 {
			i++
		}
		added[i].Count -= old.Count
	}
	return added
}

// quantile follows PromQL's histogram_quantile: it interpolates within the
// bucket, on a log scale if that is exponential, and gives the last finite bound
// for a rank beyond it.
func (all Buckets) quantile(q float64) float64 {
	var total float64
	for _, b := range all {
		total += b.Count
	}
	rank := q * total
	// For a rank on the edge of two buckets with empty ones between them,
	// Prometheus takes the lower of a classic histogram, but walks a native one
	// from the top and so takes the upper.
	fromTop, below := (1-q)*total, 0.0
	for _, b := range all {
		below += b.Count
		switch {
		case b.Count == 0, b.Exponential && total-below >= fromTop, !b.Exponential && below < rank:
			continue
		case math.IsInf(b.High, 1):
			return b.Low
		}
		share := 1 - (below-rank)/b.Count
		if b.Exponential && b.Low > 0 {
			return b.Low * math.Pow(b.High/b.Low, share)
		}
		return b.Low + (b.High-b.Low)*share
	}
	return math.NaN()
}

// Histogram is a real library's, counting since its start.
type Histogram struct {
	Observe func(latency float64)
	Scrape  func() Buckets
}

// scraped reads a histogram as a server does that scrapes it at every
// checkpoint and takes the increase over a window.
type scraped struct {
	histogram Histogram
	window    float64
	history   []scrape
}

type scrape struct {
	at      float64
	buckets Buckets
}

// Scraping returns a way to read such histograms over a window of so many seconds.
func Scraping(build func() Histogram) func(window float64) Instance {
	return func(window float64) Instance {
		return &scraped{histogram: build(), window: window, history: []scrape{{}}}
	}
}

func (s *scraped) Observe(r stream.Request) { s.histogram.Observe(r.Latency) }

func (s *scraped) Read(at float64) (stream.Reading, bool) {
	now := s.histogram.Scrape()
	s.history = append(s.history, scrape{at, now})
	for s.history[1].at <= at-s.window {
		s.history = s.history[1:]
	}
	return Each(now.since(s.history[0].buckets).quantile)
}
