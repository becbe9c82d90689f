package chart

import (
	"image/color"
	"io"
	"math"

	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/vgimg"
	"gonum.org/v1/plot/vg/vgpdf"
)

const pngDPI = 200

func (f Figure) writePNG(w io.Writer) error {
	width, height := f.size()
	c := vgimg.NewWith(vgimg.UseWH(vg.Length(width), vg.Length(height)), vgimg.UseDPI(pngDPI))
	f.draw(printCanvas{c, height, pngDPI / 72.0})
	_, err := vgimg.PngCanvas{Canvas: c}.WriteTo(w)
	return err
}

func (f Figure) writePDF(w io.Writer) error {
	width, height := f.size()
	c := vgpdf.New(vg.Length(width), vg.Length(height))
	f.draw(printCanvas{c, height, 100})
	_, err := c.WriteTo(w)
	return err
}

// printCanvas draws on one of gonum's canvases, whose y runs up the page.
type printCanvas struct {
	c      vg.Canvas
	height float64
	pixels float64 // in a point; rectangles snap to them, so that no seam shows between two
}

func (c printCanvas) at(p point) vg.Point {
	return vg.Point{X: vg.Length(p.x), Y: vg.Length(c.height - p.y)}
}

func (c printCanvas) path(points []point) vg.Path {
	var path vg.Path
	path.Move(c.at(points[0]))
	for _, p := range points[1:] {
		path.Line(c.at(p))
	}
	return path
}

func (c printCanvas) lines(paths [][]point, p pen) {
	var dashes []vg.Length
	if p.dashed {
		dashes = []vg.Length{4, 3}
	}
	c.c.SetColor(color.NRGBA(p.colour))
	c.c.SetLineWidth(vg.Length(p.width))
	c.c.SetLineDash(dashes, 0)
	for _, path := range paths {
		c.c.Stroke(c.path(path))
	}
}

func (c printCanvas) polygon(corners []point, fill Colour) {
	path := c.path(corners)
	path.Close()
	c.c.SetColor(color.NRGBA(fill))
	c.c.Fill(path)
}

func (c printCanvas) rects(boxes []box, fill Colour) {
	snap := func(v float64) float64 { return math.Round(v*c.pixels) / c.pixels }
	for _, b := range boxes {
		top, bottom := c.height-snap(c.height-b.top), c.height-snap(c.height-b.bottom)
		c.polygon(box{snap(b.left), top, snap(b.right), bottom}.outline(), fill)
	}
}

func (c printCanvas) dots(centres []point, radius float64, fill Colour) {
	c.c.SetColor(color.NRGBA(fill))
	for _, p := range centres {
		var path vg.Path
		path.Move(c.at(point{p.x + radius, p.y}))
		path.Arc(c.at(p), vg.Length(radius), 0, 2*math.Pi)
		path.Close()
		c.c.Fill(path)
	}
}

func (c printCanvas) text(at point, s string, style textStyle) {
	if s == "" {
		return
	}
	c.c.Push()
	defer c.c.Pop()
	c.c.SetColor(color.NRGBA(style.colour))
	c.c.Translate(c.at(at))
	if style.upwards {
		c.c.Rotate(math.Pi / 2)
	}
	c.c.FillString(style.face(), vg.Point{X: vg.Length(-style.align * style.width(s))}, s)
}
