package single

import (
	"bytes"
	"os"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/cumulusnet/cumulus/offchain/internal/vault/shares/erasure"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/shares/placement"
	"github.com/cumulusnet/cumulus/por"
)

func TestJournalFixture(t *testing.T) {
	want := upload{Server: "server", Auditor: "auditor", File: por.FileID(bytes.Repeat([]byte{'f'}, 32)), SHA256: erasure.Hash(bytes.Repeat([]byte{'h'}, 32))}
	got, found := journal("testdata/uploads-v1").load(placement.VolumeID{1}, 2)
	require.True(t, found)
	require.Equal(t, want, got)
}

func TestATornRecordNamesNoOtherFile(t *testing.T) {
	j, whole := journal(t.TempDir()), upload{Server: "server", Auditor: "auditor", File: por.FileID{3}, SHA256: erasure.Hash{4}}
	j.save(placement.VolumeID{1}, 2, whole)
	for size := int64(1 + 32 + 32 + len("server auditor")); size >= 0; size-- {
		require.NoError(t, os.Truncate(j.path(placement.VolumeID{1}, 2), size))
		if got, found := j.load(placement.VolumeID{1}, 2); found {
			got.Auditor = whole.Auditor // One that is not in the policy is passed over.
			require.Equal(t, whole, got)
		}
	}
}
