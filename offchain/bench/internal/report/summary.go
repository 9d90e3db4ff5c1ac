package report

import (
	"slices"
	"strings"
)

// summarySection is the name of the table to which every section may give rows.
const summarySection = "summary"

// Summarize gives a row to the summary. The row's first cell names it.
func (p *Part) Summarize(row ...string) { p.summary = append(p.summary, row) }

// writeSummary replaces the summary's rows that have the same names as these, and adds the rest at its end.
// The page holds the header, the order and the rows of the sections that were not run.
func (p Page) writeSummary(rows [][]string) error {
	before, table, after, err := p.split(summarySection)
	if err != nil {
		return err
	}
	lines := strings.Split(strings.TrimSpace(table), "\n")
	for _, row := range rows {
		named := func(line string) bool { return strings.HasPrefix(line, tableRow(row[:1])) }
		if i := slices.IndexFunc(lines, named); i >= 0 {
			lines[i] = tableRow(row)
		} else {
			lines = append(lines, tableRow(row))
		}
	}
	return replaceFile(string(p), []byte(before+"\n\n"+strings.Join(lines, "\n")+"\n\n"+after))
}
