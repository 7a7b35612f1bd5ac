package core

// These constants were fitted together, on random scenarios at 1 to 800
// observations a second and on recordings; docs/algorithm.md says how. Ages,
// spans and scores count expected exceedances, and gaps are in octaves. Where
// there is a value for the median and one for the far tail, a quantile gets one
// between them.

// The update.
const (
	// λ is gain/age.
	medianGain, tailGain = 1.6, 1.8
	// γ is floor + gain/age, up to the ceiling.
	gammaFloor, gammaGain, gammaCeiling = 0.038, 13, 2.7
	// A mean distance counts up to so many gaps, and for this share of a pull.
	maxPull, distanceShare = 2, 0.4
	// Ties would shrink a gap to nothing, and with it every step.
	gapPadding = 0.0002
	// Where fewer than this share of the samples should exceed a quantile, one that
	// does so by this many times the next one's distance is an outlier.
	tailShare, outlierRatio = 0.3, 2.5
	// A quantile follows this share of the median's steps, and less from so many
	// exceedances a window. Following a leap leaves it this share of its age.
	rideShare, rideExceedances, ageAfterDrop = 0.63, 64, 0.32
	// Samples up to this many gaps above where a leap would land do not speak against it.
	dropGaps = 1.9
	// It follows both in full up to this many of the median's gaps away.
	nearGaps = 7
)

// A new estimate.
const (
	// The first batch counts for this share of its span.
	firstAge = 0.64
	// A rival brings this much evidence along.
	medianLeapAge, tailLeapAge = 2, 0.082
	// The gap above is a multiple of that below, unless that is wider than a mode.
	medianFirstUp, tailFirstUp, modeWidth = 1.2, 0.1, 0.51
	// The gap below is at most this.
	medianFirstDown, tailFirstDown = 2.8, 11
)

// Traffic.
const (
	// A window counts as at most so many exceedances, and has plenty from so many.
	fullExceedances, plentyExceedances = 320, 14
	// No series is sampled down to fewer observations a window than this.
	minSamples = 1 << 15
	// No estimate looks back further than about this many windows.
	maxAgeWindows = 14
)

// Drift.
const (
	// The sums look back this far.
	shortSpan, longSpan, unrestSpan = 16, 63, 300
	// Their limits, in standard deviations of the score of one unit of span.
	medianShortRise, tailShortRise = 40, 15
	medianShortFall, tailShortFall = 13, 6.3
	longLimit                      = 21
	// The limits are lower by this share where exceedances are scarce.
	leniency = 0.76
	// What each deviation beyond a limit adds to 1/age.
	youthPerShort, youthPerLong = 0.019, 0.0089
	// Unrest above that of a steady stream keeps the age down.
	usualUnrest, fadingPerUnrest = 0.18, 0.35
)

// Rivals.
const (
	// A probe is this many gaps from the level.
	medianRiseProbe, tailRiseProbe = 2.4, 0.31
	medianFallProbe, tailFallProbe = 0.79, 0.31
	// Zeros among the samples make a gap far wider than any mode.
	maxProbeGap = 6
	// A lead stands still when this multiple of p lies above the probe.
	riseEven, fallEven = 0.81, 0.94
	// A sample's surprise is in bits.
	leastRiseSurprise, leastFallSurprise, maxSurprise = 2.3, 0.33, 8
	// Below this many gaps, a whole batch is a surprise whatever is usual.
	deepGaps = 3.5
	// Otherwise a tail takes at most this multiple of p to be usual above its lower probe.
	mostUsualExceedances = 8.3
	// So many bits give a lead of 1, for each unit of noise.
	medianRiseBits, tailRiseBits = 22, 4.9
	medianFallBits, tailFallBits = 7.1, 18
	// A window of samples that all agree gives this much more, if it expects so many exceedances.
	leadPerWindow, leastExceedances = 0.8, 0.89
	// This is under 1, so that one sample never moves a reading to a rival.
	maxLeadPerSample = 0.95
	// With plenty of exceedances a rival can afford to wait for this share more.
	doubtPerPlenty = 0.26
	// The lead that wins.
	medianRiseWinning, tailRiseWinning = 1.26, 1.23
	medianFallWinning, tailFallWinning = 1.35, 1.35
	// So many of a batch are above the lower probe without being a crowd.
	usualCrowd = 3
	// The usual shares look back this far, or less far for a young estimate's fall.
	usualSpan, medianUsualSpan, tailUsualSpan = 140, 36, 1.1
	// Until then, samples below the probe are this many bits of surprise for each exceedance missed.
	firstFallSurprise = 16
)

// Noise is a sample's weight, plus the caution, plus a floor.
const (
	// The floor, and the share of it that counts for drift.
	medianNoise, tailNoise, driftNoiseShare = 0.032, 0.083, 0.18
	// Caution fades over so many windows. The greatest keeps the drift's limits within their fields.
	firstCaution, maxCaution, cautionWindows = 0.073, 60, 2.5
	// It grows by a share of the noise when a rival loses a serious lead; less if that was for a fall.
	seriousLead, cautionPerLead, fallRegret = 0.26, 0.83, 0.53
	// It also grows when a leap follows another within about this many windows.
	stallWindows, cautionPerLeap = 0.068, 1
	// Each unit of it makes the steps smaller by this share.
	dampingPerCaution = 0.12
)
