package accuracy

import (
	"math"
	"testing"

	"github.com/stretchr/testify/assert"
	"gonum.org/v1/gonum/stat"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/qewa-go/qewa/internal/score"
)

// The library's module may not require gonum, so its table of t is checked here.
func TestTheNoiseAgreesWithGonum(t *testing.T) {
	sample := []float64{3}
	for n := 2.0; n <= 21; n++ {
		sample = append(sample, math.Mod(7*n, 5))
		want := distuv.StudentsT{Sigma: 1, Nu: n - 1}.Quantile(0.975) * stat.StdDev(sample, nil) / math.Sqrt(n)
		assert.InEpsilon(t, want, score.MeanNoise(sample), 1e-4, "%v values", n)
	}
}
