package rule

// These six are set by hand.
const (
	// Ties would shrink a gap to nothing, and with it every step. This is an eighth of a code.
	gapPadding = codeUnit / 8
	// The probes go by a gap of at most an octave, so that from 2 ms they can see a tie at 1 ms.
	maxProbeGap = 1
	// The load is at most this many times what the latest rate would give.
	maxLoadOverRate = 4
	// More caution leaves a tail too high for minutes after turmoil. A busy series,
	// whose stalls hold more samples, may have more.
	maxCaution = 3
	// With a quiet window, an estimate falls more readily until it is this old, in
	// expected exceedances: 50 samples for p99. With a higher limit, a tail often
	// drops out of a slow mode that still holds the quantile.
	unprovenAge = 0.5
	// With a quiet window, a median that falls by more octaves than this casts doubt on the tail.
	minRecoveryOctaves = 3
)

// Pair has a constant for the median, and one for 0.99 and beyond. A quantile
// between them gets a value between them.
type Pair struct{ Median, Tail float64 }

// Tuning holds the fitted constants. Gaps are in octaves, and spans in expected exceedances.
type Tuning struct {
	// The step.
	Gain            Pair    // λ is this over the age
	GapGain         float64 // γ is this over the age
	DistanceShare   float64 // how much of a pull comes from the distance, rather than the side
	MaxPull         float64 // a mean distance counts up to so many gaps
	MaxStep         float64 // gaps wider than about this lengthen the steps no further
	FullExceedances float64 // a window counts as at most so many exceedances
	ReadsTies       bool    // whether a reading goes to a tied value next to the estimate

	// Drift.
	DriftSpan         Pair    // the sum of scores looks back this far
	DriftWindows      float64 // and at most about so many windows
	DriftLimit        float64 // in standard deviations
	YouthPerDeviation float64 // what each one beyond the limit adds to 1/age
	UnrestSpans       float64 // the sum's mean square looks back so many times as far
	FadingPerUnrest   float64 // for each unit of it above 1, the age fades by this much in a drift span

	// The tests.
	RiseProbe, FallProbe float64 // their distances from the level, in gaps
	RiseBits, FallBits   Pair    // so many bits of surprise make a sum of 1
	LeastRiseBits        float64 // a sample over the probe always has so many
	BitsPerGap           float64 // a fall has so many more for each gap that it would go below its probe
	Rare                 float64 // no usual share is taken to be less than this part of the quantile's
	FirstUsualSamples    float64 // the usual shares of a new estimate count as so many samples
	SumPerWindow         float64 // what a window of samples that all agree adds, by time alone
	Margin               float64 // a test wins at a sum of 1 plus this
	Flukes               float64 // until about so many samples have been over the probe, one of them takes no part in the step

	// Caution.
	SeriousSum     float64 // a test that falls back from above this was a false alarm
	CautionPerLoss float64 // the share of the noise that is added for each unit of sum so lost
	CautionPerLeap float64 // the share that is added for a leap soon after the last
	StallWindows   float64 // soon is within about so many windows
	CautionWindows float64 // caution fades over so many
	DriftCaution   float64 // the share of it that widens the limit on drift
}

// Fitted is what the program in bench/fit prints; docs/algorithm.md has the command.
var Fitted = Tuning{
	Gain:              Pair{3.6, 1.6},
	GapGain:           24,
	DistanceShare:     0.2,
	MaxPull:           4.4,
	MaxStep:           1.6,
	FullExceedances:   50,
	ReadsTies:         true,
	DriftSpan:         Pair{82, 19},
	DriftWindows:      2.7,
	DriftLimit:        3.1,
	YouthPerDeviation: 0.13,
	UnrestSpans:       5.4,
	FadingPerUnrest:   2,
	RiseProbe:         1.8,
	FallProbe:         0.85,
	RiseBits:          Pair{27, 3},
	FallBits:          Pair{9.4, 24},
	LeastRiseBits:     2.5,
	BitsPerGap:        0.28,
	Rare:              0.016,
	FirstUsualSamples: 550,
	SumPerWindow:      0.91,
	Margin:            0.4,
	Flukes:            2.5,
	SeriousSum:        0.38,
	CautionPerLoss:    0.69,
	CautionPerLeap:    0.53,
	StallWindows:      0.12,
	CautionWindows:    1.7,
	DriftCaution:      0.6,
}
