package score

import "math"

// verdict says how one method's error compares with another's.
type verdict string

const (
	better       verdict = "better"
	worse        verdict = "worse"
	aboutTheSame verdict = "about the same"
	// tooShort is for a difference that may be luck, and may as well be large.
	tooShort verdict = "too short to tell"
)

// sameWithin is the largest ratio of two errors that still counts as about the same.
const sameWithin = 1.5

// beside compares the errors with another method's on the same stream.
func (e Errors) beside(other Errors) verdict {
	switch r := e.Over(other); {
	case r.Better():
		return better
	case r.Worse():
		return worse
	case math.Abs(math.Log(r.Value))+r.Noise <= math.Log(sameWithin), max(e.Mean(), other.Mean()) <= Negligible:
		return aboutTheSame
	default:
		return tooShort
	}
}
