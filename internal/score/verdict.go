package score

import (
	"math"

	"github.com/qewa-go/qewa/internal/stream"
)

// verdict says how one method's error compares with another's.
type verdict string

const (
	better       verdict = "better"
	worse        verdict = "worse"
	aboutTheSame verdict = "about the same"
	// tooShort is for a difference that may be luck, but may also be large.
	tooShort verdict = "too short to tell"
	// varies takes the place of tooShort on a long log. The doubt there comes from
	// events such as an incident, and not from too few requests.
	varies verdict = "varies"
)

const (
	// A difference is too small to act on below this share of the lower error.
	leastDifference = 0.1
	// Two errors are about the same if they surely differ by less than this share
	// of the lower one, or by less than one percentage point.
	sameWithin, onePoint = 0.5, 0.01
	// A log is long if it has this many requests, and lasts twice as long as the
	// longest range of a histogram. On steady traffic that is enough for a verdict.
	longLogRequests, longLogSeconds = 10_000, 2 * stream.UsualWindow
)

// judge says how a method did beside qewa on this log.
func (c Comparison) judge(theirs, ours Errors) verdict {
	v := theirs.beside(ours)
	if v == tooShort && c.isLong() {
		return varies
	}
	return v
}

func (c Comparison) isLong() bool {
	return len(c.recording.Requests) >= longLogRequests && c.recording.Seconds() >= longLogSeconds
}

// beside compares the errors with another method's on the same stream.
func (e Errors) beside(other Errors) verdict {
	ours, theirs, noise := max(e.Mean(), Negligible), max(other.Mean(), Negligible), e.noiseBeside(other)
	difference, lower := math.Abs(ours-theirs), min(ours, theirs)
	switch isClear := difference > noise && difference >= leastDifference*lower; {
	case isClear && ours < theirs:
		return better
	case isClear:
		return worse
	case difference+noise <= max(sameWithin*lower, onePoint):
		return aboutTheSame
	default:
		return tooShort
	}
}
