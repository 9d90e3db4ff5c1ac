package por_test

import (
	"crypto/rand"
	"errors"
	"fmt"
	"log"

	"github.com/cumulusnet/cumulus/por"
	"github.com/cumulusnet/cumulus/por/bls12381"
)

// An owner tags a file, a server checks it and answers a round, and an auditor
// who holds only the public key sees when a byte is lost.
func Example() {
	const sectors, count = 64, 100
	suite := bls12381.Suite()

	// The owner makes a key for this file and tags its chunks.
	var secret [32]byte
	var file por.FileID
	rand.Read(secret[:])
	rand.Read(file[:])
	key, err := suite.DeriveKey(secret, sectors)
	check(err)
	chunks := make([]por.Chunk, count)
	for i := range chunks {
		data := make([]byte, sectors*suite.SectorSize())
		rand.Read(data)
		chunks[i] = por.Chunk{Index: uint64(i), Data: data, Tag: make([]byte, suite.TagSize())}
	}
	check(key.Tag(file, chunks))

	// The server checks the keys and every tag before it accepts the file.
	public, err := suite.ParsePublicKey(key.PublicKey().Bytes(), sectors)
	check(err)
	prover, err := public.ParseProver(key.ProvingKey())
	check(err)
	tags := prover.CheckTags(file)
	check(tags.Add(chunks))
	check(tags.Verify())

	// A round's seed decides which chunks the server must read.
	round := por.Context{ChainID: "example", Deal: 1, Period: 1, Round: 1, File: file}
	rand.Read(round.Seed[:])
	query := por.DeriveQuery(round.Seed, count, 20)
	prove := func() []byte {
		proving := prover.Prove(query)
		for _, sample := range query.Samples {
			check(proving.Add(chunks[sample.Index]))
		}
		proof, err := proving.Finish(por.Private, round)
		check(err)
		return proof
	}

	challenge := suite.Challenge(file, query)
	proof := prove()
	fmt.Println(len(proof), "bytes, error:", public.Verify(por.Private, round, challenge, proof))

	chunks[query.Samples[0].Index].Data[0] ^= 1
	fmt.Println("damage caught:", errors.Is(public.Verify(por.Private, round, challenge, prove()), por.ErrInvalid))
	// Output:
	// 160 bytes, error: <nil>
	// damage caught: true
}

func check(err error) {
	if err != nil {
		log.Fatal(err)
	}
}
