package ref

import (
	"crypto/sha3"
	"encoding/binary"
	"math/big"
	"slices"
	"testing"

	bls "github.com/consensys/gnark-crypto/ecc/bls12-381"

	"github.com/cumulusnet/cumulus/por"
	"github.com/cumulusnet/cumulus/por/internal/portest"
)

// Scheme is the keys of one file.
type Scheme struct {
	TB       testing.TB
	Name     string
	KeyInput []byte
	X, Alpha *big.Int
	V, W     bls.G2Affine
	// MoreKey is what the suite's public key has after v and w.
	MoreKey []byte
	Powers  []*bls.G1Affine
}

// NewScheme derives the keys of the suite with the given name.
func NewScheme(tb testing.TB, name string, secret [32]byte, sectors int) *Scheme {
	tb.Helper()
	s := &Scheme{TB: tb, Name: name, KeyInput: slices.Concat([]byte("cumulus/v1/key/"+name+"\x00"), secret[:])}
	expanded := sha3.SumSHAKE256(s.KeyInput, 128)
	s.X, s.Alpha = ScalarFrom(expanded[:64]), ScalarFrom(expanded[64:])
	s.V.ScalarMultiplication(&G2, s.X)
	s.W.ScalarMultiplication(&G2, MulAdd(s.X, s.Alpha, new(big.Int)))
	for s.Powers = append(s.Powers, &G1); len(s.Powers) < sectors; {
		s.Powers = append(s.Powers, Times(s.Powers[len(s.Powers)-1], s.Alpha))
	}
	return s
}

// PublicKey encodes the public key.
func (s *Scheme) PublicKey() []byte {
	v, w := s.V.Bytes(), s.W.Bytes()
	return slices.Concat(v[:], w[:], s.MoreKey)
}

// ProvingKey encodes the powers.
func (s *Scheme) ProvingKey() (encoded []byte) {
	for _, power := range s.Powers {
		encoded = append(encoded, power.Marshal()...)
	}
	return encoded
}

// Polynomial returns a chunk's sectors.
func Polynomial(data []byte) (f []*big.Int) {
	for sector := range slices.Chunk(slices.Clone(data), 31) {
		slices.Reverse(sector)
		f = append(f, new(big.Int).SetBytes(sector))
	}
	return f
}

// Commit returns g1^f(α).
func (s *Scheme) Commit(f []*big.Int) *bls.G1Affine {
	sum := new(bls.G1Affine)
	for j, coefficient := range f {
		sum = Add(sum, Times(s.Powers[j], coefficient))
	}
	return sum
}

// Sign returns σ_i for H_i and a chunk.
func (s *Scheme) Sign(h *bls.G1Affine, data []byte) *bls.G1Affine {
	return Times(Add(h, s.Commit(Polynomial(data))), s.X)
}

// Weighted returns Π point(i)^ν_i.
func Weighted(query por.Query, point func(index uint64) *bls.G1Affine) *bls.G1Affine {
	sum := new(bls.G1Affine)
	for _, sample := range query.Samples {
		sum = Add(sum, Times(point(sample.Index), portest.Weight(sample.Coefficient)))
	}
	return sum
}

// Triple is (σ, ψ, y).
type Triple struct {
	Sigma, Psi *bls.G1Affine
	Y          *big.Int
}

// MustTriple decodes a triple.
func MustTriple(tb testing.TB, encoded []byte) Triple {
	tb.Helper()
	return Triple{MustPoint(tb, encoded[:48]), MustPoint(tb, encoded[48:96]), ScalarFrom(encoded[96:])}
}

// Bytes encodes the triple.
func (t Triple) Bytes() []byte {
	return slices.Concat(Compress(t.Sigma), Compress(t.Psi), ScalarBytes(t.Y))
}

// Prove returns the plain triple.
func (s *Scheme) Prove(chunks []por.Chunk, query por.Query) Triple {
	sigma := Weighted(query, func(index uint64) *bls.G1Affine { return MustPoint(s.TB, chunks[index].Tag) })
	f := slices.Repeat([]*big.Int{new(big.Int)}, len(s.Powers))
	for _, sample := range query.Samples {
		for j, sector := range Polynomial(chunks[sample.Index].Data) {
			f[j] = MulAdd(portest.Weight(sample.Coefficient), sector, f[j])
		}
	}
	// Long division by X − z leaves the remainder in f[0] and the quotient above it.
	for j := len(f) - 1; j > 0; j-- {
		f[j-1] = MulAdd(f[j], ScalarFrom(query.Point[:]), f[j-1])
	}
	return Triple{sigma, s.Commit(f[1:]), f[0]}
}

// Phi returns φ(σ, ψ, y).
func (s *Scheme) Phi(t Triple, query por.Query) *bls.GT {
	product := Pair(t.Sigma, G2)
	product.Mul(product, Pair(Add(Times(&G1, Neg(t.Y)), Times(t.Psi, ScalarFrom(query.Point[:]))), s.V))
	return product.Mul(product, Pair(Times(t.Psi, Neg(big.NewInt(1))), s.W))
}

// Transcript is the whole input of the hash with the given label.
func (s *Scheme) Transcript(label string, c por.Context, message []byte) []byte {
	order := binary.BigEndian
	sized := func(field []byte) []byte { return append(order.AppendUint64(nil, uint64(len(field))), field...) }
	return slices.Concat(
		[]byte(label+"\x00"), sized([]byte(s.Name)), sized([]byte(c.ChainID)),
		order.AppendUint64(nil, c.Deal), order.AppendUint32(nil, c.Period), order.AppendUint32(nil, c.Round),
		c.Seed[:], sized(s.PublicKey()), c.File[:], sized(message),
	)
}

// GammaInput is what γ hashes. The claim is χ ‖ π, in the suite that has them.
func (s *Scheme) GammaInput(c por.Context, claim []byte, commitment *bls.GT) []byte {
	return s.Transcript("cumulus/v1/proof/gamma", c, slices.Concat(claim, GTBytes(commitment)))
}

func (s *Scheme) gamma(c por.Context, claim []byte, commitment *bls.GT) *big.Int {
	return ScalarFrom(sha3.SumSHAKE256(s.GammaInput(c, claim, commitment), 64))
}

// Blind returns a whole private proof.
func (s *Scheme) Blind(claim []byte, plain, mask Triple, round portest.Round) []byte {
	gamma := s.gamma(round.Context, claim, s.Phi(mask, round.Query))
	masked := Triple{Add(mask.Sigma, Times(plain.Sigma, gamma)), Add(mask.Psi, Times(plain.Psi, gamma)), MulAdd(gamma, plain.Y, mask.Y)}
	return slices.Concat(claim, ScalarBytes(gamma), masked.Bytes())
}

// Answers reports whether a whole proof passes the check against χ.
func (s *Scheme) Answers(mode por.Mode, round portest.Round, chi *bls.G1Affine, proof []byte) bool {
	head := proof[:len(proof)-128]
	left := s.Phi(MustTriple(s.TB, proof[len(head):]), round.Query)
	if mode == por.Plain {
		return left.Equal(Pair(chi, s.V))
	}
	claim, gamma := head[:len(head)-32], ScalarFrom(head[len(head)-32:])
	return s.gamma(round.Context, claim, left.Mul(left, Pair(Times(chi, Neg(gamma)), s.V))).Cmp(gamma) == 0
}
