package treetest

import (
	"bytes"

	"github.com/stretchr/testify/require"

	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/tree"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/volume"
)

// StageFile accepts a write as S3 does.
func (h *Home) StageFile(path string, content []byte) {
	t := h.network.t
	t.Helper()
	blobs, err := h.Stage().Receive(bytes.NewReader(content), int64(len(content)), h.PieceSize())
	require.NoError(t, err)
	record := volume.Record{Path: path, Kind: volume.File}
	for _, blob := range blobs {
		record.Pieces = append(record.Pieces, blob.Piece)
	}
	require.NoError(t, h.Accept(blobs, func(c tree.Change) error { return restamp(c, record) }))
}

// StageRecord accepts a deletion, or a record whose blobs the vault has.
func (h *Home) StageRecord(record volume.Record) {
	h.network.t.Helper()
	require.NoError(h.network.t, h.Accept(nil, func(c tree.Change) error { return restamp(c, record) }))
}

// StageCopy accepts a copy of a file.
func (h *Home) StageCopy(from, to string) {
	h.network.t.Helper()
	record, exists, err := h.Lookup(from)
	require.NoError(h.network.t, err)
	require.True(h.network.t, exists, from)
	record.Path, record.Repeated = to, false
	h.StageRecord(record)
}

func restamp(c tree.Change, record volume.Record) error {
	if _, err := c.Current(record.Path); err != nil {
		return err
	}
	record.Stamp = c.Stamp()
	return c.Put(record)
}
