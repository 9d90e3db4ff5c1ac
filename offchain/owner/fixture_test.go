package owner

import (
	"os"
	"path/filepath"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/cumulusnet/cumulus/offchain/internal/channel"
	"github.com/cumulusnet/cumulus/x/audit/types"
)

// fixture was written by version 1 and is never regenerated. It is the home of
// an owner whose `owner put - --name letter.txt --rounds 2` stopped after making
// its deal, and the pack in which the server stored that file.
const (
	fixture        = "testdata/v1"
	fixtureChain   = "cumulus-local"
	fixtureOwner   = "cumulus1khqyf24vzpxjv7e7wnqhc207na95ejpm26jgcg"
	fixtureContent = "Please keep this safe.\n"
)

func TestVersion1HomeOpens(t *testing.T) {
	home := t.TempDir()
	require.NoError(t, os.CopyFS(home, os.DirFS(filepath.Join(fixture, "home"))))
	require.NoError(t, os.Chmod(secretPath(home), 0o600))
	c := &Client{config: Config{Home: home}}

	e, err := c.claim(jobName("put", fixtureChain, fixtureOwner, "\x00letter.txt", Request{Rounds: 2}), anyEntry)
	require.NoError(t, err)
	receipt, err := e.receipt()
	require.NoError(t, err)
	require.NotNil(t, receipt, "a rerun finds the entry")
	require.NoError(t, e.Close())

	file, manifest, err := c.unlock(types.Deal{Terms: receipt.Offer.Terms, File: receipt.Offer.File})
	require.NoError(t, err)
	require.Equal(t, "letter.txt", manifest.Name)
	require.Equal(t, receipt.Offer.PublicKey, file.Key.PublicKey().Bytes())

	pack, err := os.ReadFile(filepath.Join(fixture, "stored.pack"))
	require.NoError(t, err)
	chunks := channel.Shape{ChunkSize: file.ChunkSize, TagSize: file.TagSize}.Split(nil, 0, pack)
	for i := 1; i < len(chunks); i++ {
		chunks[i].Data = nil // One parity chunk is enough.
	}
	work, err := c.scratch()
	require.NoError(t, err)
	decoder, err := file.NewDecoder(work)
	require.NoError(t, err)
	require.NoError(t, decoder.Add(chunks))
	_, err = decoder.Finish(t.Context(), manifest.SHA256, func(int64) {})
	require.NoError(t, err)
	content := make([]byte, manifest.Size)
	_, err = work.ReadAt(content, 0)
	require.NoError(t, err)
	require.Equal(t, fixtureContent, string(content))
	require.NoError(t, work.Close())
}
