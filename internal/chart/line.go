package chart

import (
	"cmp"
	"math"
	"slices"
)

// Line joins points in order.
type Line struct {
	Name      string
	X, Y      []float64
	Low, High []float64 // a band around the line, such as an interval
	Values    []float64 // colours the line on the plot's colour scale; grey where missing
	Colour    Colour
	Width     float64 // in points; 1.4 if zero
	Dashed    bool
	Step      bool // holds each y until the next x
	Marks     bool // a dot at each point
}

// nth returns a value of a series, or a gap past its end.
func nth(values []float64, i int) float64 {
	if i >= len(values) {
		return math.NaN()
	}
	return values[i]
}

func (l Line) measure(x, y, values *extent) {
	Points{X: l.X, Y: l.Y, Low: l.Low, High: l.High, Values: l.Values}.measure(x, y, values)
}

func (l Line) key() key {
	k := key{l.Name, l.Colour, swatchLine}
	if l.Dashed {
		k.swatch = swatchDashes
	}
	if l.Values != nil {
		k.colour = shade(shades / 2)
	}
	return k
}

func (l Line) draw(f *frame, colour Colour) {
	l.drawBand(f, colour)
	points := make([]point, len(l.X))
	for i, x := range l.X {
		points[i] = f.at(x, nth(l.Y, i))
	}
	l.stroke(f, points, colour)
}

// stroke draws the line through its points on the page.
func (l Line) stroke(f *frame, points []point, colour Colour) {
	const unseen = 0.3 // a shorter step is left out, which keeps a long series small
	var paths byShade[[]point]
	var dots byShade[point]
	var path []point
	pathShade := -1
	end := func() {
		if len(path) > 0 {
			paths.add(pathShade, path)
		}
		path = nil
	}
	segment := func(p, q point, shade int) {
		p, q, visible := f.area.cut(p, q)
		if !visible || shade != pathShade || len(path) > 0 && !path[len(path)-1].near(p, unseen) {
			end()
		}
		pathShade = shade
		switch {
		case !visible:
		case len(path) == 0:
			path = []point{p, q}
		case !path[len(path)-1].near(q, unseen):
			path = append(path, q)
		}
	}
	for i, p := range points {
		shade := f.colour.shade(nth(l.Values, i))
		next := point{math.NaN(), math.NaN()}
		if i+1 < len(points) {
			next = points[i+1]
		}
		alone := !next.finite() && (i == 0 || !points[i-1].finite())
		if f.area.holds(p) && (l.Marks || alone) {
			dots.add(shade, p)
		}
		if l.Step {
			corner := point{next.x, p.y}
			segment(p, corner, shade)
			p = corner
		}
		segment(p, next, shade)
	}
	end()
	paint := func(shaded Colour) Colour {
		if l.Values == nil {
			return colour
		}
		return shaded
	}
	width, radius := cmp.Or(l.Width, 1.4), 1.2
	if l.Marks {
		radius = 2.4
	}
	paths.draw(func(p [][]point, c Colour) { f.lines(p, pen{paint(c), width, l.Dashed}) })
	dots.draw(func(p []point, c Colour) { f.dots(p, radius, paint(c)) })
}

func (l Line) drawBand(f *frame, colour Colour) {
	var lower, upper []point
	for i := range len(l.Low) + 1 {
		lo, hi := f.at(nth(l.X, i), nth(l.Low, i)), f.at(nth(l.X, i), nth(l.High, i))
		if lo.finite() && hi.finite() {
			lower, upper = append(lower, f.area.clamp(lo)), append(upper, f.area.clamp(hi))
			continue
		}
		if len(lower) > 1 {
			slices.Reverse(upper)
			f.polygon(append(lower, upper...), colour.Faded(0.18))
		}
		lower, upper = nil, nil
	}
}

// Points is a scatter of dots.
type Points struct {
	Name      string
	X, Y      []float64
	Low, High []float64 // the ends of error bars
	Values    []float64 // colours the dots on the plot's colour scale; grey where missing
	Labels    []string  // beside the dots, as far as there is room
	Colour    Colour
	Radius    float64 // in points; if zero, the more dots the smaller
}

func (p Points) measure(x, y, values *extent) {
	x.add(p.X...)
	y.add(p.Y...)
	y.add(p.Low...)
	y.add(p.High...)
	values.add(p.Values...)
}

func (p Points) key() key {
	if p.Values != nil {
		p.Colour = shade(shades / 2)
	}
	return key{p.Name, p.Colour, swatchDot}
}

func (p Points) draw(f *frame, colour Colour) {
	radius := cmp.Or(p.Radius, min(max(12/math.Cbrt(float64(len(p.X))), 1), 2.8))
	var dots byShade[point]
	var bars [][]point
	drawn := map[[3]int]bool{} // a dot on top of its like adds only bytes
	for i, x := range p.X {
		if lo, hi, ok := f.area.cut(f.at(x, nth(p.Low, i)), f.at(x, nth(p.High, i))); ok {
			bars = append(bars, []point{lo, hi}, []point{{lo.x - 2, lo.y}, {lo.x + 2, lo.y}}, []point{{hi.x - 2, hi.y}, {hi.x + 2, hi.y}})
		}
		at, shade := f.at(x, nth(p.Y, i)), f.colour.shade(nth(p.Values, i))
		if spot := [3]int{int(at.x * 2), int(at.y * 2), shade}; f.area.holds(at) && !drawn[spot] {
			drawn[spot] = true
			dots.add(shade, at)
		}
	}
	f.lines(bars, pen{colour: colour, width: 0.9})
	dots.draw(func(at []point, shaded Colour) {
		if p.Values == nil {
			shaded = colour
		}
		f.dots(at, radius, shaded)
	})
	for i, label := range p.Labels {
		f.label(f.at(nth(p.X, i), nth(p.Y, i)), radius, label)
	}
}

// label writes beside a mark, at the first corner that is inside the frame and free of other labels.
func (f *frame) label(at point, radius float64, s string) {
	style := textStyle{size: tickSize, colour: ink}
	s = style.fit(s, f.area.width()/3)
	width, gap := style.width(s), radius+1.5
	for _, d := range [...]point{{gap, -gap}, {-gap - width, -gap}, {gap, gap + 7}, {-gap - width, gap + 7}} {
		b := box{at.x + d.x, at.y + d.y - 8, at.x + d.x + width, at.y + d.y + 1}
		if f.area.holds(point{b.left, b.top}) && f.area.holds(point{b.right, b.bottom}) && !slices.ContainsFunc(f.labels, b.overlaps) {
			f.labels = append(f.labels, b)
			f.text(point{b.left, b.bottom - 1}, s, style)
			return
		}
	}
}

// Rule is a dashed line across the plot, such as a threshold.
type Rule struct {
	Name     string
	At       float64 // a y, or an x if Vertical
	Vertical bool
	Colour   Colour // dark grey if zero
}

func (r Rule) measure(x, y, _ *extent) {
	if r.Vertical {
		y = x
	}
	y.add(r.At)
}

func (r Rule) key() key { return key{r.Name, cmp.Or(r.Colour, muted), swatchDashes} }

func (r Rule) draw(f *frame, colour Colour) {
	at := f.at(r.At, r.At)
	from, to := point{f.area.left, at.y}, point{f.area.right, at.y}
	if r.Vertical {
		from, to = point{at.x, f.area.top}, point{at.x, f.area.bottom}
	}
	if f.area.holds(from) {
		f.lines([][]point{{from, to}}, pen{colour, 0.9, true})
	}
}
