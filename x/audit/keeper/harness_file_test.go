package keeper_test

import (
	"math/rand/v2"
	"sync"

	"github.com/cumulusnet/cumulus/internal/merkle"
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

var storedFiles, memberChunks sync.Map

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

// remains is read, with zeros in the place of what the server has lost.
func (f storedFile) remains(query por.Query) []por.Chunk {
	chunks := f.read(query)
	for i := range chunks {
		if chunks[i].Index >= f.held {
			chunks[i].Data = make([]byte, f.chunkSize)
		}
	}
	return chunks
}

func (f storedFile) prove(query por.Query, mode types.Mode, context por.Context) []byte {
	proving := f.prover.Prove(query)
	for _, chunk := range f.remains(query) {
		check(proving.Add(chunk))
	}
	return sure(proving.Finish(mode.Scheme(), context))
}

// member returns another file under the same key.
func (f storedFile) member(id []byte) storedFile {
	chunks, _ := memberChunks.LoadOrStore(string(f.publicKey)+string(id), new(sync.Map))
	f.id, f.chunks = por.FileID(id), chunks.(*sync.Map)
	return f
}

func (f storedFile) chunk(index uint64) por.Chunk {
	return f.read(por.Query{Samples: []por.Sample{{Index: index}}})[0]
}

// demandableChunks is how many chunks of a file, from the first on, tests can hand
// over. The other leaves of its digest are made up, so that a large file is cheap.
const demandableChunks = 4

func (f storedFile) leaves(chunks uint64) []merkle.Hash {
	leaves := make([]merkle.Hash, chunks)
	for i := range min(chunks, demandableChunks) {
		chunk := f.chunk(i)
		leaves[i] = merkle.Leaf(chunk.Data, chunk.Tag)
	}
	return leaves
}

func (f storedFile) digest(chunks uint64) []byte {
	var tree merkle.Tree
	for _, leaf := range f.leaves(chunks) {
		tree.Add(leaf)
	}
	root := tree.Root()
	return root[:]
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
