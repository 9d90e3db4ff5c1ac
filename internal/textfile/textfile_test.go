package textfile

import (
	"os"
	"path/filepath"
	"testing"

	"github.com/stretchr/testify/require"
)

func TestDecodeGivesOneTextForEveryEditor(t *testing.T) {
	for name, raw := range map[string]string{
		"utf-8":     "é\nb",
		"mark":      "\xef\xbb\xbfé\nb",
		"windows":   "é\r\nb",
		"old mac":   "é\rb",
		"utf-16 le": "\xff\xfe\xe9\x00\r\x00\n\x00b\x00",
		"utf-16 be": "\xfe\xff\x00\xe9\x00\n\x00b",
	} {
		text, err := Decode([]byte(raw))
		require.NoError(t, err, name)
		require.Equal(t, "é\nb", string(text), name)
	}
}

func TestDecodeDoesNotGuess(t *testing.T) {
	for raw, cause := range map[string]string{
		"a\n\xe9":        "line 2 is not UTF-8",
		"a\x00b\x00":     "line 1 is not UTF-8",
		"\xff\xfea\x00b": "cut short",
	} {
		_, err := Decode([]byte(raw))
		require.ErrorContains(t, err, cause)
	}
}

func TestReadRefusesAHugeFile(t *testing.T) {
	path := filepath.Join(t.TempDir(), "huge")
	require.NoError(t, os.WriteFile(path, make([]byte, MaxSize+1), 0o600))
	_, err := Read(path)
	require.ErrorContains(t, err, "larger than 16 MiB")
}

func FuzzDecode(f *testing.F) {
	f.Add([]byte("\xff\xfe\xe9\x00\r\x00"))
	f.Fuzz(func(t *testing.T, raw []byte) {
		if text, err := Decode(raw); err == nil {
			require.NotContains(t, string(text), "\r")
			require.Equal(t, string(text), string([]rune(string(text))))
		}
	})
}
