package staging

import (
	"bytes"
	"errors"
	"fmt"
	"os"
	"sync"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/volume"
)

// then is when the fixtures were written.
var then = time.Unix(1_800_000_000, 0)

func open(t *testing.T, dir string) *Stage {
	s, err := Open(t.Context(), Config{Dir: dir, Now: func() time.Time { return then }, Notice: func(text string) { t.Error(text) }})
	require.NoError(t, err)
	t.Cleanup(func() { require.NoError(t, s.Close()) })
	return s
}

func TestChangesThatShareACommitFailAlone(t *testing.T) {
	s, refused := open(t, t.TempDir()), errors.New("refused")
	results := make([]error, 100)
	var writers sync.WaitGroup
	for i := range results {
		writers.Go(func() {
			results[i] = s.Update(func(tx *Tx) error {
				err := tx.Put(volume.Record{Path: fmt.Sprint(i), Kind: volume.File, Stamp: volume.Stamp{Time: int64(i + 1)}})
				if err == nil && i%2 == 0 {
					err = refused
				}
				return err
			})
		})
	}
	writers.Wait()
	for i, result := range results {
		record, err := s.Current(fmt.Sprint(i))
		require.NoError(t, err)
		require.Equal(t, []any{i%2 == 0, i%2 == 0}, []any{errors.Is(result, refused), record.Kind == volume.Deleted})
	}
	usage, err := s.Usage()
	require.NoError(t, err)
	require.Equal(t, []int64{2, 100, then.UnixNano()}, []int64{usage.Oldest, usage.Newest, usage.Since.UnixNano()})
}

// Each fixture has a small file, a deletion, and an upload with one large part. The second has the optional tables and the count too.
func TestVersion1StageOpens(t *testing.T) {
	for _, fixture := range []string{"v1", "v1-with-macs"} {
		t.Run(fixture, func(t *testing.T) { checkFixture(t, "testdata/"+fixture) })
	}
}

func checkFixture(t *testing.T, fixture string) {
	dir := t.TempDir()
	require.NoError(t, os.CopyFS(dir, os.DirFS(fixture)))
	s := open(t, dir)
	require.NoError(t, s.Check(t.Context()))
	require.NoError(t, s.removeStrays(t.Context()))
	require.NoError(t, s.Drop(Done{}))
	content := func(r volume.Record) []byte {
		var got bytes.Buffer
		has, err := s.Read(t.Context(), r.Pieces[0], 0, r.Size(), &got)
		require.NoError(t, err)
		require.True(t, has && r.Pieces[0].Is(got.Bytes()))
		return got.Bytes()
	}
	records, err := s.Records(t.Context(), "", 10)
	require.NoError(t, err)
	require.Len(t, records, 2)
	require.Equal(t, volume.Record{Path: "bucket/gone", Stamp: volume.Stamp{Time: then.UnixNano() + 1}}, records[0])
	require.Equal(t, "small", string(content(records[1])))

	var upload Upload
	require.NoError(t, s.Uploads(t.Context(), "bucket/", "", func(u Upload) bool {
		upload = u
		return true
	}))
	require.Equal(t, "bucket/large", upload.Path)
	parts, err := s.Parts(upload.ID, 0, 10)
	require.NoError(t, err)
	require.Equal(t, 7, parts[0].Number)
	require.Equal(t, make([]byte, 128<<10+1), content(parts[0].Record))
	usage, err := s.Usage()
	require.NoError(t, err)
	require.Equal(t, []int64{128<<10 + 6, then.UnixNano()}, []int64{usage.Data, usage.Since.UnixNano()})
}

// The stage itself is still of version 1. Its deletion is a record of version 1, and its other records are of version 2.
func TestStageWithVersion2RecordsOpens(t *testing.T) {
	dir := t.TempDir()
	require.NoError(t, os.CopyFS(dir, os.DirFS("testdata/v1-with-v2-records")))
	s := open(t, dir)
	require.NoError(t, s.Check(t.Context()))
	records, err := s.Records(t.Context(), "", 10)
	require.NoError(t, err)

	stamp := func(n int64) volume.Stamp {
		return volume.Stamp{Time: then.UnixNano() + n, Writer: volume.WriterID{1, 2, 3, 4, 5, 6, 7, 8}}
	}
	require.Equal(t, []volume.Record{{
		Path: "bucket/copy\xff", Stamp: stamp(1), Kind: volume.File, Mode: 0o4750, Modified: time.Unix(1_700_000_000, 123).UTC(),
		Pieces: []volume.Piece{
			{Blob: volume.BlobID{SHA256: [32]byte{1, 2}}, Size: 1000},
			{Size: 1 << 33}, // A hole.
			{Blob: volume.BlobID{SHA256: [32]byte{3, 4}, Salt: 2}, Size: 1 << 34, Level: 3},
		},
		MD5: []byte("0123456789abcdef"), Metadata: map[string]string{"content-type": "text/plain"},
		Change: volume.ChangeID{Home: volume.WriterID{9, 10}, Counter: 11},
		Owner:  &volume.Owner{UID: 1000, GID: 100, User: "ada", Group: "users"},
		Xattrs: map[string]string{"user.a": "\x00\xff", "user.b": ""}, HardLink: "inode",
	}, {
		Path: "bucket/disk", Stamp: stamp(2), Kind: volume.BlockDevice, Mode: 0o660, Device: volume.Device{Major: 8, Minor: 1},
	}, {
		Path: "bucket/gone", Stamp: stamp(3), Kind: volume.Deleted,
	}, {
		Path: "bucket/link", Stamp: stamp(4), Kind: volume.Link, Target: "disk", Owner: &volume.Owner{},
	}}, records)
}
