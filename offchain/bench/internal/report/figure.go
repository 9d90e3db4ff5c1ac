package report

import (
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"
)

// quantity is a number with the unit that Seconds or Bytes gave it, if any. A ratio is none.
var quantity = regexp.MustCompile(`(\d[\d,.]*)(?: (µs|ms|s|KB|MB|GB|TB)\b|$)`)

var units = map[string]float64{"": 1, "µs": 1e-6, "ms": 1e-3, "s": 1, "KB": 1e3, "MB": 1e6, "GB": 1e9, "TB": 1e12}

// Figure reads back the first quantity in a cell of a section's first table, in seconds or
// bytes if it has a unit. The row is the first one whose text begins with the given words.
func (pages Pages) Figure(section, row, column string) (float64, error) {
	page, err := pages.find(section)
	if err != nil {
		return 0, err
	}
	_, text, _, err := page.split(section)
	if err != nil {
		return 0, err
	}
	var header []string
	for line := range strings.Lines(text) {
		line, isRow := strings.CutPrefix(strings.TrimSpace(line), "| ")
		cells := strings.Split(strings.TrimSuffix(line, " |"), " | ")
		switch at := slices.Index(header, column); {
		case isRow && header == nil:
			header = cells
		case isRow && strings.HasPrefix(line, row) && 0 <= at && at < len(cells):
			if match := quantity.FindStringSubmatch(cells[at]); match != nil {
				value, err := strconv.ParseFloat(strings.ReplaceAll(match[1], ",", ""), 64)
				return value * units[match[2]], err
			}
		}
	}
	return 0, fmt.Errorf("section %s of %s has no figure for %q under %q", section, page, row, column)
}
