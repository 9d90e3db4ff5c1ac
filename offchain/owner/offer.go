package owner

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"

	"github.com/cumulusnet/cumulus/offchain/internal/layout"
	"github.com/cumulusnet/cumulus/offchain/internal/parcel"
	"github.com/cumulusnet/cumulus/por"
	"github.com/cumulusnet/cumulus/x/audit/types"
)

// Offer is the first half of Put, for a deal made by hand: it writes the offer
// and the sealed chunks to a new folder, from which a server makes a receipt.
// It contacts no server and costs nothing, and of the hooks it calls only Confirm.
func (c *Client) Offer(ctx context.Context, path, dir string, options PutOptions) (_ Quote, err error) {
	src, name, file, err := openOffered(path, dir, options.Name)
	if err != nil {
		return Quote{}, err
	}
	defer closeInto(&err, file)
	options.Name, options.byHand = name, true
	p, err := c.proposeFile(ctx, src.info.Size(), options, nil)
	if err != nil {
		return Quote{}, err
	}
	if err := options.confirm(p.Quote); err != nil || options.DryRun {
		return p.Quote, err
	}
	spool, err := c.scratch()
	if err != nil {
		return Quote{}, err
	}
	defer closeInto(&err, spool)
	s, err := c.seal(ctx, src, options.Name, layout.NewFileID(), p.offer, spool)
	if err != nil {
		return Quote{}, err
	}
	return p.Quote, parcel.Write(dir, s.file.Key.ProvingKey(), func(emit func([]por.Chunk) error) (types.Offer, error) {
		digest, err := s.Stream(ctx, 0, emit, c.chunkStage("Writing", s.file))
		s.offer.File.Digest = digest[:]
		return s.offer, cmp.Or(err, src.checkUnchanged())
	})
}

// openOffered opens a file that is to be written to the new folder dir, and returns
// the name for its manifest. The caller closes the file.
func openOffered(path, dir, name string) (*source, string, io.Closer, error) {
	if _, err := os.Lstat(dir); err == nil {
		return nil, "", nil, fmt.Errorf("%q exists: name a new folder", dir)
	}
	name = cmp.Or(name, filepath.Base(path))
	if err := layout.CheckName(name); err != nil {
		return nil, "", nil, err
	}
	file, isPipe, err := openFile(path)
	if err != nil {
		return nil, "", nil, err
	}
	if isPipe {
		return nil, "", nil, errors.Join(fmt.Errorf("%q is a pipe: save its content to a file first", path), file.Close())
	}
	src, err := newSource(file, path)
	if err != nil {
		return nil, "", nil, errors.Join(err, file.Close())
	}
	return src, name, file, nil
}
