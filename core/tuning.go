package core

// These constants were fitted together, on random scenarios at 1 to 800
// observations a second and on recordings; docs/algorithm.md says how. Ages,
// spans and scores count expected exceedances, and gaps are in octaves. Where
// there is a value for the median and one for the far tail, a quantile gets one
// between them.

// The update.
const (
	// λ is gain/age.
	medianGain, tailGain = 1.6, 2.6
	// γ is floor + gain/age, up to the ceiling.
	gammaFloor, gammaGain, gammaCeiling = 0.029, 17, 4
	// A mean distance counts up to so many gaps, and for this share of a pull.
	maxPull, distanceShare = 1.7, 0.4
	// Ties would shrink a gap to nothing, and with it every step.
	gapPadding = 0.00019
	// Where fewer than this share of the samples should exceed a quantile, one that
	// does so by this many times the next one's distance is an outlier. It counts
	// half at this age.
	tailShare, outlierRatio, outlierAge = 0.3, 2.5, 4
	// A quantile follows this share of the median's steps, and less from so many
	// exceedances a window. Following a leap leaves it this share of its age.
	rideShare, rideExceedances, ageAfterDrop = 0.62, 54, 0.23
	// It follows both in full up to this many of the median's gaps away.
	nearGaps = 7
	// Samples up to this many gaps above where a leap would land do not speak against it.
	dropGaps = 2.1
)

// A new estimate.
const (
	// The first batch counts for this share of its span.
	firstAge = 0.67
	// A rival brings this much evidence along.
	medianLeapAge, tailLeapAge = 4.8, 0.087
	// The gap above is a multiple of that below, unless that is wider than a mode.
	medianFirstUp, tailFirstUp, modeWidth = 1.3, 0.059, 0.39
	// After a fall it is at least this share of it.
	upAfterFall = 0.15
	// The gap below is at most this.
	medianFirstDown, tailFirstDown = 4.8, 3.6
)

// Traffic.
const (
	// A window counts as at most so many exceedances, and has plenty from so many.
	fullExceedances, plentyExceedances = 320, 6.8
	// No series is sampled down to fewer observations a window than this.
	minSamples = 1 << 15
	// No estimate looks back further than about this many windows.
	maxAgeWindows = 18
)

// Drift.
const (
	// The sums look back this far.
	shortSpan, longSpan, unrestSpan = 18, 70, 300
	// Their limits, in standard deviations of the score of one unit of span.
	medianShortRise, tailShortRise = 51, 14
	medianShortFall, tailShortFall = 13, 6.2
	longLimit                      = 20
	// The limits are lower by this share where exceedances are scarce.
	leniency = 0.86
	// What each deviation beyond a limit adds to 1/age.
	youthPerShort, youthPerLong = 0.025, 0.0095
	// During a fall the gap above grows at this rate, to this share of that below.
	wideningPerSpan, widestUp = 1, 0.5
	// Unrest above that of a steady stream keeps the age down.
	usualUnrest, fadingPerUnrest = 0.2, 0.36
)

// Rivals.
const (
	// A probe is this many gaps from the level.
	medianRiseProbe, tailRiseProbe = 1.4, 0.64
	medianFallProbe, tailFallProbe = 0.62, 0.37
	// Zeros among the samples make a gap far wider than any mode.
	maxProbeGap = 6
	// A lead stands still when this multiple of p lies above the probe.
	riseEven, fallEven = 1.04, 0.92
	// A sample's surprise is in bits.
	leastRiseSurprise, leastFallSurprise, maxSurprise = 2.8, 0.33, 8
	// Below this many gaps, a whole batch is a surprise whatever is usual.
	deepGaps = 2.3
	// Otherwise a tail takes at most this multiple of p to be usual above its lower probe.
	mostUsualExceedances = 8.5
	// So many bits give a lead of 1, for each unit of noise.
	medianRiseBits, tailRiseBits = 15, 5
	medianFallBits, tailFallBits = 5.7, 19
	// A window of samples that all agree gives this much more, if it expects so many exceedances.
	leadPerWindow, leastExceedances = 0.8, 1.3
	// This is under 1, so that one sample never moves a reading to a rival.
	maxLeadPerSample = 0.95
	// With plenty of exceedances a rival can afford to wait for this share more.
	doubtPerPlenty = 0.34
	// The lead that wins.
	medianRiseWinning, tailRiseWinning = 1.23, 1.22
	medianFallWinning, tailFallWinning = 1.36, 1.43
	// So many of a batch are above the lower probe without being a crowd.
	usualCrowd = 3
	// The usual shares look back this far, or less far for a young estimate's fall.
	usualSpan, medianUsualSpan, tailUsualSpan = 190, 49, 0.51
	// Until then, samples below the probe are this many bits of surprise for each exceedance missed.
	firstFallSurprise = 18
)

// Noise is a sample's weight, plus the caution, plus a floor.
const (
	// The floor, and the share of it that counts for drift.
	medianNoise, tailNoise, driftNoiseShare = 0.025, 0.096, 0.12
	// A new series may well be bursty. A quantile with less than this share beyond
	// it starts with less caution, as it would wait minutes for the evidence.
	firstCaution, cautiousShare = 2.5, 0.1
	// Caution fades over so many windows. The greatest keeps the drift's limits within their fields.
	maxCaution, cautionWindows = 60, 2.4
	// Nor may it grow so far that a window's exceedances are no evidence.
	cautionPerExceedance = 0.1
	// It grows by a share of the noise when a rival loses a serious lead; less if that was for a fall.
	seriousLead, cautionPerLead, fallRegret = 0.23, 0.63, 0.55
	// It also grows when a leap follows another within about this many windows.
	stallWindows, cautionPerLeap = 0.08, 1.2
	// Each unit of it makes the steps smaller by this share.
	dampingPerCaution = 0.13
)
