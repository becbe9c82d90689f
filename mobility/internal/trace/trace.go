// Package trace reads the fixes of flight logs.
package trace

// MaxFixes bounds the fixes of one log.
const MaxFixes = 5_000_000

// Datum is what a log's heights are measured from.
type Datum uint8

// The datums.
const (
	Ground   Datum = iota
	Sea            // mean sea level
	Unstated       // the file does not say
)

// Fix is one place of a log. An angle that the log lacks is NaN.
type Fix struct {
	Seconds              float64 // from the first fix
	X, Y                 float64 // metres east and north, or degrees of longitude and latitude
	Z                    float64 // metres
	Heading, Pitch, Roll float64 // degrees
}

// Log is what a file holds.
type Log struct {
	Geodetic bool
	Datum    Datum
	Fixes    []Fix // at least one, by rising time
	Skipped  int   // rows with no fix, or whose time does not rise
}
