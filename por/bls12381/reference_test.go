package bls12381

import (
	"crypto/sha3"
	"encoding/binary"
	"math/big"
	"slices"
	"testing"

	bls "github.com/consensys/gnark-crypto/ecc/bls12-381"
	"github.com/consensys/gnark-crypto/ecc/bls12-381/fr"
	"github.com/stretchr/testify/require"

	"github.com/cumulusnet/cumulus/por"
	"github.com/cumulusnet/cumulus/por/internal/portest"
)

// reference is docs/proofs.md written out with math/big and gnark-crypto's
// single operations. It shares no code with the suite and takes no shortcut.
type reference struct {
	tb       testing.TB
	keyInput []byte
	x, alpha *big.Int
	v, w     bls.G2Affine
	powers   []*bls.G1Affine
}

const referenceDST = "CUMULUS-V01-CS01-with-BLS12381G1_XMD:SHA-256_SSWU_RO_"

func mod(k *big.Int) *big.Int              { return new(big.Int).Mod(k, fr.Modulus()) }
func scalarFrom(b []byte) *big.Int         { return mod(new(big.Int).SetBytes(b)) }
func scalarBytes(k *big.Int) []byte        { return mod(k).FillBytes(make([]byte, 32)) }
func neg(k *big.Int) *big.Int              { return mod(new(big.Int).Neg(k)) }
func mulAdd(a, b, c *big.Int) *big.Int     { return mod(new(big.Int).Add(new(big.Int).Mul(a, b), c)) }
func add(p, q *bls.G1Affine) *bls.G1Affine { return new(bls.G1Affine).Add(p, q) }

func times(p *bls.G1Affine, k *big.Int) *bls.G1Affine {
	return new(bls.G1Affine).ScalarMultiplication(p, k)
}

func newReference(tb testing.TB, secret [32]byte, sectors int) *reference {
	tb.Helper()
	r := &reference{tb: tb, keyInput: slices.Concat([]byte("cumulus/v1/key/bls12-381\x00"), secret[:])}
	expanded := sha3.SumSHAKE256(r.keyInput, 128)
	r.x, r.alpha = scalarFrom(expanded[:64]), scalarFrom(expanded[64:])
	r.v.ScalarMultiplication(&g2, r.x)
	r.w.ScalarMultiplication(&g2, mulAdd(r.x, r.alpha, new(big.Int)))
	for r.powers = append(r.powers, &g1); len(r.powers) < sectors; {
		r.powers = append(r.powers, times(r.powers[len(r.powers)-1], r.alpha))
	}
	return r
}

func (r *reference) publicKey() []byte {
	v, w := r.v.Bytes(), r.w.Bytes()
	return slices.Concat(v[:], w[:])
}

func (r *reference) provingKey() (encoded []byte) {
	for _, power := range r.powers {
		encoded = append(encoded, power.Marshal()...)
	}
	return encoded
}

func hashInput(file por.FileID, index uint64) []byte {
	return binary.BigEndian.AppendUint64(slices.Clone(file[:]), index)
}

func (r *reference) hash(file por.FileID, index uint64) *bls.G1Affine {
	point, err := bls.HashToG1(hashInput(file, index), []byte(referenceDST))
	require.NoError(r.tb, err)
	return &point
}

func polynomial(data []byte) (f []*big.Int) {
	for sector := range slices.Chunk(slices.Clone(data), 31) {
		slices.Reverse(sector)
		f = append(f, new(big.Int).SetBytes(sector))
	}
	return f
}

func (r *reference) commit(f []*big.Int) *bls.G1Affine {
	sum := new(bls.G1Affine)
	for j, coefficient := range f {
		sum = add(sum, times(r.powers[j], coefficient))
	}
	return sum
}

func (r *reference) tag(file por.FileID, chunk por.Chunk) []byte {
	return compress(times(add(r.hash(file, chunk.Index), r.commit(polynomial(chunk.Data))), r.x))
}

func (r *reference) chi(file por.FileID, query por.Query) *bls.G1Affine {
	chi := new(bls.G1Affine)
	for _, sample := range query.Samples {
		chi = add(chi, times(r.hash(file, sample.Index), portest.Weight(sample.Coefficient)))
	}
	return chi
}

func (r *reference) challenge(file por.FileID, query por.Query) por.Challenge {
	return slices.Concat(r.chi(file, query).Marshal(), scalarBytes(scalarFrom(query.Point[:])))
}

type triple struct {
	sigma, psi *bls.G1Affine
	y          *big.Int
}

func (t triple) bytes() []byte {
	return slices.Concat(compress(t.sigma), compress(t.psi), scalarBytes(t.y))
}

func (r *reference) prove(chunks []por.Chunk, query por.Query) triple {
	sigma, f := new(bls.G1Affine), slices.Repeat([]*big.Int{new(big.Int)}, len(r.powers))
	for _, sample := range query.Samples {
		weight, chunk := portest.Weight(sample.Coefficient), chunks[sample.Index]
		sigma = add(sigma, times(mustPoint(r.tb, chunk.Tag), weight))
		for j, sector := range polynomial(chunk.Data) {
			f[j] = mulAdd(weight, sector, f[j])
		}
	}
	// Long division by X − z leaves the remainder in f[0] and the quotient above it.
	for j := len(f) - 1; j > 0; j-- {
		f[j-1] = mulAdd(f[j], scalarFrom(query.Point[:]), f[j-1])
	}
	return triple{sigma, r.commit(f[1:]), f[0]}
}

func (r *reference) pair(p *bls.G1Affine, q bls.G2Affine) *bls.GT {
	value, err := bls.Pair([]bls.G1Affine{*p}, []bls.G2Affine{q})
	require.NoError(r.tb, err)
	return &value
}

func (r *reference) phi(t triple, query por.Query) *bls.GT {
	product := r.pair(t.sigma, g2)
	product.Mul(product, r.pair(add(times(&g1, neg(t.y)), times(t.psi, scalarFrom(query.Point[:]))), r.v))
	return product.Mul(product, r.pair(times(t.psi, neg(big.NewInt(1))), r.w))
}

// gtBytes lists the coordinates of a GT element from the highest to the lowest.
func gtBytes(e *bls.GT) (encoded []byte) {
	for _, c := range []bls.E2{e.C1.B2, e.C1.B1, e.C1.B0, e.C0.B2, e.C0.B1, e.C0.B0} {
		encoded = slices.Concat(encoded, c.A1.Marshal(), c.A0.Marshal())
	}
	return encoded
}

func (r *reference) gammaInput(c por.Context, commitment *bls.GT) []byte {
	order := binary.BigEndian
	sized := func(field []byte) []byte { return append(order.AppendUint64(nil, uint64(len(field))), field...) }
	return slices.Concat(
		[]byte("cumulus/v1/proof/gamma\x00"), sized([]byte("bls12-381")), sized([]byte(c.ChainID)),
		order.AppendUint64(nil, c.Deal), order.AppendUint32(nil, c.Period), order.AppendUint32(nil, c.Round),
		c.Seed[:], sized(r.publicKey()), c.File[:], sized(gtBytes(commitment)),
	)
}

func (r *reference) gamma(c por.Context, commitment *bls.GT) *big.Int {
	return scalarFrom(sha3.SumSHAKE256(r.gammaInput(c, commitment), 64))
}

func (r *reference) blind(plain, mask triple, round portest.Round) []byte {
	gamma := r.gamma(round.Context, r.phi(mask, round.Query))
	masked := triple{add(mask.sigma, times(plain.sigma, gamma)), add(mask.psi, times(plain.psi, gamma)), mulAdd(gamma, plain.y, mask.y)}
	return slices.Concat(scalarBytes(gamma), masked.bytes())
}

func (r *reference) verifies(mode por.Mode, round portest.Round, proof []byte) bool {
	body := proof[len(proof)-128:]
	left := r.phi(triple{mustPoint(r.tb, body[:48]), mustPoint(r.tb, body[48:96]), scalarFrom(body[96:])}, round.Query)
	chi := r.chi(round.Context.File, round.Query)
	if mode == por.Plain {
		return left.Equal(r.pair(chi, r.v))
	}
	gamma := scalarFrom(proof[:32])
	return r.gamma(round.Context, left.Mul(left, r.pair(times(chi, neg(gamma)), r.v))).Cmp(gamma) == 0
}
