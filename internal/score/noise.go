package score

import "math"

// studentT has the 97.5% quantile of Student's t for 1, 2, … degrees of freedom.
// A larger sample gets the last one, which makes its interval up to 6% too wide.
var studentT = [...]float64{
	12.7062, 4.3027, 3.1824, 2.7764, 2.5706, 2.4469, 2.3646, 2.3060, 2.2622, 2.2281,
	2.2010, 2.1788, 2.1604, 2.1448, 2.1314, 2.1199, 2.1098, 2.1009, 2.0930, 2.0860,
}

// MeanNoise returns half the width of the 95% interval of the sample's mean.
func MeanNoise(sample []float64) float64 {
	freedom := len(sample) - 1
	if freedom < 1 {
		return math.Inf(1)
	}
	centre, squares := mean(sample), 0.0
	for _, v := range sample {
		squares += (v - centre) * (v - centre)
	}
	return studentT[min(freedom, len(studentT))-1] * math.Sqrt(squares/float64(freedom*len(sample)))
}

func mean(sample []float64) float64 {
	var sum float64
	for _, v := range sample {
		sum += v
	}
	return sum / float64(len(sample))
}
