package tomlfile

import (
	"bytes"
	"encoding"
	"errors"
	"fmt"
	"math"
	"reflect"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"unicode"

	"github.com/pelletier/go-toml/v2"

	"github.com/cumulusnet/cumulus/internal/human"
)

// assignment matches a line that sets a key, whatever is wrong with the value.
var assignment = regexp.MustCompile(`^\s*([\w.-]+)\s*=\s*(.*?)\s*(?:\s#.*)?$`)

// Findings are what is amiss in a document that can be used all the same.
type Findings struct {
	// Unknown are the settings that the struct does not have.
	Unknown []error
	// Ambiguous are the values that were taken by the letter.
	Ambiguous []error
}

// Decode reads a document over the struct that settings points to. Errors and
// findings name the line and the setting.
func Decode(text []byte, settings any) (found Findings, err error) {
	root := reflect.TypeOf(settings).Elem()
	if err := toml.Unmarshal(text, new(map[string]any)); err != nil {
		return found, explainSyntax(text, root, err)
	}
	plain, grown := text, 0
	for _, s := range scan(text).settings {
		line, kind := lineOf(text, s.start), typeAt(root, s.key)
		if kind == nil {
			found.Unknown = append(found.Unknown, fmt.Errorf("line %d: unknown setting %q", line, s.name()))
			continue
		}
		err := check(kind, string(text[s.start:s.end]), s.content)
		if doubt, ok := errors.AsType[*human.AmbiguousError](err); ok {
			found.Ambiguous = append(found.Ambiguous, fmt.Errorf("line %d: %s: %w", line, s.name(), err))
			plain = splice(plain, s.start+grown, s.end+grown, strconv.Quote(doubt.Literal))
			grown = len(plain) - len(text)
		} else if err != nil {
			return found, fmt.Errorf("line %d: %s: %w", line, s.name(), err)
		}
	}
	return found, toml.Unmarshal(plain, settings)
}

// typeAt returns the type of the field that a key names, or nil.
func typeAt(kind reflect.Type, key []string) reflect.Type {
	if len(key) == 0 || kind.Kind() == reflect.Map {
		return kind
	}
	if kind.Kind() == reflect.Struct {
		for _, field := range reflect.VisibleFields(kind) {
			if name, _, _ := strings.Cut(field.Tag.Get("toml"), ","); name != "-" && name != "" && strings.EqualFold(name, key[0]) {
				return typeAt(field.Type, key[1:])
			}
		}
	}
	return nil
}

// check says why a value, as it is written, is not of a type.
func check(kind reflect.Type, written, content string) error {
	if reader, ok := reflect.New(kind).Interface().(encoding.TextUnmarshaler); ok {
		return reader.UnmarshalText([]byte(content))
	}
	holder := reflect.New(reflect.StructOf([]reflect.StructField{{Name: "Key", Type: kind}}))
	if kind.Kind() == reflect.Map || toml.Unmarshal([]byte("key = "+written), holder.Interface()) == nil {
		return nil
	}
	return mismatch(kind, written)
}

func mismatch(kind reflect.Type, written string) error {
	bare := human.Escape(strings.Trim(written, "'\"‘’“”`"))
	var advice string
	switch zero := reflect.Zero(kind); {
	case kind.Kind() == reflect.String || reflect.PointerTo(kind).Implements(reflect.TypeFor[encoding.TextUnmarshaler]()):
		advice = fmt.Sprintf("text goes in straight quotes, as in '%s'", bare)
	case zero.CanUint():
		advice = fmt.Sprintf("write a whole number from 0 to %d, with no quotes, commas or unit", min(uint64(math.MaxUint64)>>(64-kind.Bits()), math.MaxInt64))
	case zero.CanInt():
		advice = "write a whole number, with no quotes, commas or unit"
	case zero.CanFloat():
		advice = "write a number such as 1.5, with no quotes, commas or unit"
	case kind.Kind() == reflect.Bool:
		advice = "write true or false, with no quotes"
	case kind.Kind() == reflect.Slice:
		advice = "write a list in brackets and straight quotes, as in ['one', 'two']"
	default:
		advice = "it is a [table] of other settings"
	}
	if written == "" {
		return fmt.Errorf("the value is missing: %s", advice)
	}
	return fmt.Errorf("cannot read %s: %s", human.Escape(written), advice)
}

// explainSyntax replaces the parser's guess at a value, such as that "info"
// is a misspelt "inf", by what the setting takes.
func explainSyntax(text []byte, root reflect.Type, cause error) error {
	syntax, ok := errors.AsType[*toml.DecodeError](cause)
	if !ok {
		return fmt.Errorf("%s; each setting and [table] stands once", human.Escape(strings.TrimPrefix(cause.Error(), "toml: ")))
	}
	number, _ := syntax.Position()
	lines := bytes.SplitAfter(text, []byte("\n"))
	number = min(number, len(lines))
	if bytes.ContainsFunc(lines[number-1], func(r rune) bool { return r > unicode.MaxASCII && (unicode.IsSpace(r) || unicode.Is(unicode.Cf, r)) }) {
		return fmt.Errorf("line %d has a no-break space or an invisible mark, as pasting leaves them: type the line again", number)
	}
	if match := assignment.FindStringSubmatch(strings.TrimSuffix(string(lines[number-1]), "\n")); match != nil {
		key := slices.Concat(scan(slices.Concat(lines[:number-1]...)).table, strings.Split(match[1], "."))
		if kind := typeAt(root, key); kind != nil {
			return fmt.Errorf("line %d: %s: %w", number, strings.Join(key, "."), mismatch(kind, match[2]))
		}
	}
	return fmt.Errorf("line %d: %s; a line is a [table], a key = 'value' or a # comment", number, human.Escape(strings.TrimPrefix(cause.Error(), "toml: ")))
}
