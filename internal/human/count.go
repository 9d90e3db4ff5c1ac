package human

import (
	"errors"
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

// Percent reads a share from "0%" to "100%", and returns the number before the sign.
func Percent(text string) (float64, error) {
	plain := singleSpaced(text)
	if decimal.MatchString(plain) {
		return 0, &AmbiguousError{Text: text, Advice: `it may be a count, a fraction or a percentage; write a percentage with its sign, as in "5%"`}
	}
	_, percent, err := CountOrPercent(text)
	if _, ambiguous := errors.AsType[*AmbiguousError](err); !ambiguous && (err != nil || !strings.HasSuffix(plain, "%")) {
		return 0, fmt.Errorf(`%q is not a share from "0%%" to "100%%"`, text)
	}
	return percent, err
}

// Plural is such as "1 round" or "24 rounds".
func Plural[T uint32 | uint64 | int](count T, noun string) string {
	if count == 1 {
		return "1 " + noun
	}
	return fmt.Sprintf("%d %ss", count, noun)
}
