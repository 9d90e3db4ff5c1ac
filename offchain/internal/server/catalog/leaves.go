package catalog

import (
	"bufio"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"

	"github.com/cumulusnet/cumulus/internal/durable"
	"github.com/cumulusnet/cumulus/internal/merkle"
	"github.com/cumulusnet/cumulus/offchain/internal/store"
)

const leafSize = int64(len(merkle.Hash{}))

// JoinLeaves lays hashes end to end, as they are stored.
func JoinLeaves(leaves []merkle.Hash) []byte {
	encoded := make([]byte, 0, int64(len(leaves))*leafSize)
	for _, leaf := range leaves {
		encoded = append(encoded, leaf[:]...)
	}
	return encoded
}

// WriteLeaves stores the hashes of the chunks from first on, and drops any after
// them. They are durable once Checkpoint returns.
func (c *Catalog) WriteLeaves(f File, first uint64, leaves []merkle.Hash) error {
	encoded := JoinLeaves(leaves)
	return c.withLeaves(f, os.O_WRONLY, func(file *os.File) error {
		offset := int64(first) * leafSize
		if _, err := file.WriteAt(encoded, offset); err != nil {
			return err
		}
		return file.Truncate(offset + int64(len(encoded)))
	})
}

// Checkpoint makes a file's hashes durable, and then saves its record.
func (c *Catalog) Checkpoint(f File) error {
	if err := c.withLeaves(f, os.O_WRONLY, durable.Sync); err != nil {
		return err
	}
	return c.Save(f)
}

// CountLeaves is the number of hashes written. Those beyond f.Checked may not
// have survived a crash.
func (c *Catalog) CountLeaves(f File) (count uint64, err error) {
	err = c.withLeaves(f, os.O_RDONLY, func(file *os.File) error {
		info, err := file.Stat()
		if err == nil {
			count = uint64(info.Size() / leafSize)
		}
		return err
	})
	return count, err
}

// Leaves returns the hashes of count chunks from first on.
func (c *Catalog) Leaves(f File, first, count uint64) ([]merkle.Hash, error) {
	leaves := make([]merkle.Hash, 0, count)
	err := c.eachLeaf(f, first, count, func(leaf merkle.Hash) { leaves = append(leaves, leaf) })
	return leaves, err
}

// Root is the Merkle root of the checked chunks.
func (c *Catalog) Root(f File) ([]byte, error) {
	var tree merkle.Tree
	err := c.eachLeaf(f, 0, f.Checked, tree.Add)
	root := tree.Root()
	return root[:], err
}

func (c *Catalog) eachLeaf(f File, first, count uint64, visit func(merkle.Hash)) error {
	return c.withLeaves(f, os.O_RDONLY, func(file *os.File) error {
		reader := bufio.NewReader(io.NewSectionReader(file, int64(first)*leafSize, int64(count)*leafSize))
		var leaf merkle.Hash
		for range count {
			if _, err := io.ReadFull(reader, leaf[:]); err != nil {
				return err
			}
			visit(leaf)
		}
		return nil
	})
}

func (c *Catalog) withLeaves(f File, flag int, use func(*os.File) error) error {
	file, err := os.OpenFile(c.path(f.FileID(), leavesSuffix), flag, 0)
	if err == nil {
		err = errors.Join(use(file), file.Close())
	}
	if errors.Is(err, fs.ErrNotExist) || errors.Is(err, io.EOF) || errors.Is(err, io.ErrUnexpectedEOF) || store.Damaged(err) {
		return fmt.Errorf("%w: the chunk hashes of file %x", ErrDamaged, f.ID)
	}
	return err
}
