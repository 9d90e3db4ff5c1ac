package report

import (
	"encoding/xml"
	"os"
	"path/filepath"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
)

func newPage(t *testing.T, text string) Page {
	t.Helper()
	path := filepath.Join(t.TempDir(), "page.md")
	require.NoError(t, os.WriteFile(path, []byte(text), 0o600))
	return Page(path)
}

func requireText(t *testing.T, want string, page Page) {
	t.Helper()
	text, err := os.ReadFile(string(page))
	require.NoError(t, err)
	require.Equal(t, want, string(text))
}

func testPlot(logY bool, points ...Point) Plot {
	axis := Axis{Label: "a < b", Format: Number}
	return Plot{Title: "R&D", X: axis, Y: axis, LogY: logY, Series: []Series{{Name: "line", Points: points}}}
}

func TestWriteReplacesOneSection(t *testing.T) {
	const before, after = "# Page\n<!-- begin a -->", "<!-- end a -->\ntext\n<!-- begin ab -->\nkept\n<!-- end ab -->\n"
	page, plot := newPage(t, before+"\nold\n"+after), testPlot(false, Point{1, 1})
	var part Part
	part.Table([][]string{{"x", "y"}, {"1|2", "3"}})
	part.Plot("p", plot)
	for range 2 {
		require.NoError(t, page.Write("a", &part))
		requireText(t, before+"\n\n| x | y |\n|---|---|\n| 1\\|2 | 3 |\n\n![R&D](plots/p.svg)\n\n"+after, page)
	}
	requireText(t, string(plot.SVG()), Page(filepath.Join(filepath.Dir(string(page)), "plots", "p.svg")))
}

func TestWriteRefusesBrokenMarkers(t *testing.T) {
	const begin, end = "<!-- begin a -->\n", "<!-- end a -->\n"
	for _, text := range []string{"", begin, end, end + begin, begin + end + begin + end} {
		page := newPage(t, text)
		require.ErrorContains(t, page.Write("a", new(Part)), "once each")
		requireText(t, text, page)
	}
}

func TestPlotPlacesPoints(t *testing.T) {
	type dot struct {
		X float64 `xml:"cx,attr"`
		Y float64 `xml:"cy,attr"`
	}
	const first, middle, last = left + 16, (left + right) / 2, right - 16
	for name, c := range map[string]struct {
		plot Plot
		want []dot
	}{
		"logarithmic": {testPlot(true, Point{1, 0.01}, Point{10, 0.1}, Point{100, 1}), []dot{{first, bottom}, {middle, (top + bottom) / 2}, {last, top}}},
		"linear":      {testPlot(false, Point{2, 3}, Point{4, 6}), []dot{{first, (top + bottom) / 2}, {last, top}}},
		"one point":   {testPlot(true, Point{5, 1}), []dot{{middle, bottom}}},
	} {
		var svg struct {
			Dots  []dot    `xml:"circle"`
			Texts []string `xml:"text"`
		}
		require.NoError(t, xml.Unmarshal(c.plot.SVG(), &svg), name)
		require.Equal(t, c.want, svg.Dots, name)
		require.Subset(t, svg.Texts, []string{"R&D", "a < b", "line"}, name)
	}
}

func TestUnits(t *testing.T) {
	for _, c := range [][2]string{
		{"0", Number(0)}, {"0.0877", Number(0.08765001)}, {"2.5", Number(2.499)}, {"3,210,457", Count(3_210_457)},
		{"87.7 µs", Duration(87_660)}, {"1 s", Duration(999_900 * time.Microsecond)}, {"12.3 ms", Seconds(0.01234)},
		{"512 B", Bytes(512)}, {"100 MB", Bytes(1e8)}, {"10 GiB", Bytes(10 << 30)}, {"1.5 GB", Bytes(1.5e9)},
	} {
		require.Equal(t, c[0], c[1])
	}
}
