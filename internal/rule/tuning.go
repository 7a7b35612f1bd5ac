package rule

// These six constants are chosen directly, and not fitted.
const (
	// This is added to a gap before use. Equal values would otherwise shrink the gap
	// to nothing, and every step with it.
	gapPadding = codeUnit / 8
	// The gap that places the probes is capped at an octave, so that an estimate at
	// 2 ms can still detect a pile of values at 1 ms.
	maxProbeGap = 1
	// The load is at most this many times what the latest rate would give.
	maxLoadOverRate = 4
	// Caution is capped, because more would leave a tail too high for minutes after
	// a turbulent period. The cap is higher on a busy series, whose stalls hold more
	// samples.
	maxCaution = 3
	// With a quiet window, an estimate falls more readily until it is this old, in
	// expected exceedances: 50 samples for p99. With a higher limit, a tail often
	// drops out of a slow mode that still holds the quantile.
	unprovenAge = 0.5
	// With a quiet window, a median that falls by more octaves than this is taken as
	// the end of an outage.
	minRecoveryOctaves = 3
)

// Pair holds two values of a constant: one for the median, and one for the
// quantiles from 0.99 up. For a quantile between those, the value is interpolated.
type Pair struct{ Median, Tail float64 }

// Tuning holds the fitted constants. Gaps are in octaves, and spans in expected exceedances.
type Tuning struct {
	// The step.
	Gain            Pair    // λ is this over the age
	GapGain         float64 // γ is this over the age
	DistanceShare   float64 // the share of a sample's pull that depends on its distance, and not just its side
	MaxPull         float64 // a batch's mean distance is capped at this many gaps
	MaxStep         float64 // gaps wider than about this lengthen the steps no further
	FullExceedances float64 // however busy, a window counts as at most this many exceedances
	ReadsTies       bool    // whether to report a repeated value next to the estimate in its place

	// Drift.
	DriftSpan         Pair    // the sum of scores looks back this far
	DriftWindows      float64 // the sum looks back at most about this many windows
	DriftLimit        float64 // a sum beyond this many standard deviations lowers the age
	YouthPerDeviation float64 // what each standard deviation beyond that limit adds to 1/age
	UnrestSpans       float64 // unrest, the sum's mean square, looks back this many times as far as the sum
	FadingPerUnrest   float64 // how fast the age decays, in a drift span, for each unit of unrest above 1

	// The CUSUM tests.
	RiseProbe, FallProbe float64 // the probes' distances from the estimate, in gaps
	RiseBits, FallBits   Pair    // this many bits of surprise make a sum of 1
	LeastRiseBits        float64 // the least surprise of a sample over the upper probe
	BitsPerGap           float64 // the extra bits for each gap by which a fall would land below the lower probe
	Rare                 float64 // caps surprise: a usual share counts as at least this fraction of the tested one
	FirstUsualSamples    float64 // a new estimate's usual shares get the weight of this many samples
	SumPerWindow         float64 // the evidence from a window of samples that all agree, however unsurprising
	Margin               float64 // a test wins at a sum of 1 plus this
	Flukes               float64 // the step ignores one sample over the upper probe until about this many have been seen

	// Caution.
	SeriousSum     float64 // a test that falls back from above this was a false alarm
	CautionPerLoss float64 // the caution added, relative to the noise, for each unit of sum that a false alarm loses
	CautionPerLeap float64 // the caution added, relative to the noise, for a leap soon after the previous one
	StallWindows   float64 // a leap within about this many windows counts as soon
	CautionWindows float64 // caution decays over this many windows
	DriftCaution   float64 // the share of the caution that also widens the limit on drift
}

// Fitted holds the constants that the tracker uses. They are the output of the
// program in bench/fit; docs/algorithm.md has the command.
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
