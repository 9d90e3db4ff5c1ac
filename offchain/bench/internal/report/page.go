// Package report writes measurements as Markdown tables and SVG plots, into the
// marked parts of a page.
package report

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
)

// plotFolder holds a page's plots, and lies beside it.
const plotFolder = "plots"

// Part is the generated text of one section, with its plots.
type Part struct {
	// Derived marks a part that is worked out from other sections, and so does not depend on the machine.
	Derived bool

	blocks []string
	plots  map[string][]byte
	// summary has the rows that the section gives to the summary.
	summary [][]string
}

// Textf adds a paragraph.
func (p *Part) Textf(format string, args ...any) {
	p.blocks = append(p.blocks, fmt.Sprintf(format, args...))
}

// Table adds a table whose first row is its header.
func (p *Part) Table(rows [][]string) {
	var lines []string
	for i, row := range rows {
		if lines = append(lines, tableRow(row)); i == 0 {
			lines = append(lines, "|"+strings.Repeat("---|", len(row)))
		}
	}
	p.blocks = append(p.blocks, strings.Join(lines, "\n"))
}

func tableRow(cells []string) string {
	line := "|"
	for _, cell := range cells {
		line += " " + strings.ReplaceAll(cell, "|", `\|`) + " |"
	}
	return line
}

// Plot adds a plot, to be saved under a name that no other part uses.
func (p *Part) Plot(name string, plot Plot) {
	if p.plots == nil {
		p.plots = map[string][]byte{}
	}
	p.plots[name+".svg"] = plot.SVG()
	p.Textf("![%s](%s/%s.svg)", plot.Title, plotFolder, name)
}

// String is the part in Markdown.
func (p *Part) String() string { return strings.Join(p.blocks, "\n\n") }

// Page is the path of a Markdown file in which each generated section lies
// between the lines <!-- begin NAME --> and <!-- end NAME -->.
type Page string

// Check returns an error unless the page has a place for the section.
func (p Page) Check(name string) error {
	_, _, _, err := p.split(name)
	return err
}

// Write replaces one section and its plots. A crash leaves each file whole.
func (p Page) Write(name string, part *Part) error {
	before, _, after, err := p.split(name)
	if err != nil {
		return err
	}
	for file, svg := range part.plots {
		if err := replaceFile(filepath.Join(filepath.Dir(string(p)), plotFolder, file), svg); err != nil {
			return err
		}
	}
	return replaceFile(string(p), []byte(before+"\n\n"+part.String()+"\n\n"+after))
}

// split returns a section's text, and the text on both sides of it with the markers.
func (p Page) split(name string) (before, section, after string, err error) {
	content, err := os.ReadFile(string(p))
	if err != nil {
		return "", "", "", err
	}
	text, begin, end := string(content), "<!-- begin "+name+" -->", "<!-- end "+name+" -->"
	from, to := strings.Index(text, begin), strings.Index(text, end)
	if strings.Count(text, begin) != 1 || strings.Count(text, end) != 1 || to < from {
		return "", "", "", fmt.Errorf("%s must have %s and then %s, once each", p, begin, end)
	}
	return text[:from+len(begin)], text[from+len(begin) : to], text[to:], nil
}

func replaceFile(path string, content []byte) error {
	if err := os.MkdirAll(filepath.Dir(path), 0o755); err != nil {
		return err
	}
	if err := os.WriteFile(path+".new", content, 0o644); err != nil {
		return err
	}
	return os.Rename(path+".new", path)
}
