// Package estimate gives means with their confidence intervals.
package estimate

import (
	"fmt"
	"math"

	"gonum.org/v1/gonum/stat"
	"gonum.org/v1/gonum/stat/distuv"
)

// Estimate is a mean, and half the width of its 95% interval. One value has no interval, and none no mean: NaN.
type Estimate struct {
	Mean, Half float64
	N          int
}

// Of returns the mean of independent values with Student's interval.
func Of(values []float64) Estimate {
	n := float64(len(values))
	mean, deviation := stat.MeanStdDev(values, nil)
	if n < 2 {
		return Estimate{mean, math.NaN(), len(values)}
	}
	return Estimate{mean, distuv.StudentsT{Sigma: 1, Nu: n - 1}.Quantile(0.975) * deviation / math.Sqrt(n), len(values)}
}

func (e Estimate) String() string {
	if e.N < 2 {
		return fmt.Sprintf("%.6g", e.Mean)
	}
	return fmt.Sprintf("%.6g ± %.3g", e.Mean, e.Half)
}
