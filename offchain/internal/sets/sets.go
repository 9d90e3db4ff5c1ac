// Package sets is an owner's side of a set: a deal that files can join and leave.
//
// An Owner does what happens on chain: Open makes a set, Add and Drop change its
// members, and Demand and Await fetch chunks that a server withholds. A Server does
// what happens over the channel: Send uploads a member, Sign gets its receipt,
// Damage asks what has rotted, and Fetch and Repair move checked chunks.
//
// All members of a set are tagged under one key. A server that ever gets two
// different chunks with tags for the same file id and index can forge proofs for the
// whole set. So callers never tag chunks themselves, and this package keeps three rules:
//
//   - NewUpload draws each file id at random.
//   - An Upload notes each chunk's hash before it first sends the chunk, and sends
//     nothing else under that index afterwards.
//   - Repair sends a chunk only if its hash leads to the digest on chain.
package sets

import (
	"errors"
	"fmt"
	"slices"

	"github.com/cumulusnet/cumulus/internal/merkle"
	"github.com/cumulusnet/cumulus/offchain/internal/chain"
	"github.com/cumulusnet/cumulus/offchain/internal/channel"
	"github.com/cumulusnet/cumulus/offchain/internal/link"
	"github.com/cumulusnet/cumulus/por"
	"github.com/cumulusnet/cumulus/por/succinct"
	"github.com/cumulusnet/cumulus/x/audit/types"
)

// ErrChanged marks a chunk that is not the one that was first sent under its file id
// and index. It was not sent. An upload must start again with NewUpload.
var ErrChanged = errors.New("the chunk is not the one that was first sent")

// Owner acts on chain for one account. It is safe for concurrent use.
type Owner struct {
	Chain  *chain.Client
	Sender *chain.Sender
}

// Server is an owner's connection to one server. It is safe for concurrent use.
type Server struct {
	Owner    Owner
	Provider types.Provider
	Link     *link.Link
	// Key is a key of the suite succinct. A file can move between the sets that have the same one.
	Key por.SecretKey
}

// shapeOf is the size of a member's chunks and tags.
func shapeOf(file types.File) channel.Shape {
	suite := succinct.Suite()
	return channel.Shape{ChunkSize: int(file.Sectors) * suite.SectorSize(), TagSize: suite.TagSize()}
}

func storedSize(file types.File) int64 { return int64(file.StoredBytes(types.SuiteBLS12381Succinct)) }

// tag returns the chunks with new tags, and their hashes. It shares their data and changes nothing of them.
func tag(key por.SecretKey, file types.File, chunks []por.Chunk) ([]por.Chunk, []merkle.Hash, error) {
	shape, tagged := shapeOf(file), slices.Clone(chunks)
	tags := make([]byte, len(chunks)*shape.TagSize)
	for i, chunk := range chunks {
		if err := file.CheckChunkIndex(chunk.Index); err != nil {
			return nil, nil, err
		}
		if len(chunk.Data) != shape.ChunkSize {
			return nil, nil, fmt.Errorf("chunk %d has %d bytes, not %d", chunk.Index, len(chunk.Data), shape.ChunkSize)
		}
		tagged[i].Tag = tags[i*shape.TagSize:][:shape.TagSize]
	}
	if err := key.Tag(por.FileID(file.ID), tagged); err != nil {
		return nil, nil, err
	}
	return tagged, merkle.Leaves(tagged), nil
}

func rootOf(leaves []merkle.Hash) []byte {
	var tree merkle.Tree
	for _, leaf := range leaves {
		tree.Add(leaf)
	}
	root := tree.Root()
	return root[:]
}
