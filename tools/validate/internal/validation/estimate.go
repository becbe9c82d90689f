package validation

import (
	"fmt"
	"math"

	"github.com/emud-testbed/emud/internal/chart"
	student "github.com/emud-testbed/emud/internal/estimate"
)

// estimate is a value with its 95% confidence interval.
type estimate struct{ value, low, high float64 }

// mean returns the mean of independent values, with Student's confidence interval. With one value the interval is NaN,
// and with no values the mean is NaN too.
func mean(values []float64) estimate {
	e := student.Of(values)
	return estimate{e.Mean, e.Mean - e.Half, e.Mean + e.Half}
}

// share returns the share of independent attempts that succeeded, with Wilson's interval.
func share(successes, attempts float64) estimate {
	const z = 1.959964
	middle := (successes + z*z/2) / (attempts + z*z)
	half := z / (attempts + z*z) * math.Sqrt(successes*(attempts-successes)/attempts+z*z/4)
	return estimate{successes / attempts, max(middle-half, 0), min(middle+half, 1)}
}

// times converts the estimate to another unit. The factor must be positive.
func (e estimate) times(factor float64) estimate {
	return estimate{e.value * factor, e.low * factor, e.high * factor}
}

// exact returns a value that has no confidence interval.
func exact(value float64) estimate { return estimate{value, math.NaN(), math.NaN()} }

// exceeds reports whether the value is larger than the other's, and their confidence intervals, if any, do not overlap.
func (e estimate) exceeds(other estimate) bool {
	return e.value > other.value && !(e.low <= other.high)
}

// interval writes the confidence interval, as in "76.0 to 80.2". It returns "" if there is none.
func (e estimate) interval(decimals int) string {
	if math.IsNaN(e.low) {
		return ""
	}
	return fmt.Sprintf("%.*f to %.*f", decimals, e.low, decimals, e.high)
}

// format writes the figure and its interval, as in "78.1 ms (76.0 to 80.2)" for the unit " ms".
func (e estimate) format(decimals int, unit string) string {
	text := fmt.Sprintf("%.*f%s", decimals, e.value, unit)
	if math.IsNaN(e.low) {
		return text
	}
	return text + " (" + e.interval(decimals) + ")"
}

// curve draws estimates as a line with a band.
func curve(name string, colour chart.Colour, x []float64, y []estimate) chart.Line {
	line := chart.Line{Name: name, Colour: colour, X: x, Marks: true}
	for _, e := range y {
		line.Y, line.Low, line.High = append(line.Y, e.value), append(line.Low, e.low), append(line.High, e.high)
	}
	return line
}

// published draws a paper's values as a dashed line, for comparison with the curve of the same colour.
func published(name string, colour chart.Colour, x, y []float64) chart.Line {
	return chart.Line{Name: name, Colour: colour, X: x, Y: y, Dashed: true, Width: 1}
}
