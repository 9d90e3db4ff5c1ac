package human

import (
	"fmt"
	"regexp"
	"strings"
)

// ratePattern is a number, a prefix such as "M" or "Ki", what is counted, and "per second".
var ratePattern = regexp.MustCompile(`(?i)^(\d[\d.,]*|\.\d+) ?([kmgt]i?)?(bits?|bytes?|b)? ?(ps|/ ?s|/ ?sec|/ ?second)?$`)

// minRate is the lowest rate that Rate accepts, in bytes a second. Anything lower is most likely a slip.
const minRate = 1000

// Rate reads a speed such as "10MB/s", "20Mbit" or "500k", and returns bytes a second. A prefix
// alone counts bytes. "0", "off" and "unlimited" return 0, which stands for no limit.
func Rate(text string) (uint64, error) {
	plain := singleSpaced(text)
	switch strings.ToLower(plain) {
	case "0", "off", "none", "unlimited":
		return 0, nil
	}
	notRate := fmt.Errorf(`%q is not a rate like "10MB/s" or "20Mbit/s"`, text)
	match := ratePattern.FindStringSubmatch(plain)
	if match == nil {
		return 0, notRate
	}
	number, prefix, counted, perSecond := match[1], strings.ToUpper(match[2]), match[3], strings.ToLower(match[4])
	prefix = strings.Replace(prefix, "I", "i", 1)
	switch {
	case strings.Contains(number, ",") && !groupedSize.MatchString(number):
		return 0, &AmbiguousError{Text: text, Advice: `a comma may mark decimals or thousands; write decimals with a point, as in "1.5MB/s", and thousands with nothing`}
	case prefix == "" && counted == "":
		return 0, &AmbiguousError{Text: text, Advice: fmt.Sprintf("programs differ in what a bare number counts; add a unit, as in %skB/s or %[1]sMB/s", number)}
	case counted == "b" && perSecond != "ps", counted == "" && perSecond == "ps":
		return 0, &AmbiguousError{Text: text, Advice: fmt.Sprintf("it may be bits or bytes; write %s%sbit/s for bits, or %[1]s%[2]sB/s for bytes", number, prefix)}
	}
	rate, err := Size(number + prefix + "B")
	if err != nil {
		return 0, notRate
	}
	if counted == "b" || strings.HasPrefix(strings.ToLower(counted), "bit") {
		rate /= 8
	}
	if rate < minRate && strings.Trim(number, "0.") != "" {
		return 0, fmt.Errorf("%q is under the lowest rate, which is 1kB/s", text)
	}
	return rate, nil
}
