package score

import (
	"bytes"
	"fmt"
	"html"
	"math"
	"slices"
	"strconv"
	"strings"
	"unicode"
)

// The picture is written by hand, because a plotting library in this module's
// go.mod would be downloaded by everyone who imports qewa.

// The layout, in pixels.
const (
	svgWidth, marginLeft, marginRight = 900, 84, 24
	headHeight, footHeight            = 64, 24
	panelHeight, panelGap             = 220, 30
)

// lineColors stay distinct for colour-blind readers.
var lineColors = []string{"#0072b2", "#009e73", "#e69f00", "#cc79a7"}

const requestColor = "#c4c4c4"

// SVG draws the plot, with latencies on a log scale.
func (p Plot) SVG() []byte {
	var svg bytes.Buffer
	height := headHeight + len(p.Panels)*(panelHeight+panelGap) + footHeight
	fmt.Fprintf(&svg, `<svg xmlns="http://www.w3.org/2000/svg" width="%d" height="%d" font-family="sans-serif" font-size="12">`+"\n", svgWidth, height)
	svg.WriteString(`<rect width="100%" height="100%" fill="white"/>` + "\n")
	fmt.Fprintf(&svg, `<text x="%d" y="24" font-size="16">%s</text>`+"\n", marginLeft, xmlText(p.Title))
	p.drawLegend(&svg)
	for i, panel := range p.Panels {
		p.drawPanel(&svg, panel, p.frameAt(float64(headHeight+i*(panelHeight+panelGap))))
	}
	fmt.Fprintf(&svg, `<text x="%d" y="%d" text-anchor="middle">%s</text>`+"\n</svg>\n", (svgWidth+marginLeft)/2, height-12, p.XLabel)
	return svg.Bytes()
}

func (p Plot) drawLegend(svg *bytes.Buffer) {
	const entryWidth = 175
	entry := func(place int, color, name string) {
		x := marginLeft + place*entryWidth
		fmt.Fprintf(svg, `<rect x="%d" y="42" width="16" height="4" fill="%s"/><text x="%d" y="48">%s</text>`+"\n", x, color, x+20, name)
	}
	lines := p.Panels[0].Lines
	for i, line := range lines {
		entry(i, lineColors[i], line.Name)
	}
	entry(len(lines), requestColor, "requests")
}

func (p Plot) drawPanel(svg *bytes.Buffer, panel Panel, f frame) {
	f.drawAxes(svg, panel.YLabel)
	fmt.Fprintf(svg, `<path stroke="%s" stroke-width="2" stroke-linecap="round" d="`, requestColor)
	for _, dot := range p.Requests {
		f.trace(svg, []Point{dot})
	}
	svg.WriteString(`"/>` + "\n")
	for i, line := range slices.Backward(panel.Lines) { // so that qewa's is on top
		fmt.Fprintf(svg, `<path fill="none" stroke="%s" stroke-width="1.4" stroke-linecap="round" stroke-linejoin="round" d="`, lineColors[i])
		for _, run := range line.Runs {
			f.trace(svg, run)
		}
		svg.WriteString(`"/>` + "\n")
	}
}

// frame places points in one panel.
type frame struct {
	top, lastX float64
	// The y axis runs from 10^lowPower, a whole power, to 10^highPower.
	lowPower, highPower float64
}

// frameAt returns a frame that holds every point of every panel.
func (p Plot) frameAt(top float64) frame {
	const headroom = 0.05
	f := frame{top: top, lowPower: math.Inf(1), highPower: math.Inf(-1)}
	include := func(points []Point) {
		for _, point := range points {
			power := math.Log10(point.Y)
			f.lastX, f.lowPower, f.highPower = max(f.lastX, point.X), min(f.lowPower, math.Floor(power)), max(f.highPower, power+headroom)
		}
	}
	include(p.Requests)
	for _, panel := range p.Panels {
		for _, line := range panel.Lines {
			for _, run := range line.Runs {
				include(run)
			}
		}
	}
	f.highPower = max(f.highPower, f.lowPower+1) // so that two values are labelled
	return f
}

func (f frame) x(value float64) float64 {
	return marginLeft + (svgWidth-marginLeft-marginRight)*value/f.lastX
}

func (f frame) y(value float64) float64 {
	return f.top + panelHeight*(f.highPower-math.Log10(value))/(f.highPower-f.lowPower)
}

// trace writes a path through the points. Its first segment has no length, so
// that a lone point shows as a dot.
func (f frame) trace(svg *bytes.Buffer, points []Point) {
	fmt.Fprintf(svg, "M%.1f %.1fh0", f.x(points[0].X), f.y(points[0].Y))
	for _, point := range points[1:] {
		fmt.Fprintf(svg, "L%.1f %.1f", f.x(point.X), f.y(point.Y))
	}
}

func (f frame) drawAxes(svg *bytes.Buffer, yLabel string) {
	for power := f.lowPower; power <= f.highPower; power++ {
		value := math.Pow10(int(power))
		fmt.Fprintf(svg, `<path stroke="#e0e0e0" d="M%d %.1fH%d"/><text x="%d" y="%.1f" text-anchor="end">%s</text>`+"\n",
			marginLeft, f.y(value), svgWidth-marginRight, marginLeft-6, f.y(value)+4, strconv.FormatFloat(value, 'f', -1, 64))
	}
	step := roundStep(f.lastX / 10)
	for i := 0.0; i*step <= f.lastX; i++ {
		fmt.Fprintf(svg, `<text x="%.1f" y="%.1f" text-anchor="middle">%.6g</text>`+"\n", f.x(i*step), f.top+panelHeight+16, i*step)
	}
	fmt.Fprintf(svg, `<text transform="translate(18 %.1f) rotate(-90)" text-anchor="middle">%s</text>`+"\n", f.top+panelHeight/2, yLabel)
}

// roundStep returns the next number from least upwards that is 1, 2 or 5 times a power of ten.
func roundStep(least float64) float64 {
	power := math.Pow10(int(math.Floor(math.Log10(least))))
	for _, factor := range []float64{1, 2, 5} {
		if factor*power >= least {
			return factor * power
		}
	}
	return 10 * power
}

// xmlText keeps a file's name from being taken for markup.
func xmlText(text string) string {
	return html.EscapeString(strings.Map(func(r rune) rune {
		if !unicode.IsPrint(r) { // XML forbids control characters even when escaped
			return unicode.ReplacementChar
		}
		return r
	}, text))
}
