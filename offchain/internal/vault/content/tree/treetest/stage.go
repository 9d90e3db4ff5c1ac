package treetest

import (
	"bytes"
	"cmp"
	"io/fs"

	"github.com/stretchr/testify/require"

	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/tree"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/volume"
)

// StageFile accepts a write as S3 does.
func (h *Home) StageFile(path string, content []byte) {
	h.network.t.Helper()
	require.NoError(h.network.t, h.TryStageFile(path, content))
}

// TryStageFile is StageFile for a write that may fail.
func (h *Home) TryStageFile(path string, content []byte) error {
	blobs, err := h.Stage().Receive(bytes.NewReader(content), int64(len(content)), h.PieceSize())
	if err != nil {
		return err
	}
	record := volume.Record{Path: path, Kind: volume.File}
	for _, blob := range blobs {
		record.Pieces = append(record.Pieces, blob.Piece)
	}
	return h.Accept(blobs, func(c tree.Change) error { return restamp(c, record) })
}

// StageRecord accepts a deletion, or a record whose blobs the vault has.
func (h *Home) StageRecord(record volume.Record) {
	h.network.t.Helper()
	require.NoError(h.network.t, h.TryStageRecord(record))
}

// TryStageRecord is StageRecord for a write that may fail.
func (h *Home) TryStageRecord(record volume.Record) error {
	return h.Accept(nil, func(c tree.Change) error { return restamp(c, record) })
}

// StageCopy accepts a copy of a file.
func (h *Home) StageCopy(from, to string) {
	h.network.t.Helper()
	require.NoError(h.network.t, h.TryStageCopy(from, to))
}

// TryStageCopy is StageCopy for a write that may fail.
func (h *Home) TryStageCopy(from, to string) error {
	record, exists, err := h.Lookup(from)
	if err != nil || !exists {
		return cmp.Or(err, fs.ErrNotExist)
	}
	record.Path, record.Repeated = to, false
	return h.TryStageRecord(record)
}

func restamp(c tree.Change, record volume.Record) error {
	if _, err := c.Current(record.Path); err != nil {
		return err
	}
	record.Stamp = c.Stamp()
	return c.Put(record)
}
