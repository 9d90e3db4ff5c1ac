package keeper_test

import (
	"math/rand/v2"
	"sync"

	"github.com/cumulusnet/cumulus/por"
	"github.com/cumulusnet/cumulus/x/audit/types"
)

// storedFile is what a server holds. Its content and key follow from its shape
// and id, so that any deal's proofs can be made from the deal alone.
type storedFile struct {
	publicKey []byte
	prover    por.Prover
	chunks    []por.Chunk
}

var storedFiles sync.Map

func fileOf(suite types.Suite, file types.File) storedFile {
	secret := [32]byte(digest(suite, file.Chunks, file.Sectors, file.ID))
	load, _ := storedFiles.LoadOrStore(secret, sync.OnceValue(func() storedFile {
		scheme := sure(suite.Scheme())
		key := sure(scheme.DeriveKey(secret, int(file.Sectors)))
		random, chunks := rand.NewChaCha8(secret), make([]por.Chunk, file.Chunks)
		for i := range chunks {
			chunks[i] = por.Chunk{Index: uint64(i), Data: make([]byte, int(file.Sectors)*scheme.SectorSize()), Tag: make([]byte, scheme.TagSize())}
			sure(random.Read(chunks[i].Data))
		}
		check(key.Tag(por.FileID(file.ID), chunks))
		return storedFile{key.PublicKey().Bytes(), sure(key.PublicKey().LoadProver(key.ProvingKey())), chunks}
	}))
	return load.(func() storedFile)()
}

func (f storedFile) prove(query por.Query, mode types.Mode, context por.Context) []byte {
	proving := f.prover.Prove(query)
	for _, sample := range query.Samples {
		check(proving.Add(f.chunks[sample.Index]))
	}
	return sure(proving.Finish(mode.Scheme(), context))
}

// without returns the file of a server that has lost the chunks from an index on.
func (f storedFile) without(from int) storedFile {
	f.chunks = append([]por.Chunk(nil), f.chunks...)
	for i := from; i < len(f.chunks); i++ {
		f.chunks[i].Data = make([]byte, len(f.chunks[i].Data))
	}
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
