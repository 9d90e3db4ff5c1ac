package human

import (
	"fmt"
	"regexp"
	"strconv"
	"strings"
)

var (
	// wholeCount may be in groups of three.
	wholeCount = regexp.MustCompile(`^(\d+|[1-9]\d{0,2}([,_' ]\d{3})+)$`)
	decimal    = regexp.MustCompile(`^(\d*[.,])?\d+$`)
)

// CountOrPercent reads a number of things such as "1,000", or a share of them such as "2.5%". The other result is 0.
func CountOrPercent(text string) (count int, percent float64, err error) {
	number, isPercent := strings.CutSuffix(singleSpaced(text), "%")
	number = strings.TrimSpace(number)
	switch {
	case isPercent && decimal.MatchString(number):
		if strings.Contains(number, ",") && wholeCount.MatchString(number) {
			return 0, 0, &AmbiguousError{Text: text, Advice: `a comma may mark decimals or thousands; write decimals with a point, as in "2.5%"`}
		}
		if percent, err = strconv.ParseFloat(strings.Replace(number, ",", ".", 1), 64); err == nil && percent <= 100 {
			return 0, percent, nil
		}
	case !isPercent && wholeCount.MatchString(number):
		if count, err = strconv.Atoi(strings.NewReplacer(",", "", "_", "", "'", "", " ", "").Replace(number)); err == nil {
			return count, 0, nil
		}
	case decimal.MatchString(number):
		return 0, 0, &AmbiguousError{Text: text, Advice: `it may be a count or a share; write a count with digits only, as in "1000", and a share as in "50%"`}
	}
	return 0, 0, fmt.Errorf(`%q is neither a count like "100" nor a share from "0%%" to "100%%"`, text)
}
