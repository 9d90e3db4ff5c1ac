package e2e

import (
	"bytes"
	"crypto/sha256"
	"errors"
	"fmt"
	"io"
	"math/rand/v2"
	"path/filepath"
	"sync"
	"sync/atomic"
	"syscall"
	"testing"

	"github.com/aws/aws-sdk-go-v2/aws"
	"github.com/aws/aws-sdk-go-v2/service/s3"
	"github.com/aws/aws-sdk-go-v2/service/s3/types"
	"github.com/stretchr/testify/require"
)

var crashBucket = aws.String("crash")

// s3Writer writes to keys of its own, one request at a time, and knows what each may hold.
type s3Writer struct {
	name   string
	random *rand.Rand
	// held has the hash of each key's content, or "" after a deletion.
	held map[string]string
	// doubt is the write that got no answer.
	doubt struct{ key, hash string }
}

// write returns once the endpoint is gone.
func (w *s3Writer) write(t *testing.T, client *s3.Client, acknowledged *atomic.Int64) {
	for {
		key := fmt.Sprint(w.name, w.random.IntN(8))
		content := make([]byte, w.random.IntN(1<<w.random.IntN(20)))
		_, _ = rand.NewChaCha8(sha256.Sum256(fmt.Append(nil, w.random.Uint64()))).Read(content) // It never fails.
		w.doubt.key, w.doubt.hash = key, fmt.Sprintf("%x", sha256.Sum256(content))
		var err error
		switch w.random.IntN(6) {
		case 0:
			w.doubt.hash = ""
			_, err = client.DeleteObject(t.Context(), &s3.DeleteObjectInput{Bucket: crashBucket, Key: &key})
		case 1:
			err = uploadInOnePart(t, client, key, content)
		default:
			_, err = client.PutObject(t.Context(), &s3.PutObjectInput{Bucket: crashBucket, Key: &key, Body: bytes.NewReader(content)})
		}
		if err != nil {
			return
		}
		w.held[key] = w.doubt.hash
		acknowledged.Add(1)
	}
}

func uploadInOnePart(t *testing.T, client *s3.Client, key string, content []byte) error {
	upload, err := client.CreateMultipartUpload(t.Context(), &s3.CreateMultipartUploadInput{Bucket: crashBucket, Key: &key})
	if err != nil {
		return err
	}
	part, err := client.UploadPart(t.Context(), &s3.UploadPartInput{Bucket: crashBucket, Key: &key, UploadId: upload.UploadId, PartNumber: aws.Int32(1), Body: bytes.NewReader(content)})
	if err != nil {
		return err
	}
	parts := &types.CompletedMultipartUpload{Parts: []types.CompletedPart{{PartNumber: aws.Int32(1), ETag: part.ETag}}}
	_, err = client.CompleteMultipartUpload(t.Context(), &s3.CompleteMultipartUploadInput{Bucket: crashBucket, Key: &key, UploadId: upload.UploadId, MultipartUpload: parts})
	return err
}

// check reads all keys. The write in doubt is there whole, or not at all.
func (w *s3Writer) check(t *testing.T, client *s3.Client) {
	for i := range 8 {
		key, got := fmt.Sprint(w.name, i), ""
		out, err := client.GetObject(t.Context(), &s3.GetObjectInput{Bucket: crashBucket, Key: &key})
		if _, absent := errors.AsType[*types.NoSuchKey](err); !absent {
			require.NoError(t, err)
			content, err := io.ReadAll(out.Body)
			require.NoError(t, errors.Join(err, out.Body.Close()))
			got = fmt.Sprintf("%x", sha256.Sum256(content))
		}
		if key == w.doubt.key && got == w.doubt.hash {
			w.held[key] = got
		}
		require.Equal(t, w.held[key], got, key)
	}
}

// testServeKilled seals all the time, so that kills hit that too.
func testServeKilled(t *testing.T, n *network) {
	home, random := n.s3Vault(t), rand.New(rand.NewPCG(1, 1))
	serve := func() *s3Endpoint { return n.serveS3(home, 75, "--seal-after", "1s") }
	e := serve()
	_, err := e.sdk().CreateBucket(t.Context(), &s3.CreateBucketInput{Bucket: crashBucket})
	require.NoError(t, err)
	var writers []*s3Writer
	for i, name := range []string{"a", "b", "c", "d"} {
		writers = append(writers, &s3Writer{name: name, random: rand.New(rand.NewPCG(2, uint64(i))), held: map[string]string{}})
	}
	for round := range 6 {
		var acknowledged atomic.Int64
		var writing sync.WaitGroup
		for _, w := range writers {
			writing.Go(func() { w.write(t, e.sdk(), &acknowledged) })
		}
		enough := 10 + random.Int64N(300)
		eventually(t, "writes", func() bool {
			sealing, err := filepath.Glob(n.home(home + "/vault/*/outbox/*"))
			require.NoError(t, err)
			return acknowledged.Load() >= enough && (round%2 == 0 || len(sealing) > 0)
		})
		e.kill()
		writing.Wait()
		e = serve()
		for _, w := range writers {
			w.check(t, e.sdk())
		}
	}
	e.stop(syscall.SIGTERM).ok()

	want, out := map[string]string{}, filepath.Join(t.TempDir(), "out")
	for _, w := range writers {
		for key, hash := range w.held {
			if hash != "" {
				want["/"+key] = hash
			}
		}
	}
	n.vault(n.phraseHome(home), "get", *crashBucket, out)
	require.Equal(t, want, contents(t, out))
}
