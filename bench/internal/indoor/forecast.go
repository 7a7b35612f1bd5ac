package indoor

import (
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"github.com/qewa-go/qewa/core"
	"github.com/qewa-go/qewa/internal/work"
)

// The paper's settings.
const (
	trainOnceDays  = 8
	firstTrainDays = 1
	quantile       = 0.8
	paperLimit     = 2.0 // °C
	gammaDivisor   = 100
	// paperRetrainings is what the paper reports.
	paperRetrainings = 3
)

// forecasts is the course of one experiment. Times are days since the first row.
type forecasts struct {
	days, errors []float64
	// estimates and retrainings are empty for a model that is trained once.
	estimates, retrainings []float64
}

func (f *forecasts) add(day, err float64) {
	f.days, f.errors = append(f.days, day), append(f.errors, err)
}

// trend is the least-squares line through the errors, in °C and °C a day.
func (f forecasts) trend() (intercept, slope float64) {
	return stat.LinearRegression(f.days, f.errors, nil, false)
}

// rise is what the trend adds from the first forecast to the last.
func (f forecasts) rise() float64 {
	_, slope := f.trend()
	return slope * (f.days[len(f.days)-1] - f.days[0])
}

func (f forecasts) shareAbove(limit float64) float64 {
	return float64(floats.Count(func(err float64) bool { return err > limit }, f.errors)) / float64(len(f.errors))
}

func trainOnce(examples []example, train trainer) forecasts {
	var f forecasts
	m := train(examples[:trainOnceDays*rowsPerDay])
	for _, e := range examples[trainOnceDays*rowsPerDay:] {
		f.add(e.day, m.error(e))
	}
	return f
}

// policy says how and when a model is retrained.
type policy struct {
	train trainer
	// lambda is QEWA's step size.
	lambda float64
	// limit is the quantile of the error, in °C, past which the model is retrained.
	limit float64
}

// retrain forecasts each example before learning from it. A new model is trained
// on all the past and gets a new estimator, since the old errors are not its own.
func (p policy) retrain(examples []example) forecasts {
	var f forecasts
	start := func(known int) (model, *core.Estimator) {
		return p.train(examples[:known]), work.Must(core.NewEstimator(quantile, p.lambda, p.lambda/gammaDivisor))
	}
	m, estimator := start(firstTrainDays * rowsPerDay)
	for i := firstTrainDays * rowsPerDay; i < len(examples); i++ {
		err := m.error(examples[i])
		estimator.Observe(err)
		f.add(examples[i].day, err)
		f.estimates = append(f.estimates, estimator.Value())
		if estimator.Value() > p.limit {
			f.retrainings = append(f.retrainings, examples[i].day)
			m, estimator = start(i + 1)
		}
	}
	return f
}
