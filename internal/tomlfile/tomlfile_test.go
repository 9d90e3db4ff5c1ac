package tomlfile

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"
	"golang.org/x/text/encoding/unicode"

	"github.com/cumulusnet/cumulus/internal/human"
)

type size uint64

func (s *size) UnmarshalText(text []byte) error {
	count, err := human.Size(string(text))
	*s = size(count)
	return err
}

type sample struct {
	Name string `toml:"name"`
	Log  struct {
		Level string   `toml:"level"`
		Nodes []string `toml:"nodes"`
		Count uint16   `toml:"count"`
		Quiet bool     `toml:"quiet"`
		Space size     `toml:"space"`
		Spare size     `toml:"spare"`
	} `toml:"log"`
}

func TestMistakesNameTheLineTheSettingAndTheWayOut(t *testing.T) {
	for line, want := range map[string]string{
		"level = info":         "line 2: log.level: cannot read info: text goes in straight quotes, as in 'info'",
		"level = warn # why":   "as in 'warn'",
		"level = “info”":       "as in 'info'",
		`level = "C:\store"`:   `as in 'C:\store'`,
		"level = 'info":        "as in 'info'",
		"level =\u00a0'info'":  "line 2 has a no-break space",
		"level = 3":            "as in '3'",
		"level =":              "line 2: log.level: the value is missing",
		"space = 10 GB":        "as in '10 GB'",
		"space = 'lots'":       `line 2: log.space: "lots" is not a size`,
		"space = []":           "not a size",
		"count = 70000":        "line 2: log.count: cannot read 70000: write a whole number from 0 to 65535",
		"count = 1,000":        "no quotes, commas or unit",
		"count = '8'":          "no quotes, commas or unit",
		"quiet = yes":          "true or false",
		"nodes = 'a'":          "a list in brackets",
		"nodes = [a, b]":       "a list in brackets",
		"level: info":          "line 2: expected character =; a line is a [table]",
		"count = 1\ncount = 2": "count is already defined",
	} {
		_, err := Decode([]byte("[log]\n"+line+"\n"), new(sample))
		require.ErrorContains(t, err, want, line)
	}
}

func TestFindingsDoNotStopTheReading(t *testing.T) {
	var got sample
	found, err := Decode([]byte("[log]\nspace = '1,5 kB'\nspare = \"2,5 kB\"\nvolume = 1\ncount = 3"), &got)
	require.NoError(t, err)
	require.Equal(t, []any{size(15_000), size(25_000), uint16(3)}, []any{got.Log.Space, got.Log.Spare, got.Log.Count})
	require.Len(t, found.Ambiguous, 2)
	require.ErrorContains(t, found.Ambiguous[1], `line 3: log.spare: "2,5 kB" is ambiguous`)
	require.Len(t, found.Unknown, 1)
	require.EqualError(t, found.Unknown[0], `line 4: unknown setting "log.volume"`)
}

func TestUpdateChangesOnlyTheValuesThatDiffer(t *testing.T) {
	for before, after := range map[string]string{
		"# mine\nname=\"x\" # too\n[log]\nspace = '10 GB'\nnodes = [ # ]\n 'a]', # old\n] # end\n": "# mine\nname='n' # too\n[log]\nspace = '10 GB'\nnodes = ['b'] # end\n",
		"[ LOG ] # t\ncount = 1_0":                 "name = 'n'\n[ LOG ] # t\nnodes = ['b']\ncount = 1_0\n",
		"# nothing yet\n":                          "# nothing yet\nname = 'n'\n\n[log]\nnodes = ['b']\n",
		"name = '''\n'''\nlog.nodes = []":          "name = 'n'\nlog.nodes = ['b']",
		"name = ''\nlog = {quiet=true, nodes=[]} ": "name = 'n'\nlog = {quiet=true, nodes=['b']} ",
	} {
		for _, save := range []func(string) string{
			strings.Clone,
			func(text string) string { return "\ufeff" + strings.ReplaceAll(text, "\n", "\r\n") },
			func(text string) string {
				saved, err := unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String(text)
				require.NoError(t, err)
				return saved
			},
		} {
			path, link := filepath.Join(t.TempDir(), "a.toml"), filepath.Join(t.TempDir(), "link.toml")
			require.NoError(t, os.WriteFile(path, []byte(save(before)), 0o600))
			require.NoError(t, os.Symlink(path, link))
			var settings sample
			_, err := Decode([]byte(before), &settings)
			require.NoError(t, err)
			require.NoError(t, Update(link, &settings, func() error {
				settings.Name, settings.Log.Nodes = "n", []string{"b"}
				return nil
			}))
			got, err := os.ReadFile(path)
			require.NoError(t, err)
			require.Equal(t, save(after), string(got))
		}
	}
}

func TestUpdateNeverWritesABrokenFile(t *testing.T) {
	_, err := set([]byte("log = {count = 1}\n"), setting{key: []string{"log", "level"}}, "'warn'")
	require.ErrorContains(t, err, "write level = 'warn' into it yourself")
}

func FuzzDecode(f *testing.F) {
	f.Add("name = 'a'\n[log]\nnodes = ['a', \"b\"]\nspace = '1,5 TB'\nquiet = true\n")
	f.Add("log = {count = 1, spare = 1979-05-27}\n[[name]]\n")
	f.Fuzz(func(t *testing.T, text string) {
		if _, err := Decode([]byte(text), new(sample)); err == nil {
			for _, s := range scan([]byte(text)).settings {
				require.True(t, isValue([]byte(text[s.start:s.end])), text[s.start:s.end])
			}
		}
	})
}
