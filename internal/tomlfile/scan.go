// Package tomlfile reads and changes files of settings that people also edit.
// It explains a mistake in their terms, and a change leaves the rest as they wrote it.
package tomlfile

import (
	"bytes"
	"slices"
	"strings"

	"github.com/pelletier/go-toml/v2/unstable"
)

// setting is one "key = value" of a document.
type setting struct {
	key []string
	// start and end bound the value as it is written.
	start, end int
	// content is a string's value without its quotes and escapes.
	content string
}

func (s setting) name() string { return strings.Join(s.key, ".") }

// outline is where a document has its settings and tables.
type outline struct {
	settings []setting
	// headers has, for each [table] in lower case, an offset in its line.
	headers map[string]int
	// table is the one that was open where the scan ended.
	table []string
}

// scan outlines a document up to its first syntax error.
func scan(text []byte) outline {
	o := outline{headers: map[string]int{}}
	var parser unstable.Parser
	for parser.Reset(text); parser.NextExpression(); {
		node := parser.Expression()
		if node.Kind == unstable.KeyValue {
			o.add(text, o.table, node)
			continue
		}
		var end int
		o.table, end = keyOf(node)
		o.headers[strings.ToLower(strings.Join(o.table, "."))] = end
	}
	return o
}

func (o *outline) add(text []byte, table []string, pair *unstable.Node) {
	key, keyEnd := keyOf(pair)
	value := pair.Value()
	s := setting{key: slices.Concat(table, key), content: string(value.Data)}
	s.start = len(text) - len(bytes.TrimLeft(text[keyEnd:], " \t="))
	switch value.Kind {
	case unstable.InlineTable:
		for children := value.Children(); children.Next(); {
			o.add(text, s.key, children.Node())
		}
		return
	case unstable.Array: // The parser does not say where one ends.
		for s.end = s.start + 1; s.end < len(text) && (text[s.end-1] != ']' || !isValue(text[s.start:s.end])); {
			s.end++
		}
	case unstable.String:
		s.end = s.start + int(value.Raw.Length)
	default:
		s.end = s.start + len(value.Data)
	}
	o.settings = append(o.settings, s)
}

// find ignores case, as the decoder does.
func (o *outline) find(key []string) (setting, bool) {
	for _, s := range o.settings {
		if slices.EqualFunc(s.key, key, strings.EqualFold) {
			return s, true
		}
	}
	return setting{}, false
}

func keyOf(node *unstable.Node) (key []string, end int) {
	for parts := node.Key(); parts.Next(); {
		part := parts.Node()
		key, end = append(key, string(part.Data)), int(part.Raw.Offset+part.Raw.Length)
	}
	return key, end
}

func isValue(text []byte) bool {
	var parser unstable.Parser
	parser.Reset(slices.Concat([]byte("key = "), text))
	return parser.NextExpression()
}

func lineOf(text []byte, offset int) int { return 1 + bytes.Count(text[:offset], []byte("\n")) }

func splice(text []byte, start, end int, with string) []byte {
	return slices.Concat(text[:start], []byte(with), text[end:])
}
