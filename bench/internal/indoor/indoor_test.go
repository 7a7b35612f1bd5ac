package indoor

import (
	"fmt"
	"io"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/stat"

	"github.com/qewa-go/qewa/bench/internal/report"
)

// linear returns examples whose target is 3 + 2a − b and a little noise. The
// third feature is nearly a, the fourth is noise, and the fifth is constant.
func linear(n int) []example {
	random := rand.New(rand.NewPCG(1, 2))
	examples := make([]example, n)
	for i := range examples {
		a, b := 20+random.NormFloat64(), 10*random.NormFloat64()
		examples[i] = example{
			features: []float64{a, b, a + 0.3*random.NormFloat64(), random.NormFloat64(), 0.1},
			next:     3 + 2*a - b + 0.01*random.NormFloat64(), day: float64(i) / float64(rowsPerDay),
		}
	}
	return examples
}

// At the optimum, a standardised feature's covariance with the residual is the
// penalty if it has a weight, and no more than that if it has none.
func TestLassoReachesTheOptimum(t *testing.T) {
	examples := linear(300)
	for penalty, wantWeights := range map[float64]int{0.1: 2, 5: 1, 50: 0} {
		m, weights := withPenalty(penalty)(examples), 0
		var residuals []float64
		for _, e := range examples {
			residuals = append(residuals, e.next-m.forecast(e.features))
		}
		assert.InDelta(t, 0, stat.Mean(residuals, nil), 1e-9)
		for j, weight := range m.weights[:4] {
			var feature []float64
			for _, e := range examples {
				feature = append(feature, e.features[j])
			}
			covariance := stat.Correlation(feature, residuals, nil) * stat.PopStdDev(residuals, nil)
			if weight == 0 {
				assert.LessOrEqual(t, math.Abs(covariance), penalty)
			} else {
				weights++
				assert.InDelta(t, math.Copysign(penalty, weight), covariance, 1e-6)
			}
		}
		assert.Equal(t, wantWeights, weights, "penalty %v", penalty)
		assert.Zero(t, m.weights[4])
	}
}

func TestCrossValidationFindsTheModel(t *testing.T) {
	assert.InDeltaSlice(t, []float64{2, -1, 0, 0, 0}, crossValidated(linear(300)).weights, 0.01)
}

func TestOnlyDriftCausesRetraining(t *testing.T) {
	examples, p := linear(20*rowsPerDay), policy{withPenalty(0.001), lambda, paperLimit}
	assert.Empty(t, p.retrain(examples).retrainings)
	assert.InDelta(t, 0, trainOnce(examples, p.train).rise(), 0.01)

	// From day 10 a heater adds 5 °C, which the last feature shows.
	for i := 10 * rowsPerDay; i < len(examples); i++ {
		examples[i].features[4]++
		examples[i].next += 5
	}
	once, retrained := trainOnce(examples, p.train), p.retrain(examples)
	assert.Greater(t, once.rise(), 3.0)
	assert.InDelta(t, 10.0/12, once.shareAbove(paperLimit), 0.01)
	require.Len(t, retrained.retrainings, 1)
	assert.InDelta(t, 10.2, retrained.retrainings[0], 0.2)
	assert.Less(t, retrained.shareAbove(paperLimit), 0.02)
}

// house returns the lines of a file with ten days of rows.
func house() []string {
	random := rand.New(rand.NewPCG(1, 2))
	lines := []string{"1:Date 2:Time 3:Temperature"}
	for i := range 10 * rowsPerDay {
		at := time.Date(2012, 3, 13, 0, 0, 0, 0, time.UTC).Add(time.Duration(i) * interval)
		wave := math.Sin(2 * math.Pi * float64(i) / float64(rowsPerDay))
		line := fmt.Sprintf("%s %.3f %.3f", at.Format("02/01/2006 15:04"), 20+wave, 18+wave)
		for range otherFeatures {
			line += fmt.Sprintf(" %.3f", random.Float64())
		}
		lines = append(lines, line)
	}
	return lines
}

func save(t *testing.T, name, text string) string {
	path := filepath.Join(t.TempDir(), name)
	require.NoError(t, os.WriteFile(path, []byte(text), 0o600))
	return path
}

func TestReadingAFileOrAFolder(t *testing.T) {
	lines := house()
	lines[0], lines[3] = "\ufeff# "+lines[0], ""
	path := save(t, "house.txt", strings.Join(lines, "\r\n"))
	for _, path := range []string{path, filepath.Dir(path)} {
		recordings, err := Read(path)
		require.NoError(t, err)
		require.Len(t, recordings, 1)
		bedroom := recordings[0].examples(1)
		assert.Len(t, bedroom, 10*rowsPerDay-3, "no example ends at the missing row or spans it")
		assert.Len(t, bedroom[0].features, 1+otherFeatures)
		assert.Equal(t, []float64{18, 18.065}, []float64{bedroom[0].features[0], bedroom[0].next})
		assert.InDelta(t, 1.0/24, bedroom[1].day, 1e-12)
	}
}

func TestBadFiles(t *testing.T) {
	lines := house()
	for want, third := range map[string]string{
		"line 3: 2 columns":                    "1,5 2,5",
		"line 3: the time is not after":        lines[1],
		"line 3: the row does not begin with":  strings.Replace(lines[2], "13/03", "03/13", 1),
		`line 3: column 3 is "NaN", want a nu`: strings.Replace(lines[2], "20.065", "NaN", 1),
		"1 rows come 15 minutes after another": lines[2],
	} {
		_, err := Read(save(t, "bad.txt", strings.Join([]string{lines[0], lines[1], third}, "\n")))
		assert.ErrorContains(t, err, "bad.txt: "+want)
	}
	_, err := Read(t.TempDir())
	assert.ErrorContains(t, err, "has no .txt file")
	_, err = Read(filepath.Join(t.TempDir(), "absent"))
	assert.ErrorIs(t, err, os.ErrNotExist)
}

func TestAFileIsNotCreditedForItsName(t *testing.T) {
	recordings, err := Read(save(t, "NEW-DATA-1.T15.txt", strings.Join(house(), "\n")))
	require.NoError(t, err)
	images := t.TempDir()
	section, err := Section(report.Run{Images: images, Log: io.Discard}, recordings)
	require.NoError(t, err)
	assert.NotContains(t, section.Body, "SML2010")
	assert.Contains(t, section.Body, "This run disagrees. The number of retrainings is 0,")
	assert.Contains(t, section.Body, "](img/paper-indoor-1.png)")
	assert.FileExists(t, filepath.Join(images, "paper-indoor-1.png"))
}
