package core

// These constants were fitted together, on random scenarios at 1 to 800
// observations a second and on recordings; docs/algorithm.md says how. Ages,
// spans and scores count expected exceedances, and gaps are in octaves. Where
// there is a value for the median and one for the far tail, a quantile gets one
// between them.

// The update.
const (
	// λ is gain/age.
	medianGain, tailGain = 1.9, 2.5
	// γ is floor + gain/age, up to the ceiling.
	gammaFloor, gammaGain, gammaCeiling = 0.039, 10, 3.6
	// A mean distance counts up to so many gaps, and for this share of a pull.
	maxPull, distanceShare = 1.6, 0.4
	// Ties would shrink a gap to nothing, and with it every step.
	gapPadding = 0.00016
	// Where fewer than this share of the samples should exceed a quantile, one that
	// does so by this many times the next one's distance is an outlier. It counts
	// half at this age.
	tailShare, outlierRatio, outlierAge = 0.3, 2.5, 4
	// A quantile follows this share of the median's steps, and less from so many
	// exceedances a window. Following a leap leaves it this share of its age.
	rideShare, rideExceedances, ageAfterDrop = 0.58, 57, 0.33
	// Samples up to this many gaps above where a leap would land do not speak against it.
	dropGaps = 2
	// It follows both in full up to this many of the median's gaps away.
	nearGaps = 7
)

// A new estimate.
const (
	// The first batch counts for this share of its span.
	firstAge = 0.85
	// A rival brings this much evidence along.
	medianLeapAge, tailLeapAge = 2.6, 0.18
	// The gap above is a multiple of that below, unless that is wider than a mode.
	medianFirstUp, tailFirstUp, modeWidth = 1, 0.039, 0.56
	// The gap below is at most this.
	medianFirstDown, tailFirstDown = 3.5, 5.4
)

// Traffic.
const (
	// A window counts as at most so many exceedances, and has plenty from so many.
	fullExceedances, plentyExceedances = 320, 8
	// No series is sampled down to fewer observations a window than this.
	minSamples = 1 << 15
	// No estimate looks back further than about this many windows.
	maxAgeWindows = 14
)

// Drift.
const (
	// The sums look back this far.
	shortSpan, longSpan, unrestSpan = 14, 81, 300
	// Their limits, in standard deviations of the score of one unit of span.
	medianShortRise, tailShortRise = 40, 14
	medianShortFall, tailShortFall = 12, 6.4
	longLimit                      = 20
	// The limits are lower by this share where exceedances are scarce.
	leniency = 0.87
	// What each deviation beyond a limit adds to 1/age.
	youthPerShort, youthPerLong = 0.028, 0.012
	// Unrest above that of a steady stream keeps the age down.
	usualUnrest, fadingPerUnrest = 0.21, 0.34
)

// Rivals.
const (
	// A probe is this many gaps from the level.
	medianRiseProbe, tailRiseProbe = 1.5, 0.5
	medianFallProbe, tailFallProbe = 0.75, 0.33
	// Zeros among the samples make a gap far wider than any mode.
	maxProbeGap = 6
	// A lead stands still when this multiple of p lies above the probe.
	riseEven, fallEven = 1.04, 0.92
	// A sample's surprise is in bits.
	leastRiseSurprise, leastFallSurprise, maxSurprise = 2.4, 0.31, 8
	// Below this many gaps, a whole batch is a surprise whatever is usual.
	deepGaps = 2.2
	// Otherwise a tail takes at most this multiple of p to be usual above its lower probe.
	mostUsualExceedances = 8.8
	// So many bits give a lead of 1, for each unit of noise.
	medianRiseBits, tailRiseBits = 16, 5.7
	medianFallBits, tailFallBits = 6.6, 18
	// A window of samples that all agree gives this much more, if it expects so many exceedances.
	leadPerWindow, leastExceedances = 0.8, 1.1
	// This is under 1, so that one sample never moves a reading to a rival.
	maxLeadPerSample = 0.95
	// With plenty of exceedances a rival can afford to wait for this share more.
	doubtPerPlenty = 0.29
	// The lead that wins.
	medianRiseWinning, tailRiseWinning = 1.26, 1.21
	medianFallWinning, tailFallWinning = 1.31, 1.42
	// So many of a batch are above the lower probe without being a crowd.
	usualCrowd = 3
	// The usual shares look back this far, or less far for a young estimate's fall.
	usualSpan, medianUsualSpan, tailUsualSpan = 160, 32, 0.76
	// Until then, samples below the probe are this many bits of surprise for each exceedance missed.
	firstFallSurprise = 19
)

// Noise is a sample's weight, plus the caution, plus a floor.
const (
	// The floor, and the share of it that counts for drift.
	medianNoise, tailNoise, driftNoiseShare = 0.026, 0.11, 0.14
	// Caution fades over so many windows. The greatest keeps the drift's limits within their fields.
	firstCaution, maxCaution, cautionWindows = 0.078, 60, 2.8
	// It grows by a share of the noise when a rival loses a serious lead; less if that was for a fall.
	seriousLead, cautionPerLead, fallRegret = 0.28, 0.71, 0.56
	// It also grows when a leap follows another within about this many windows.
	stallWindows, cautionPerLeap = 0.12, 0.74
	// Each unit of it makes the steps smaller by this share.
	dampingPerCaution = 0.1
)
