package report

import (
	"bytes"
	"fmt"
	"html"
	"math"
	"slices"
	"strings"
)

// The canvas, and the edges of the drawing area on it.
const (
	width, height            = 860, 380
	left, right, top, bottom = 84, 570, 44, 324
)

// palette is Okabe and Ito's, whose colors stay distinct to color-blind readers.
var palette = []string{"#0072b2", "#56b4e9", "#d55e00", "#e69f00", "#009e73"}

// Plot is a line chart with a logarithmic X axis, which has a tick at each point.
type Plot struct {
	Title  string
	X, Y   Axis
	LogY   bool // else Y is linear from zero
	Series []Series
}

// Axis names a quantity and writes its values.
type Axis struct {
	Label  string
	Format func(float64) string
}

// Series is one line. Its values are positive.
type Series struct {
	Name   string
	Color  int
	Dashed bool
	Points []Point
}

// Point is one measurement.
type Point struct{ X, Y float64 }

// scale maps the span of its ticks to that of two coordinates.
type scale struct {
	ticks    []float64
	log      bool
	from, to float64
}

func (s scale) at(value float64) float64 {
	low, high := s.ticks[0], s.ticks[len(s.ticks)-1]
	if s.log {
		low, high, value = math.Log(low), math.Log(high), math.Log(value)
	}
	if low == high {
		return (s.from + s.to) / 2
	}
	return s.from + (s.to-s.from)*(value-low)/(high-low)
}

// decades returns the powers of ten that enclose low and high.
func decades(low, high float64) (ticks []float64) {
	for n := int(math.Floor(math.Log10(low))); len(ticks) < 2 || ticks[len(ticks)-1] < high; n++ {
		ticks = append(ticks, math.Pow10(n))
	}
	return ticks
}

// steps returns at most six round steps from zero to high or just above it.
func steps(high float64) (ticks []float64) {
	unit := math.Pow10(int(math.Floor(math.Log10(high / 6))))
	multiples := []float64{1, 2, 5, 10}
	step := unit * multiples[slices.IndexFunc(multiples, func(m float64) bool { return m == 10 || 6*m*unit >= high })]
	for n := 0.0; (n-1)*step < high; n++ {
		ticks = append(ticks, n*step)
	}
	return ticks
}

func (p Plot) scales() (x, y scale) {
	var xs, ys []float64
	for _, series := range p.Series {
		for _, point := range series.Points {
			xs, ys = append(xs, point.X), append(ys, point.Y)
		}
	}
	slices.Sort(xs)
	x = scale{ticks: slices.Compact(xs), log: true, from: left + 16, to: right - 16}
	y = scale{ticks: steps(slices.Max(ys)), log: p.LogY, from: bottom, to: top}
	if p.LogY {
		y.ticks = decades(slices.Min(ys), slices.Max(ys))
	}
	return x, y
}

// SVG draws the plot, which must have a point. It paints its own background, so
// that it reads on a dark page too.
func (p Plot) SVG() []byte {
	var c canvas
	c.addf(`<svg xmlns="http://www.w3.org/2000/svg" width="%d" height="%d" viewBox="0 0 %[1]d %[2]d" font-family="sans-serif" font-size="13" fill="#222">`, width, height)
	c.addf(`<rect width="%d" height="%d" fill="#fff"/>`, width, height)
	c.text(left, top-18, `font-size="15" font-weight="bold"`, p.Title)
	c.text((left+right)/2, height-12, `text-anchor="middle"`, p.X.Label)
	c.text(-(top+bottom)/2, 18, `text-anchor="middle" transform="rotate(-90)"`, p.Y.Label)

	const grid = `stroke="#ddd"`
	x, y := p.scales()
	for _, tick := range x.ticks {
		c.line(grid, Point{x.at(tick), top}, Point{x.at(tick), bottom})
		c.text(x.at(tick), bottom+20, `text-anchor="middle"`, p.X.Format(tick))
	}
	for _, tick := range y.ticks {
		c.line(grid, Point{left, y.at(tick)}, Point{right, y.at(tick)})
		c.text(left-8, y.at(tick)+4, `text-anchor="end"`, p.Y.Format(tick))
	}
	// The first series is drawn last, on top of the others.
	for i, series := range slices.Backward(p.Series) {
		color := palette[series.Color%len(palette)]
		stroke := `stroke-width="2" stroke="` + color + `"`
		if series.Dashed {
			stroke += ` stroke-dasharray="6 4"`
		}
		var path []Point
		for _, point := range series.Points {
			at := Point{x.at(point.X), y.at(point.Y)}
			path = append(path, at)
			c.addf(`<circle cx="%.1f" cy="%.1f" r="3" fill="%s"/>`, at.X, at.Y, color)
		}
		c.line(stroke, path...)
		legend := float64(top + 8 + 22*i)
		c.line(stroke, Point{right + 16, legend}, Point{right + 42, legend})
		c.text(right+50, legend+4, `text-anchor="start"`, series.Name)
	}
	c.addf(`</svg>`)
	return c.Bytes()
}

type canvas struct{ bytes.Buffer }

func (c *canvas) addf(format string, args ...any) { fmt.Fprintf(c, format+"\n", args...) }

func (c *canvas) text(x, y float64, attributes, text string) {
	c.addf(`<text x="%.1f" y="%.1f" %s>%s</text>`, x, y, attributes, html.EscapeString(text))
}

func (c *canvas) line(attributes string, path ...Point) {
	pairs := make([]string, len(path))
	for i, point := range path {
		pairs[i] = fmt.Sprintf("%.1f,%.1f", point.X, point.Y)
	}
	c.addf(`<polyline fill="none" %s points="%s"/>`, attributes, strings.Join(pairs, " "))
}
