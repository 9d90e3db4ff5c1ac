package jsonout

import (
	"encoding/json"
	"regexp"
	"strings"
)

// A reader turns a command's text into the value to print.
type reader func(text string) any

var readers = map[string]reader{
	"comet show-address":               whole("address"),
	"comet show-node-id":               whole("node_id"),
	"comet version":                    labeled,
	"debug addr":                       labeled,
	"debug codec list-implementations": every("implementations", `(.+)`),
	"debug codec list-interfaces":      every("interfaces", `(.+)`),
	"debug prefixes":                   labeled,
	"debug pubkey":                     labeled,
	"debug pubkey-raw":                 labeled,
	"debug raw-bytes":                  whole("hex"),
	"genesis validate":                 first(`File at (?P<valid_genesis>.*) is a valid`),
	"keys export":                      whole("private_key"),
	"keys list":                        keyList,
	"keys list-key-types":              every("key_types", `[",](\w+)`),
	"keys migrate":                     whole("message"),
	"keys mnemonic":                    whole("mnemonic"),
	"prune":                            first(`heights up to (?P<pruned_to_height>-?\d+)`),
	"rollback":                         first(`height (?P<height>\d+) and hash (?P<hash>\w*)`),
	"snapshots export":                 first(`at height (?P<height>\d+), format (?P<format>\d+), chunks (?P<chunks>\d+)`),
	"snapshots list":                   every("snapshots", `height: (?P<height>\d+) format: (?P<format>\d+) chunks: (?P<chunks>\d+)`),
	"tx encode":                        whole("tx_bytes"),
	"tx validate-signatures":           signatures,
}

var nameParts = regexp.MustCompile(`[a-z0-9]+`)

func whole(name string) reader {
	return func(text string) any { return map[string]string{name: text} }
}

// labeled reads lines such as "Bech32 Acc: cumulus1...".
func labeled(text string) any {
	fields := map[string]string{}
	for line := range strings.Lines(text) {
		if label, value, ok := strings.Cut(line, ": "); ok {
			fields[strings.Join(nameParts.FindAllString(strings.ToLower(label), -1), "_")] = strings.Trim(value, " \"\n")
		}
	}
	return fields
}

// matches has an object for each match of a pattern with named groups, and else the text of its one group.
func matches(pattern, text string) []any {
	expression, found := regexp.MustCompile(pattern), []any{}
	names := expression.SubexpNames()[1:]
	for _, match := range expression.FindAllStringSubmatch(text, -1) {
		if names[0] == "" {
			found = append(found, match[1])
			continue
		}
		fields := map[string]string{}
		for i, name := range names {
			fields[name] = match[i+1]
		}
		found = append(found, fields)
	}
	return found
}

func every(name, pattern string) reader {
	return func(text string) any { return map[string]any{name: matches(pattern, text)} }
}

func first(pattern string) reader {
	return func(text string) any {
		if found := matches(pattern, text); len(found) > 0 {
			return found[0]
		}
		return whole("message")(text)
	}
}

// keyList is JSON already, unless --list-names is given.
func keyList(text string) any {
	if strings.HasPrefix(text, "[") && json.Valid([]byte(text)) {
		return json.RawMessage(text)
	}
	return matches(`(.+)`, text)
}

func signatures(text string) any {
	return map[string]any{
		"signers":    matches(`(?m)^ +\d+: (\w+)$`, text),
		"signatures": matches(`\d+: (?P<address>\w+)\t+\[(?P<result>[^\]]*)\]`, text),
	}
}
