package s3_test

import (
	"path/filepath"
	"slices"
	"sync"
	"testing"

	sdk "github.com/aws/aws-sdk-go-v2/service/s3"
	"github.com/stretchr/testify/require"

	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/tree"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/tree/treetest"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/shares/placement/placementtest"
)

// newCuttingEndpoint serves a vault of format 2 whose pieces have about 20 KiB, so that a part has lists.
func newCuttingEndpoint(t *testing.T) *endpoint {
	e := newEndpoint(t, options{format2: true})
	e.network.Sizes = tree.Sizes{Share: 4 * mebibyte, Piece: 32 << 10}
	e.restart()
	return e
}

func (e *endpoint) sealedBytes() (size int64) {
	for _, id := range e.network.Live() {
		for _, blob := range must(e.network.Reader(id).Index(e.t.Context()))(e.t).Blobs {
			size += blob.Stored()
		}
	}
	return size
}

func TestPartsShareTheBlobsOfPutButForTheirEnds(t *testing.T) {
	e := newCuttingEndpoint(t)
	content := slices.Concat(treetest.Mixed(1, 5*mebibyte-50<<10), make([]byte, 100<<10), treetest.Content(2, mebibyte))
	require.NoError(t, e.home.Store(tree.Hooks{}, map[string][]byte{"bucket/source": content}))
	before := e.sealedBytes()

	u := e.begin("parts", sdk.CreateMultipartUploadInput{})
	first := u.part(1, content[:5*mebibyte])
	e.flush()
	require.Zero(t, e.stagedBytes(), "a sealed part needs its staged blobs no longer")
	second := u.copyPart(2, "bucket/source", 5*mebibyte, len(content)-2)
	require.Less(t, e.stagedBytes(), int64(32<<10), "a copied part stages only its ends")
	must(u.complete(first, second))(t)
	e.requireObject("parts", content[:len(content)-1])
	e.flush()
	require.Less(t, e.sealedBytes()-before, int64(128<<10))
	e.network.NewHome().RequireFiles(map[string][]byte{"bucket/source": content, "bucket/parts": content[:len(content)-1]})
}

func TestWritesThatNameStagedBlobsDuringTheirSealingKeepThem(t *testing.T) {
	e, content := newCuttingEndpoint(t), treetest.Content(1, 100<<10)
	e.put("source", content)
	u := e.begin("parts", sdk.CreateMultipartUploadInput{})
	part := u.part(1, content[1:])
	var once sync.Once
	var meanwhile []error
	e.home.Process.Intercept(func(placementtest.Call) error {
		if waiting, _ := filepath.Glob(filepath.Join(e.home.Dir(), "outbox", "*")); len(waiting) > 0 {
			once.Do(func() {
				_, err := u.complete(part)
				meanwhile = []error{err, e.home.TryStageCopy("bucket/source", "bucket/copy")}
			})
		}
		return nil
	})
	e.flush()
	require.Equal(t, []error{nil, nil}, meanwhile)
	e.requireObject("copy", content)
	e.flush()
	require.Zero(t, e.stagedBytes())
	e.network.NewHome().RequireFiles(map[string][]byte{"bucket/source": content, "bucket/copy": content, "bucket/parts": content[1:]})
}
