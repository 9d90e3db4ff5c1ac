package tree

import (
	"os"

	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/log"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/volume"
)

// draft is a volume that is being sealed into the outbox.
type draft struct {
	id     volume.ID
	file   *os.File
	writer *volume.Writer
	index  volume.Index
	size   log.Size
	blobs  map[volume.BlobID]bool
}

func (t *Tree) newDraft() (*draft, error) {
	if err := os.MkdirAll(t.outbox(), 0o700); err != nil {
		return nil, err
	}
	id := volume.NewID()
	file, err := os.OpenFile(t.sealedPath(id), os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o600)
	if err != nil {
		return nil, err
	}
	return &draft{id: id, file: file, writer: t.config.Key.NewWriter(id, file), blobs: make(map[volume.BlobID]bool)}, nil
}

func (d *draft) holds(id volume.BlobID) bool { return d != nil && d.blobs[id] }

func (d *draft) addBlob(blob volume.Blob, content []byte) error {
	d.index.Blobs, d.blobs[blob.Blob] = append(d.index.Blobs, blob), true
	d.size.Data += blob.Size
	d.size.Index += volume.BlobEntrySize
	_, err := d.writer.Write(content)
	return err
}

func (d *draft) addRecord(record volume.Record) {
	d.index.Records = append(d.index.Records, record)
	d.size.Index += int64(len(record.Encode()))
}

// finish does not sync. Nothing is acknowledged from the outbox, and a volume that is found there after a crash is authenticated first.
func (d *draft) finish() error {
	if err := d.writer.Finish(d.index); err != nil {
		return err
	}
	d.writer = nil
	return d.file.Close()
}

func (d *draft) discard() error {
	_ = d.file.Close() // Its content is not needed, and finish may have closed it.
	return os.RemoveAll(d.file.Name())
}
