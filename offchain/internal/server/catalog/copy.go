package catalog

import (
	"bytes"
	"crypto/sha256"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"os"
	"slices"

	"github.com/cumulusnet/cumulus/internal/durable"
	"github.com/cumulusnet/cumulus/internal/merkle"
)

// sealed is a record as it is kept outside the catalog. It can replace the
// catalog's own, so it must show that it has not rotted.
type sealed struct {
	Record json.RawMessage `json:"record"`
	SHA256 []byte          `json:"sha256"`
}

// Seal encodes a record for Unseal.
func Seal(f File) ([]byte, error) {
	record, err := encodeFile(f)
	if err != nil {
		return nil, err
	}
	sum := sha256.Sum256(record)
	return json.Marshal(sealed{record, sum[:]})
}

// Unseal decodes a record, or returns ErrDamaged.
func Unseal(encoded []byte) (f File, err error) {
	var s sealed
	err = json.Unmarshal(encoded, &s)
	if sum := sha256.Sum256(s.Record); err != nil || !bytes.Equal(sum[:], s.SHA256) {
		return f, fmt.Errorf("%w: a record does not match its hash", ErrDamaged)
	}
	if f, err = decodeFile(s.Record); err != nil {
		return File{}, fmt.Errorf("%w: a record: %w", ErrDamaged, err)
	}
	return f, nil
}

// RestoreKeys durably replaces a file's keys, if they are those of its record.
func (c *Catalog) RestoreKeys(f File, keys []byte) error {
	if _, _, err := f.SplitKeys(keys); err != nil {
		return err
	}
	if err := os.MkdirAll(c.folder, folderMode); err != nil {
		return err
	}
	return durable.Replace(c.path(f.FileID(), keysSuffix), keys)
}

// RestoreLeaves durably replaces a signed file's chunk hashes with those that
// next returns, up to io.EOF, if they make its digest.
func (c *Catalog) RestoreLeaves(f File, next func() ([]byte, error)) (err error) {
	temp, err := os.CreateTemp(c.folder, "*"+durable.TempSuffix)
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, temp.Close(), os.RemoveAll(temp.Name())) }()
	var tree merkle.Tree
	for {
		leaves, err := next()
		if errors.Is(err, io.EOF) {
			break
		} else if err != nil {
			return err
		}
		leaves = leaves[:len(leaves)-len(leaves)%int(leafSize)]
		for leaf := range slices.Chunk(leaves, int(leafSize)) {
			tree.Add(merkle.Hash(leaf))
		}
		if _, err := temp.Write(leaves); err != nil {
			return err
		}
	}
	if root := tree.Root(); !bytes.Equal(root[:], f.Digest) {
		return fmt.Errorf("%w: the chunk hashes of file %x", ErrDamaged, f.ID)
	}
	if err := durable.Sync(temp); err != nil {
		return err
	}
	return durable.Rename(temp.Name(), c.path(f.FileID(), leavesSuffix))
}
