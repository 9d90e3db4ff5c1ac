// Package por defines proofs of retrievability: a server that holds a tagged
// file convinces anyone with the public key that it can read sampled chunks.
//
// The package holds the interfaces and the derivation of queries from seeds.
// Packages bls12381, succinct and typea implement them. Nothing here does I/O.
package por

import "errors"

var (
	// ErrMalformed marks bytes that are not the one canonical encoding of a
	// key, tag, challenge or proof, and sizes that a suite does not support.
	ErrMalformed = errors.New("malformed")
	// ErrInvalid marks a well-formed proof, tag or proving key that fails its check.
	ErrInvalid = errors.New("invalid")
)

// Mode selects what a proof reveals.
type Mode uint8

const (
	// Plain proofs are the paper's AuB. Enough of them reveal the stored chunks.
	Plain Mode = iota + 1
	// Private proofs are the paper's PPAuB. They reveal nothing of the chunks.
	Private
)

// FileID names one upload. It is random, never derived from the content.
type FileID [32]byte

// Chunk is one piece of a stored file with its tag.
type Chunk struct {
	Index uint64
	// Data is exactly sectors × SectorSize bytes. Any bytes are allowed.
	Data []byte
	// Tag is exactly TagSize bytes.
	Tag []byte
}

// Context says which round a proof answers. A private proof hashes it in,
// with the suite and the public key. A plain proof may be tied to its round by
// the query alone.
type Context struct {
	ChainID string
	Deal    uint64
	Period  uint32
	Round   uint32
	Seed    Seed
	File    FileID
}

// Suite is a pairing and the scheme built on it. Its methods, and those of the
// keys and provers that it returns, are safe for concurrent use, may use all
// cores, and give results that do not depend on how many there are.
type Suite interface {
	// Name is "bls12-381", "succinct" or "type-a".
	Name() string
	// SectorSize is the number of chunk bytes in one sector.
	SectorSize() int
	// MaxSectors is the most sectors in a chunk, and the best number for a
	// large file. The least is 1.
	MaxSectors() int
	// TagSize is the length of a tag.
	TagSize() int
	// PublicKeySize is the length of an encoded public key.
	PublicKeySize(sectors int) int
	// ProvingKeySize is the length of an encoded proving key. It may be 0.
	ProvingKeySize(sectors int) int
	// ProofSize is the length of an encoded proof.
	ProofSize(mode Mode, sectors int) int

	// DeriveKey expands a uniformly random secret into the key of one file.
	DeriveKey(secret [32]byte, sectors int) (SecretKey, error)
	// ParsePublicKey decodes strictly: canonical, on the curve, in the
	// subgroup, and no identity. Its errors wrap ErrMalformed.
	ParsePublicKey(encoded []byte, sectors int) (PublicKey, error)
	// LoadPublicKey decodes bytes that ParsePublicKey has accepted before, and
	// skips the dear checks. It never panics, whatever the bytes.
	LoadPublicKey(encoded []byte, sectors int) (PublicKey, error)

	// Challenge is the part of verification that needs no proof. Most suites
	// hash the sampled indices to the curve here and fold them into χ, after
	// which the cost of verifying does not grow with the samples.
	Challenge(file FileID, query Query) Challenge
}

// Challenge is a query in the form that a verifier needs: χ, and z where the
// suite uses it; or in the suite "succinct", the whole query. It can be stored.
// It is trusted input: a verifier makes its own and never takes one from a prover.
type Challenge []byte

// SecretKey tags the chunks of one file. Whoever has it can forge proofs.
type SecretKey interface {
	PublicKey() PublicKey
	// ProvingKey encodes what a server needs besides the public key.
	ProvingKey() []byte
	// Tag writes each chunk's tag into its Tag field, which the caller
	// allocates. Batches of 32 or more are fastest.
	Tag(file FileID, chunks []Chunk) error
}

// PublicKey checks the proofs of one file.
type PublicKey interface {
	// Bytes is the canonical encoding.
	Bytes() []byte
	// Verify returns nil for a valid proof, an error wrapping ErrMalformed for
	// one that does not decode, and one wrapping ErrInvalid for one that fails.
	Verify(mode Mode, context Context, challenge Challenge, proof []byte) error
	// ParseProver decodes a proving key strictly and checks that it belongs to
	// this public key. A server calls it before it accepts a file.
	ParseProver(provingKey []byte) (Prover, error)
	// LoadProver decodes bytes that ParseProver has accepted before, and skips
	// the dear checks. It never panics, whatever the bytes.
	LoadProver(provingKey []byte) (Prover, error)
}

// Prover is the server's side of one file. If a TagCheck has passed a set of
// chunks, every proof over them verifies, however the owner made the keys,
// data and tags.
type Prover interface {
	// CheckTags starts a check of uploaded chunks.
	CheckTags(file FileID) TagCheck
	// Prove starts the answer to a query.
	Prove(query Query) Proving
}

// TagCheck checks any number of tags in constant memory, by a linear
// combination with secret random weights.
type TagCheck interface {
	// Add folds chunks in and keeps no reference to them. It refuses a wrong
	// length or a tag that does not decode with ErrMalformed. It is safe for
	// concurrent use. Batches of 32 or more are fastest.
	Add(chunks []Chunk) error
	// Verify returns an error wrapping ErrInvalid unless every tag added is right.
	// A tag outside the subgroup is ErrMalformed: from Add, or in the suite
	// "succinct", which tests all tags together, from Verify.
	Verify() error
}

// Proving gathers the sampled chunks of one query, in any order, so that the
// caller decides how to read them.
type Proving interface {
	// Add folds in one sampled chunk and keeps no reference to it. It refuses an
	// index that is not sampled or was added before, a wrong length and a tag
	// that does not decode. It is safe for concurrent use.
	Add(chunk Chunk) error
	// Finish encodes the proof, once every sample is added. Each private proof
	// is blinded afresh from crypto/rand.
	Finish(mode Mode, context Context) ([]byte, error)
}
