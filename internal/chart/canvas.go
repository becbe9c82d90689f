package chart

import (
	"math"
	"strings"
	"sync"
	"unicode"

	"codeberg.org/go-fonts/liberation/liberationsansbold"
	"codeberg.org/go-fonts/liberation/liberationsansregular"
	"golang.org/x/image/font/opentype"
	"gonum.org/v1/plot/font"
)

// point is a place on the page, in points right of and below its top left corner.
type point struct{ x, y float64 }

type box struct{ left, top, right, bottom float64 }

func (b box) width() float64  { return b.right - b.left }
func (b box) height() float64 { return b.bottom - b.top }
func (b box) centre() point   { return point{(b.left + b.right) / 2, (b.top + b.bottom) / 2} }

func (b box) holds(p point) bool {
	const slack = 0.01
	return p.x >= b.left-slack && p.x <= b.right+slack && p.y >= b.top-slack && p.y <= b.bottom+slack
}

func (b box) clamp(p point) point {
	return point{min(max(p.x, b.left), b.right), min(max(p.y, b.top), b.bottom)}
}

func (b box) overlaps(o box) bool {
	return b.left < o.right && o.left < b.right && b.top < o.bottom && o.top < b.bottom
}

// between returns the part of b that lies between two corners.
func (b box) between(p, q point) box {
	p, q = b.clamp(p), b.clamp(q)
	return box{min(p.x, q.x), min(p.y, q.y), max(p.x, q.x), max(p.y, q.y)}
}

func (b box) outline() []point {
	return []point{{b.left, b.top}, {b.right, b.top}, {b.right, b.bottom}, {b.left, b.bottom}, {b.left, b.top}}
}

// cut returns the part of a segment that lies in b (Liang and Barsky, 1984).
func (b box) cut(p, q point) (from, to point, ok bool) {
	if !p.finite() || !q.finite() {
		return p, q, false
	}
	if b.holds(p) && b.holds(q) {
		return p, q, true
	}
	dx, dy := q.x-p.x, q.y-p.y
	enter, leave := 0.0, 1.0
	for _, e := range [4][2]float64{{-dx, p.x - b.left}, {dx, b.right - p.x}, {-dy, p.y - b.top}, {dy, b.bottom - p.y}} {
		switch {
		case e[0] < 0:
			enter = max(enter, e[1]/e[0])
		case e[0] > 0:
			leave = min(leave, e[1]/e[0])
		case e[1] < 0:
			return p, q, false
		}
	}
	return point{p.x + enter*dx, p.y + enter*dy}, point{p.x + leave*dx, p.y + leave*dy}, enter <= leave
}

func (p point) finite() bool { return finite(p.x) && finite(p.y) }

func (p point) near(q point, d float64) bool { return math.Abs(p.x-q.x) < d && math.Abs(p.y-q.y) < d }

func finite(v float64) bool { return !math.IsNaN(v) && !math.IsInf(v, 0) }

type pen struct {
	colour Colour
	width  float64
	dashed bool
}

// canvas is what a format must be able to draw.
type canvas interface {
	lines(paths [][]point, p pen)
	polygon(corners []point, fill Colour)
	rects(boxes []box, fill Colour)
	dots(centres []point, radius float64, fill Colour)
	text(baseline point, s string, style textStyle)
}

// The part of a text that stands at its anchor.
const (
	alignLeft   = 0
	alignCentre = 0.5
	alignRight  = 1
)

type textStyle struct {
	size    float64
	align   float64
	bold    bool
	upwards bool
	colour  Colour
}

// faces holds the regular and the bold face. Liberation Sans has the widths of Helvetica and Arial, so a
// layout holds in a viewer that has any of the three.
var faces = sync.OnceValue(func() [2]font.Face {
	// Bold is a variant and not a weight: gonum's PDF canvas looks a weight up under a name that it never registers.
	load := func(ttf []byte, variant font.Variant) font.Face {
		parsed, err := opentype.Parse(ttf)
		if err != nil {
			panic(err) // the font is part of the binary
		}
		return font.Face{Font: font.Font{Typeface: "Liberation", Variant: variant}, Face: parsed}
	}
	return [2]font.Face{load(liberationsansregular.TTF, "Sans"), load(liberationsansbold.TTF, "SansBold")}
})

func (t textStyle) face() font.Face {
	face := faces()[0]
	if t.bold {
		face = faces()[1]
	}
	face.Font.Size = font.Length(t.size)
	return face
}

func (t textStyle) width(s string) float64 {
	face := t.face()
	return float64(face.Width(s))
}

func (t textStyle) aligned(align float64) textStyle {
	t.align = align
	return t
}

// fit returns s as one line of printable text, cut short with an ellipsis if it is wider than room.
func (t textStyle) fit(s string, room float64) string {
	const most = 400 // more characters than fit across any figure
	runes := []rune(strings.Map(func(r rune) rune {
		if !unicode.IsGraphic(r) {
			return ' '
		}
		return r
	}, s))
	if len(runes) <= most && t.width(string(runes)) <= room {
		return string(runes)
	}
	runes = runes[:min(len(runes), most)]
	for len(runes) > 1 && t.width(string(runes)+"…") > room {
		runes = runes[:len(runes)-1]
	}
	return string(runes) + "…"
}
