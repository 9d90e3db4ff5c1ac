package report

import (
	"os"
	"path/filepath"
	"testing"

	"github.com/stretchr/testify/require"
)

func TestASectionFindsItsPageAndUpdatesTheSummary(t *testing.T) {
	summary := func(rows string) string {
		return "<!-- begin summary -->\n\n| Work | Time |\n|---|---|\n" + rows + "\n<!-- end summary -->\n"
	}
	first, second := filepath.Join(t.TempDir(), "first.md"), filepath.Join(t.TempDir(), "second.md")
	require.NoError(t, os.WriteFile(first, []byte(summary("| Put twice | 9 s |\n| Put | 5 s |\n| Get | 2 s |\n")), 0o600))
	require.NoError(t, os.WriteFile(second, []byte("<!-- begin put -->old<!-- end put -->"), 0o600))
	pages := Pages{Page(first), Page(second)}

	var part Part
	part.Textf("new")
	part.Summarize("Put", "4 s")
	part.Summarize("List", "1 s")
	require.NoError(t, pages.Write("put", &part))
	for path, want := range map[string]string{
		first:  summary("| Put twice | 9 s |\n| Put | 4 s |\n| Get | 2 s |\n| List | 1 s |\n"),
		second: "<!-- begin put -->\n\nnew\n\n<!-- end put -->",
	} {
		got, err := os.ReadFile(path)
		require.NoError(t, err)
		require.Equal(t, want, string(got))
	}
	require.ErrorContains(t, pages.Check("get"), "second.md must have <!-- begin get -->")
}
