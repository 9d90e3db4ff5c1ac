package exclude

import (
	"errors"
	"fmt"
	"regexp"
	"strings"
	"unicode"
	"unicode/utf8"
)

var (
	alternatives = regexp.MustCompile(`(^|[^\\])\{[^{}]*,[^{}]*\}`)
	namedClass   = regexp.MustCompile(`^\[:([^\]]*):\]`)

	errOpenClass = errors.New(`has a [ without its ]; write \[ for the character itself`)
)

// namedClasses has the ranges of each class such as [:digit:], in the syntax of path.Match.
var namedClasses = map[string]string{
	"alnum": "0-9A-Za-z", "alpha": "A-Za-z", "blank": " \t", "cntrl": "\x01-\x1f\x7f", "digit": "0-9", "graph": "!-~",
	"lower": "a-z", "print": " -~", "punct": "!-/:-@[-`{-~", "space": " \t\n\r", "upper": "A-Z", "xdigit": "0-9A-Fa-f",
}

func parseRule(text string) (rule, error) {
	r := rule{text: text}
	if err := r.parse(); err != nil {
		return r, fmt.Errorf("the pattern %q %w", text, err)
	}
	return r, nil
}

func (r *rule) parse() error {
	pattern := strings.TrimRight(r.text, " ")
	if endsInEscape(pattern) && pattern != r.text {
		pattern += " "
	}
	pattern, r.includes = strings.CutPrefix(pattern, "!")
	if err := checkMeaning(pattern); err != nil {
		return err
	}
	pattern, r.foldersOnly = strings.CutSuffix(pattern, "/")
	r.anchored = strings.Contains(pattern, "/")
	for name := range strings.SplitSeq(strings.TrimPrefix(pattern, "/"), "/") {
		switch {
		case name == "":
			return errors.New("has an empty name, and would match nothing")
		case name == "." || name == "..":
			return fmt.Errorf(`has the name %q, and would match nothing; a slash at the start, as in "/build", stands for the source`, name)
		case len(name) > 1 && strings.Trim(name, "*") == "":
			r.names = append(r.names, anyNames)
		default:
			translated, err := translateName(name)
			if err != nil {
				return err
			}
			r.names = append(r.names, translated)
		}
	}
	// "a/**" matches all that is in a, but not a itself.
	if r.names[len(r.names)-1] == anyNames {
		r.names = append(r.names, "*")
	}
	return nil
}

func endsInEscape(text string) bool {
	return (len(text)-len(strings.TrimRight(text, `\`)))%2 == 1
}

// checkMeaning refuses what git takes literally, while a shell or a reader does not.
func checkMeaning(pattern string) error {
	first, _ := utf8.DecodeRuneInString(pattern)
	last, size := utf8.DecodeLastRuneInString(pattern)
	switch {
	case !utf8.ValidString(pattern):
		return errors.New("is not UTF-8; write it in UTF-8, or with * for the bytes of a name that is not")
	case unicode.IsSpace(first), unicode.IsSpace(last) && !endsInEscape(pattern[:len(pattern)-size]):
		return errors.New(`is ambiguous: it starts or ends with white space; remove that, or write \ before it if it is part of the name`)
	case strings.HasPrefix(pattern, "~/"):
		return errors.New(`is ambiguous: patterns start inside the source, and ~ is not expanded; write the path from there, as in "/.cache", or \~ for a folder of that name`)
	case alternatives.MatchString(pattern):
		return errors.New(`is ambiguous: braces do not list alternatives here; write one pattern for each, or \{ for the character itself`)
	}
	return nil
}

// translateName turns git's pattern for one name into that of path.Match. They differ only inside brackets.
func translateName(name string) (string, error) {
	var out strings.Builder
	for name != "" {
		var part string
		switch name[0] {
		case '[':
			var err error
			if part, name, err = translateClass(name[1:]); err != nil {
				return "", err
			}
		case '\\':
			escaped, size := utf8.DecodeRuneInString(name[1:])
			if size == 0 || unicode.IsLetter(escaped) || unicode.IsDigit(escaped) {
				return "", errors.New(`is ambiguous: a backslash only escapes a special character; write / between names, or \\ for a backslash in a name`)
			}
			part, name = name[:1+size], name[1+size:]
		default:
			part, name = name[:1], name[1:]
		}
		out.WriteString(part)
	}
	return out.String(), nil
}

// translateClass translates the class whose [ came before text, and returns what follows its ].
func translateClass(text string) (class, rest string, err error) {
	class = "["
	if strings.HasPrefix(text, "!") || strings.HasPrefix(text, "^") {
		class, text = "[^", text[1:]
	}
	// A ] at the start is a member.
	for first := true; first || !strings.HasPrefix(text, "]"); first = false {
		if named := namedClass.FindStringSubmatch(text); named != nil {
			ranges, known := namedClasses[named[1]]
			if !known {
				return "", "", fmt.Errorf("has the unknown class %q", named[0])
			}
			class, text = class+ranges, text[len(named[0]):]
			continue
		}
		var low, high rune
		if low, text, err = cutMember(text); err != nil {
			return "", "", err
		}
		if high = low; strings.HasPrefix(text, "-") && !strings.HasPrefix(text, "-]") {
			if high, text, err = cutMember(text[1:]); err != nil {
				return "", "", err
			} else if high < low {
				return "", "", fmt.Errorf("has the range %q, which runs backwards", string([]rune{low, '-', high}))
			}
		}
		class += fmt.Sprintf(`\%c-\%c`, low, high)
	}
	return class + "]", text[1:], nil
}

// cutMember takes one character, which may be escaped, from the inside of a class.
func cutMember(text string) (member rune, rest string, err error) {
	text = strings.TrimPrefix(text, `\`)
	member, size := utf8.DecodeRuneInString(text)
	if size == 0 {
		return 0, "", errOpenClass
	}
	return member, text[size:], nil
}
