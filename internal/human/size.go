package human

import (
	"fmt"
	"regexp"
	"strings"

	"github.com/dustin/go-humanize"
)

// maxSize is the largest size up to which every number of bytes is read exactly.
const maxSize = 1 << 53

// groupedSize has too many commas for one to be a decimal mark.
var groupedSize = regexp.MustCompile(`^\d{1,3}(,\d{3}){2,}(\.\d+)?[^\d,.]*$`)

// Size reads a number of bytes such as "500MB" or "1.5 TiB".
func Size(text string) (uint64, error) {
	plain := singleSpaced(text)
	size, err := humanize.ParseBytes(plain)
	if err != nil || size > maxSize {
		return 0, fmt.Errorf("%q is not a size like \"500MB\" or \"2TiB\", up to 8PiB", text)
	}
	if strings.Contains(plain, ",") && !groupedSize.MatchString(plain) {
		return 0, &AmbiguousError{
			Text: text, Literal: strings.ReplaceAll(plain, ",", ""),
			Advice: "a comma may mark decimals or thousands; write decimals with a point, as in \"1.5 TB\", and thousands with nothing",
		}
	}
	return size, nil
}
