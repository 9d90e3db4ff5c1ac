package tree

import (
	"os"
	"sync"

	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/log"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/volume"
)

// At most so many blobs, with so many bytes, are being compressed while the next ones are read.
const maxQueuedBlobs, maxQueuedBytes = 64, 8 << 20

// draft is a volume that is being sealed into the outbox.
type draft struct {
	id     volume.ID
	file   *os.File
	writer *volume.Writer
	index  volume.Index
	// size counts a blob in the queue as if it did not compress.
	size log.Size
	// content is the size of the blobs before compression.
	content int64
	blobs   map[volume.BlobID]bool
	// own has the positions of the records that belong to the batch's change.
	own []int
	// overflows is whether the batch goes on in another volume.
	overflows bool

	// queue has the blobs that are being compressed, in the order in which they will be written.
	queue       []*compression
	queuedBytes int64
}

// compression is the work on one blob. Its buffers are used again.
type compression struct {
	blob           volume.Blob
	content, frame []byte
	pays           bool
	running        sync.WaitGroup
}

var compressions = sync.Pool{New: func() any { return new(compression) }}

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

// addBlob writes a blob as it is given: as plain content, or as a frame if blob.Compressed is set.
func (d *draft) addBlob(blob volume.Blob, stored []byte) error {
	if err := d.shortenQueue(0, 0); err != nil {
		return err
	}
	d.count(blob)
	return d.write(blob, stored)
}

// compressBlob starts to compress a blob, and writes it later.
func (d *draft) compressBlob(blob volume.Blob, content []byte) error {
	c := compressions.Get().(*compression)
	c.blob, c.content = blob, append(c.content[:0], content...)
	c.running.Go(func() { c.frame, c.pays = volume.Compress(c.frame, c.content) })
	d.count(blob)
	d.queue, d.queuedBytes = append(d.queue, c), d.queuedBytes+blob.Size
	return d.shortenQueue(maxQueuedBlobs, maxQueuedBytes)
}

// shortenQueue writes the oldest blobs until the queue is within some limits.
func (d *draft) shortenQueue(blobs int, bytes int64) error {
	for len(d.queue) > blobs || d.queuedBytes > bytes {
		c := d.queue[0]
		d.queue, d.queuedBytes = d.queue[1:], d.queuedBytes-c.blob.Size
		c.running.Wait()
		stored := c.content
		if c.pays {
			stored, c.blob.Compressed = c.frame, int64(len(c.frame))
			d.size.Data -= c.blob.Size - c.blob.Compressed
		}
		if err := d.write(c.blob, stored); err != nil {
			return err
		}
		// If every entry of a full queue kept a large buffer, small blobs would take much more than maxQueuedBytes.
		if int64(cap(c.content)) <= max(2*c.blob.Size, maxQueuedBytes/maxQueuedBlobs) {
			compressions.Put(c)
		}
	}
	return nil
}

// addList adds a blob that lies in the index.
func (d *draft) addList(list volume.Blob) {
	d.count(list)
	d.index.Blobs = append(d.index.Blobs, list)
}

func (d *draft) count(blob volume.Blob) {
	d.blobs[blob.Blob] = true
	d.size.Data += blob.Stored()
	d.size.Index += blob.IndexSize()
	if blob.List == nil {
		d.content += blob.Size
	}
}

func (d *draft) write(blob volume.Blob, stored []byte) error {
	d.index.Blobs = append(d.index.Blobs, blob)
	_, err := d.writer.Write(stored)
	return err
}

func (d *draft) addRecord(record volume.Record) {
	d.index.Records = append(d.index.Records, record)
	d.size.Index += int64(len(record.Encode()))
}

// finish does not sync. Nothing is acknowledged from the outbox, and a volume that is found there after a crash is authenticated first.
func (d *draft) finish() error {
	if err := d.shortenQueue(0, 0); err != nil {
		return err
	}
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
