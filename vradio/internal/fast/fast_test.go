package fast

import (
	"math"
	"math/rand/v2"
	"testing"
)

func TestAgainstMath(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	near := func(name string, x, got, want, tolerance float64) {
		if !(math.Abs(got-want) <= tolerance) {
			t.Fatalf("%s(%g) = %g, want %g", name, x, got, want)
		}
	}
	for i := range 100_000 {
		x, y := 200*random.Float64()-100, random.NormFloat64()*50
		if i%10 == 0 { // the edges of the tables
			x, y = math.Round(x), math.Round(y)
		}
		near("Log2", x, Log2(math.Exp2(x)), x, 1e-6)
		near("Exp2", x, Exp2(x)/math.Exp2(x), 1, 1e-6)
		sin, cos := SinCos(x)
		near("sin", x, sin, math.Sin(2*math.Pi*x), 1e-8)
		near("cos", x, cos, math.Cos(2*math.Pi*x), 1e-8)
		if x != 0 || y != 0 {
			near("Atan2Deg", x, Atan2Deg(y, x), math.Atan2(y, x)*180/math.Pi, 1e-4)
		}
	}
	near("Exp2", -5000, Exp2(-5000), 0, 1e-300)
}
