package exclude

import (
	"errors"
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"
	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/unicode"
)

// excluded matches a path as a walk does, which does not enter an excluded folder.
func excluded(rules Rules, path string, isFolder bool) bool {
	if parent := filepath.Dir(path); parent != "." && excluded(rules, parent, true) {
		return true
	}
	asFile, asFolder := rules.Match(path)
	return isFolder && asFolder || !isFolder && asFile
}

func TestPatternsMatchAsInGit(t *testing.T) {
	if _, err := exec.LookPath("git"); err != nil {
		t.Skip("git is not installed")
	}
	random, top := rand.New(rand.NewPCG(1, 2)), t.TempDir()
	pick := func(from ...string) string { return from[random.IntN(len(from))] }
	git := func(input string, args ...string) string {
		cmd := exec.Command("git", args...)
		cmd.Dir, cmd.Stdin, cmd.Env = top, strings.NewReader(input), []string{"GIT_CONFIG_NOSYSTEM=1"}
		output, err := cmd.Output()
		if exit, ok := errors.AsType[*exec.ExitError](err); !ok || exit.ExitCode() != 1 { // 1 means that nothing matched.
			require.NoError(t, err)
		}
		return string(output)
	}
	git("", "init", "--quiet", "--template=")

	var paths []string
	isFolder := map[string]bool{}
	var fill func(folder string, depth int)
	fill = func(folder string, depth int) {
		for i, name := range []string{"a", "b", "ab", "B", "a.o", ".o", "7", "a b", "a ", "#a", "!a", "]", "-", "*", "[a]", `a\`, "é.o"} {
			path := filepath.Join(folder, name)
			paths = append(paths, path)
			if isFolder[path] = depth < 3 && i < 3 && random.IntN(4) > 0; isFolder[path] {
				require.NoError(t, os.Mkdir(filepath.Join(top, path), 0o755))
				fill(path, depth+1)
			} else {
				require.NoError(t, os.WriteFile(filepath.Join(top, path), nil, 0o644))
			}
		}
	}
	fill("", 0)

	matches := 0
	const rounds = 300
	for range rounds {
		var lines []string
		for range 1 + random.IntN(5) {
			var names []string
			for range 1 + random.IntN(2)*random.IntN(4) {
				names = append(names, pick("a", "b", "ab", "a", "b", "*", "*", "**", "**", "***", "?", "a*", "*b", "*.o", "a?", "**b", "é*", "a b", `a\ `, `\#a`, "#a",
					`\!a`, `\*`, `\[a]`, `a\\`, "[ab]", "[!a]", "[^a-b]", "[]a]", "[!]]", "[a-]", "[-7]", `[\]]`, "[a-b-7]", "[[]a]", "[[:digit:]]", "[![:lower:]7]", "[[:punct:]]*", "*[[:space:]]"))
			}
			lines = append(lines, pick("", "", "!")+pick("", "", "/")+strings.Join(names, "/")+pick("", "", "/")+pick("", "", "  "))
		}
		file := filepath.Join(top, ".gitignore")
		require.NoError(t, os.WriteFile(file, []byte(strings.Join(lines, "\n")), 0o644))
		patterns, err := ReadFile(file)
		require.NoError(t, err)
		rules, err := Parse(patterns)
		require.NoError(t, err)
		want := strings.Split(git("./"+strings.Join(paths, "\x00./"), "check-ignore", "--no-index", "--stdin", "-z"), "\x00")
		for _, path := range paths {
			require.Equal(t, slices.Contains(want, "./"+path), excluded(rules, path, isFolder[path]), "%q with %q", path, lines)
		}
		matches += len(want) - 1
	}
	require.InDelta(t, 0.5, float64(matches)/float64(rounds*len(paths)), 0.4, "both answers are common")
}

func TestAWildcardMatchesAWholeCharacter(t *testing.T) {
	rules, err := Parse([]string{"caf?", "[äö]l", "#*#"})
	require.NoError(t, err)
	for path, want := range map[string]bool{"café": true, "caf\xe9": true, "öl": true, "ül": false, "#draft#": true} {
		require.Equal(t, want, excluded(rules, path, false), path)
	}
}

func TestDoubtfulPatternsAreRefused(t *testing.T) {
	for pattern, cause := range map[string]string{
		"": "empty name", "!": "empty name", "/": "empty name", "a//b": "empty name", "./build": `"/build"`, "../a": `".."`,
		"~/.cache": "~ is not expanded", `build\out`: "write / between", `build\`: "write / between", "*.{jpg,png}": "braces",
		"\ta": "white space", "! a": "white space", "a\t": "white space", "a\u00a0": "white space", "caf\xe9": "not UTF-8",
		"[a": "without its ]", "[]": "without its ]", "[a-": "without its ]", "[z-a]": "backwards", "[[:word:]]": "unknown class",
	} {
		_, err := Parse([]string{pattern})
		require.ErrorContains(t, err, cause, pattern)
	}
	_, err := Parse([]string{`\~/a`, "~*", `\{a,b}`, "{{name}}", `\ a`, "a\\\t"})
	require.NoError(t, err)
}

func TestAPatternThatRepeatsTheSourceIsRefused(t *testing.T) {
	top := t.TempDir()
	t.Chdir(top)
	check := func(source, pattern string) error {
		rules, err := Parse([]string{pattern})
		require.NoError(t, err)
		return rules.CheckSource(source)
	}
	require.ErrorContains(t, check("docs", top+"/docs/old/"), `write "/old/"`)
	require.ErrorContains(t, check("./docs/", "!docs/old"), `write "!/old"`)
	require.NoError(t, errors.Join(check("docs", "docs/"), check("docs", "/docs/old"), check("/", top+"/docs"), check(".", "docs/old")))
	require.NoError(t, os.MkdirAll("docs/docs", 0o755))
	require.NoError(t, check("docs", "docs/old"))
}

func TestAFileIsReadHoweverItWasSaved(t *testing.T) {
	file := filepath.Join(t.TempDir(), "excludes")
	read := func(text string, as encoding.Encoding) ([]string, error) {
		raw, err := as.NewEncoder().String(text)
		require.NoError(t, err)
		require.NoError(t, os.WriteFile(file, []byte(raw), 0o644))
		return ReadFile(file)
	}
	for _, as := range []encoding.Encoding{
		unicode.UTF8, unicode.UTF8BOM, unicode.UTF16(unicode.LittleEndian, unicode.UseBOM), unicode.UTF16(unicode.BigEndian, unicode.UseBOM),
		unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM), unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM),
	} {
		for _, end := range []string{"\n", "\r\n", "\r", "\r\r\n"} {
			patterns, err := read(strings.Join([]string{"*.o", "# a [comment", " \t", "Entwürfe/", "\ufeff!keep.o"}, end), as)
			require.NoError(t, err)
			require.Equal(t, []string{"*.o", "Entwürfe/", "!keep.o"}, patterns)
			_, err = read("a"+end+end+"[b"+end, as)
			require.ErrorContains(t, err, "line 3")
		}
	}
	for _, notText := range []string{"a.o\x00b.o\x00", "\xff\xfe\x00\x00a\x00\x00\x00", "\xff\xfea\x00b"} {
		_, err := read(notText, encoding.Nop)
		require.ErrorContains(t, err, "save the file as UTF-8")
	}

	// In Latin-1, a comment does no harm, but a pattern would miss the name that it means.
	_, err := read("# Entw\xfcrfe\nEntw\xfcrfe", encoding.Nop)
	require.ErrorContains(t, err, "line 2")

	// The usual lists for macOS have both spellings.
	for _, text := range []string{"*.o\nIcon\r\r\n", "*.o\nIcon[\r]\n"} {
		patterns, err := read(text, encoding.Nop)
		require.NoError(t, err)
		rules, err := Parse(patterns)
		require.NoError(t, err)
		require.Equal(t, []bool{true, false}, []bool{excluded(rules, "Icon\r", false), excluded(rules, "Icon", true)})
	}
}
