package paper

import (
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/qewa-go/qewa/bench/internal/baseline"
	"github.com/qewa-go/qewa/core"
	"github.com/qewa-go/qewa/internal/work"
)

// positiveShift lifts the normal streams clear of zero for the methods that
// only work on positive values.
const positiveShift = 20

type method struct {
	name              string
	build             func(q, step float64) baseline.Estimator
	lowStep, highStep float64
	needsPositive     bool
}

var (
	// gammaDivisors are the values of λ/γ tried.
	gammaDivisors = []float64{1, 10, 100, 1000}
	// ewsaBatchSizes are tried on each task, and the best one counts.
	ewsaBatchSizes = []int{1, 2, 10}
	// rivals are the methods whose only setting is a step size.
	rivals = []method{
		{"DUMIQE", baseline.NewDUMIQE, 0.004, 0.9, true},
		{"RUMIQE", baseline.NewRUMIQE, 0.002, 0.5, true},
		{"Frugal-1U", baseline.NewFrugal1U, 0.02, 8, false},
		{"Frugal-2U", baseline.NewFrugal2U, 0.02, 8, false},
	}
)

// recommended indexes the divisor that the paper settles on.
const recommended = 2

func qewa(gammaDivisor float64) method {
	return method{name: "QEWA", lowStep: 0.01, highStep: 1, build: func(q, lambda float64) baseline.Estimator {
		return work.Must(core.NewEstimator(q, lambda, lambda/gammaDivisor))
	}}
}

func ewsa(batchSize int) method {
	return method{name: "EWSA", lowStep: 0.002, highStep: 0.5, build: func(q, weight float64) baseline.Estimator {
		return baseline.NewEWSA(q, weight, batchSize)
	}}
}

// sweep is a method's error at each step size.
type sweep struct {
	name        string
	steps, rmse []float64
}

func (s sweep) best() float64     { return slices.Min(s.rmse) }
func (s sweep) bestStep() float64 { return s.steps[floats.MinIdx(s.rmse)] }

func (m method) sweep(t task, d data, steps int) sweep {
	shift := 0.0
	if m.needsPositive && !t.chiSquared {
		shift = positiveShift
	}
	s := sweep{name: m.name, steps: baseline.Steps(m.lowStep, m.highStep, steps)}
	for _, step := range s.steps {
		s.rmse = append(s.rmse, d.rmse(m.build(t.q, step), shift))
	}
	return s
}

type result struct {
	task
	byDivisor, byRival []sweep
	// reference is the RMSE of the paper's equations at QEWA's best step.
	reference float64
	selection selectionResult
}

func (r result) qewa() sweep { return r.byDivisor[recommended] }

func (t task) run(values, steps int) result {
	d, r := t.generate(values), result{task: t}
	for _, divisor := range gammaDivisors {
		r.byDivisor = append(r.byDivisor, qewa(divisor).sweep(t, d, steps))
	}
	for _, m := range rivals {
		r.byRival = append(r.byRival, m.sweep(t, d, steps))
	}
	var byBatchSize []sweep
	for _, size := range ewsaBatchSizes {
		byBatchSize = append(byBatchSize, ewsa(size).sweep(t, d, steps))
	}
	r.byRival = append(r.byRival, byBatchSize[winner(byBatchSize)])

	lambda := r.qewa().bestStep()
	r.reference = d.rmse(baseline.NewReferenceQEWA(t.q, lambda, lambda/gammaDivisors[recommended]), 0)
	r.selection = t.runSelection(d)
	return r
}

// winner returns the index of the sweep that reaches the lowest error.
func winner(sweeps []sweep) int {
	bests := make([]float64, len(sweeps))
	for i, s := range sweeps {
		bests[i] = s.best()
	}
	return floats.MinIdx(bests)
}
