package store

import (
	"context"
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"syscall"

	"gocloud.dev/blob"
	"gocloud.dev/blob/fileblob"

	"github.com/cumulusnet/cumulus/internal/durable"
)

const folderMode = 0o700

type folder struct {
	root   string
	bucket *blob.Bucket
}

func openFolder(path string) (*blob.Bucket, backend, error) {
	root, err := filepath.Abs(path)
	if err != nil {
		return nil, nil, err
	}
	bucket, err := fileblob.OpenBucket(root, &fileblob.Options{
		CreateDir: true, DirFileMode: folderMode, NoTempDir: true, Metadata: fileblob.MetadataDontWrite,
	})
	return bucket, folder{root, bucket}, err
}

// write adds what fileblob leaves out: it syncs the file before the rename,
// and afterwards each folder that the write may have created or changed.
func (f folder) write(ctx context.Context, key string, data []byte) error {
	ctx, abandon := context.WithCancel(ctx)
	defer abandon()
	var file *os.File
	writer, err := f.bucket.NewWriter(ctx, key, &blob.WriterOptions{
		DisableContentTypeDetection: true,
		BeforeWrite: func(as func(any) bool) error {
			if !as(&file) {
				return errors.New("fileblob gives no file to sync")
			}
			return nil
		},
	})
	if err != nil {
		return err
	}
	if _, err = writer.Write(data); err == nil {
		err = durable.Sync(file)
	}
	if err != nil {
		abandon()
		_ = writer.Close() // It removes the temporary file and reports the cancellation.
		return err
	}
	if err := writer.Close(); err != nil {
		return err
	}
	for dir := filepath.Dir(filepath.Join(f.root, key)); ; dir = filepath.Dir(dir) {
		err := durable.SyncFolder(dir)
		if dir == filepath.Dir(f.root) {
			// A parent that the server cannot open is not one in which it made the root.
			if errors.Is(err, fs.ErrPermission) {
				return nil
			}
			return err
		} else if err != nil {
			return err
		}
	}
}

func (folder) gone(err error) bool {
	return errors.Is(err, fs.ErrNotExist) || errors.Is(err, syscall.ENOTDIR)
}

func (f folder) tidy(prefix string) error { return os.RemoveAll(filepath.Join(f.root, prefix)) }

func (f folder) free() (uint64, error) {
	if err := os.MkdirAll(f.root, folderMode); err != nil {
		return 0, err
	}
	return FreeSpace(f.root)
}

// FreeSpace is how many bytes can still be written on the disk of a path.
func FreeSpace(path string) (uint64, error) {
	var stat syscall.Statfs_t
	if err := syscall.Statfs(path, &stat); err != nil {
		return 0, &fs.PathError{Op: "statfs", Path: path, Err: err}
	}
	return stat.Bavail * uint64(stat.Bsize), nil
}
