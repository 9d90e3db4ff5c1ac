// Package exclude matches paths against patterns as in .gitignore.
//
// It differs from git in two ways. A pattern that git would silently never match, or that people
// are likely to mean differently, is refused. And ? and [...] match a character, not a byte.
package exclude

import (
	"fmt"
	"os"
	"path"
	"path/filepath"
	"slices"
	"strings"

	"github.com/cumulusnet/cumulus/internal/textfile"
)

// Rules are patterns in order. The last one that matches a path decides. The zero value excludes nothing.
type Rules []rule

type rule struct {
	text string
	// names has a pattern for path.Match, or anyNames, for each part between slashes.
	names []string
	// An anchored rule matches the whole path, and any other rule matches the last name.
	anchored, foldersOnly, includes bool
}

// anyNames matches any number of names in a path, or none.
const anyNames = "**"

// Parse reads patterns. None of them is a comment, even if it starts with #.
func Parse(patterns []string) (Rules, error) {
	var rules Rules
	for _, text := range patterns {
		r, err := parseRule(text)
		if err != nil {
			return nil, err
		}
		rules = append(rules, r)
	}
	return rules, nil
}

// ReadFile returns the patterns in a file, without its comments and blank lines. It checks each one.
func ReadFile(name string) (patterns []string, err error) {
	lines, err := textfile.ReadLines(name)
	if err != nil {
		return nil, err
	}
	for i, line := range lines {
		if trimmed := strings.TrimSpace(line); trimmed == "" || trimmed[0] == '#' {
			continue
		}
		// The name of the file in which macOS keeps a folder's icon ends in a carriage return.
		if start, found := strings.CutSuffix(line, "\r"); found {
			line = start + "[\r]"
		}
		if _, err := parseRule(line); err != nil {
			return nil, fmt.Errorf("%q, line %d: %w", name, i+1, err)
		}
		patterns = append(patterns, line)
	}
	return patterns, nil
}

// CheckSource refuses a pattern that starts with the path of the folder that it applies to, as a
// shell's completion writes it. Such a pattern would exclude nothing, unless that path is repeated in the folder.
func (rules Rules) CheckSource(source string) error {
	absolute, err := filepath.Abs(source)
	if err != nil {
		return err
	}
	for _, prefix := range []string{absolute, filepath.Clean(source)} {
		if _, err := os.Lstat(filepath.Join(source, prefix)); err == nil {
			continue
		}
		for _, r := range rules {
			pattern := strings.TrimPrefix(r.text, "!")
			if rest, found := strings.CutPrefix(pattern, prefix+"/"); found && rest != "" {
				return fmt.Errorf("the pattern %q is ambiguous: it starts with the source's own path, but patterns start inside the source; write %q",
					r.text, strings.TrimSuffix(r.text, pattern)+"/"+rest)
			}
		}
	}
	return nil
}

// Match reports whether a path is excluded if it is a file or a link, and if it is a folder. The path
// has no slash at either end. The folders above it are not matched: the caller does not enter excluded ones.
func (rules Rules) Match(relative string) (asFile, asFolder bool) {
	if len(rules) == 0 {
		return false, false
	}
	names, folderDecided := strings.Split(relative, "/"), false
	for _, r := range slices.Backward(rules) {
		if !r.matches(names) {
			continue
		}
		if !folderDecided {
			asFolder, folderDecided = !r.includes, true
		}
		if !r.foldersOnly {
			return !r.includes, asFolder
		}
	}
	return false, asFolder
}

// matches goes back only to the latest anyNames, so its work is at most the product of the two lengths.
func (r rule) matches(names []string) bool {
	if !r.anchored {
		return matchName(r.names[0], names[len(names)-1])
	}
	next, retryNext, retryAt := 0, -1, 0
	for at := 0; at < len(names); {
		switch {
		case next < len(r.names) && r.names[next] == anyNames:
			next++
			retryNext, retryAt = next, at
		case next < len(r.names) && matchName(r.names[next], names[at]):
			next, at = next+1, at+1
		case retryNext >= 0:
			retryAt++
			next, at = retryNext, retryAt
		default:
			return false
		}
	}
	return next == len(r.names)
}

func matchName(pattern, name string) bool {
	matched, _ := path.Match(pattern, name) // parseRule writes only valid patterns.
	return matched
}
