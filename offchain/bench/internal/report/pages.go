package report

import "errors"

// Pages are pages among which each section has one place.
type Pages []Page

// Check returns an error unless one of the pages has a place for the section.
func (pages Pages) Check(name string) error {
	_, err := pages.find(name)
	return err
}

// Write replaces a section in the page that has it, and the section's rows in the summary.
func (pages Pages) Write(name string, part *Part) error {
	page, err := pages.find(name)
	if err != nil {
		return err
	}
	if err := page.Write(name, part); err != nil || len(part.summary) == 0 {
		return err
	}
	if page, err = pages.find(summarySection); err != nil {
		return err
	}
	return page.writeSummary(part.summary)
}

func (pages Pages) find(name string) (Page, error) {
	var missing []error
	for _, page := range pages {
		err := page.Check(name)
		if err == nil {
			return page, nil
		}
		missing = append(missing, err)
	}
	return "", errors.Join(missing...)
}
