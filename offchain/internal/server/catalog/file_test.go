package catalog

import (
	"bytes"
	"encoding/json"
	"os"
	"path/filepath"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/cumulusnet/cumulus/offchain/internal/store"
)

func fixtureRecords(t testing.TB) (records [][]byte) {
	t.Helper()
	paths, err := filepath.Glob("../testdata/home-v1/catalog/*.json")
	require.NoError(t, err)
	require.NotEmpty(t, paths)
	for _, path := range paths {
		record, err := os.ReadFile(path)
		require.NoError(t, err)
		records = append(records, record)
	}
	return records
}

func TestLaterVersionIsRefused(t *testing.T) {
	_, err := decodeFile(bytes.Replace(fixtureRecords(t)[0], []byte(`"version":1`), []byte(`"version":4`), 1))
	require.ErrorContains(t, err, "it has version 4")
}

func FuzzRecord(f *testing.F) {
	for _, record := range fixtureRecords(f) {
		f.Add(record)
	}
	f.Fuzz(func(t *testing.T, encoded []byte) {
		file, err := decodeFile(encoded)
		if err != nil {
			return
		}
		first, end := file.Layout().Pack(0)
		require.LessOrEqual(t, file.Layout().Bytes(end-first), store.PackSize)
		encoded, err = json.Marshal(file)
		require.NoError(t, err)
		_, err = decodeFile(encoded)
		require.NoError(t, err)
	})
}
