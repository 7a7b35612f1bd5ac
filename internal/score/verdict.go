package score

import "math"

// verdict says how one method's error compares with another's.
type verdict string

const (
	better       verdict = "better"
	worse        verdict = "worse"
	aboutTheSame verdict = "about the same"
	// tooShort is for a difference that may be luck, but may also be large.
	tooShort verdict = "too short to tell"
)

const (
	// A difference is too small to act on below this share of the lower error.
	leastDifference = 0.1
	// Two errors are about the same if they surely differ by less than this share
	// of the lower one, or by less than one percentage point.
	sameWithin, onePoint = 0.5, 0.01
)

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
