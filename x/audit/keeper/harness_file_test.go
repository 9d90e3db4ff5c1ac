package keeper_test

import (
	"math/rand/v2"
	"sync"

	"github.com/cumulusnet/cumulus/por"
	"github.com/cumulusnet/cumulus/x/audit/types"
)

// storedFile is what a server holds. Its content and key follow from its shape
// and id, so that any deal's proofs can be made from the deal alone, and a
// chunk is made only when it is sampled.
type storedFile struct {
	id        por.FileID
	key       por.SecretKey
	publicKey []byte
	prover    por.Prover

	chunkSize, tagSize int
	// held is how many chunks, from the first on, the server has not lost.
	held   uint64
	chunks *sync.Map
}

var storedFiles sync.Map

func fileOf(suite types.Suite, file types.File) storedFile {
	secret := [32]byte(digest(int(suite), file.Sectors, file.ID))
	load, _ := storedFiles.LoadOrStore(secret, sync.OnceValue(func() storedFile {
		scheme := sure(suite.Scheme())
		key := sure(scheme.DeriveKey(secret, int(file.Sectors)))
		return storedFile{
			id: por.FileID(file.ID), key: key, publicKey: key.PublicKey().Bytes(), prover: sure(key.PublicKey().LoadProver(key.ProvingKey())),
			chunkSize: int(file.Sectors) * scheme.SectorSize(), tagSize: scheme.TagSize(), held: types.MaxChunks, chunks: new(sync.Map),
		}
	}))
	return load.(func() storedFile)()
}

// read tags in one batch the sampled chunks that it has not made before.
func (f storedFile) read(query por.Query) (chunks []por.Chunk) {
	var fresh []por.Chunk
	for _, sample := range query.Samples {
		if chunk, made := f.chunks.Load(sample.Index); made {
			chunks = append(chunks, chunk.(por.Chunk))
			continue
		}
		chunk := por.Chunk{Index: sample.Index, Data: make([]byte, f.chunkSize), Tag: make([]byte, f.tagSize)}
		sure(rand.NewChaCha8([32]byte(digest(f.id, sample.Index))).Read(chunk.Data))
		fresh = append(fresh, chunk)
	}
	check(f.key.Tag(f.id, fresh))
	for _, chunk := range fresh {
		f.chunks.Store(chunk.Index, chunk)
	}
	return append(chunks, fresh...)
}

func (f storedFile) prove(query por.Query, mode types.Mode, context por.Context) []byte {
	proving := f.prover.Prove(query)
	for _, chunk := range f.read(query) {
		if chunk.Index >= f.held {
			chunk.Data = make([]byte, f.chunkSize)
		}
		check(proving.Add(chunk))
	}
	return sure(proving.Finish(mode.Scheme(), context))
}

// without returns the file of a server that has lost the chunks from an index on.
func (f storedFile) without(from uint64) storedFile {
	f.held = from
	return f
}

// check and sure are for fixtures, where an error is a fault of the test itself.
func check(err error) {
	if err != nil {
		panic(err)
	}
}

func sure[V any](value V, err error) V {
	check(err)
	return value
}
