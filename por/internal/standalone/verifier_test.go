// Package standalone is a verifier for the suite "succinct" that follows
// docs/proofs.md step by step, on gnark-crypto and the standard library alone.
// It shows that the page says all that another implementation needs.
package standalone

import (
	"bytes"
	"crypto/sha3"
	"encoding/binary"
	"io"
	"maps"
	"math"
	"math/big"
	"slices"

	bls "github.com/consensys/gnark-crypto/ecc/bls12-381"
	"github.com/consensys/gnark-crypto/ecc/bls12-381/fr"
)

var (
	q            = fr.Modulus()
	_, _, g1, g2 = bls.Generators()
)

// round is all that a verifier reads from the chain.
type round struct {
	chainID        string
	deal           uint64
	period, number uint32
	publicKey      []byte
	// seeds has the round's own seed last. For an aggregate, those of the earlier rounds come before it.
	seeds          [][]byte
	samples, carry uint64
	// members has one entry for a single file.
	members []member
	isSet   bool
}

type member struct {
	id     []byte
	chunks uint64
}

// The section "Notation".

func u32(n uint32) []byte   { return binary.BigEndian.AppendUint32(nil, n) }
func u64(n uint64) []byte   { return binary.BigEndian.AppendUint64(nil, n) }
func sized(b []byte) []byte { return append(u64(uint64(len(b))), b...) }

func xof(label string, input []byte) io.Reader {
	shake := sha3.NewSHAKE256()
	_, _ = shake.Write(slices.Concat([]byte(label), []byte{0}, input)) // SHAKE never fails.
	return shake
}

// integer reads a big-endian integer of so many bytes.
func integer(from io.Reader, size int) *big.Int {
	read := make([]byte, size)
	_, _ = from.Read(read) // SHAKE never fails.
	return new(big.Int).SetBytes(read)
}

func mod(a, m *big.Int) *big.Int { return new(big.Int).Mod(a, m) }
func twoTo(n uint) *big.Int      { return new(big.Int).Lsh(big.NewInt(1), n) }

// The section "Queries".

// draw adds the first count samples of a seed to weights.
func draw(weights map[uint64]*big.Int, seed []byte, n, count uint64) {
	list := make([]uint64, n)
	for i := range n {
		list[i] = i
	}
	stream := xof("cumulus/v1/query/samples", seed)
	for k := range min(count, n) {
		m := n - k
		w := integer(stream, 8).Uint64()
		for w >= math.MaxUint64-math.MaxUint64%m {
			w = integer(stream, 8).Uint64()
		}
		list[k], list[k+w%m] = list[k+w%m], list[k]
		weight := integer(stream, 16)
		for weight.Sign() == 0 {
			weight = integer(stream, 16)
		}
		if earlier := weights[list[k]]; earlier != nil {
			weight.Add(weight, earlier)
		}
		weights[list[k]] = weight
	}
}

func (r round) seed() []byte { return r.seeds[len(r.seeds)-1] }

func (r round) z() *big.Int { return mod(integer(xof("cumulus/v1/query/point", r.seed()), 64), q) }

// The section "The query of a set".

type sample struct {
	position, index uint64
	weight          *big.Int
}

type part struct {
	id      []byte
	samples []sample
}

func (r round) parts() (parts []part) {
	var n uint64
	for _, m := range r.members {
		n += m.chunks
	}
	weights, earlier := make(map[uint64]*big.Int), r.seeds[:len(r.seeds)-1]
	draw(weights, r.seed(), n, r.samples)
	for _, seed := range earlier {
		draw(weights, seed, n, min(r.samples, r.carry/uint64(len(earlier))))
	}
	var first uint64
	for _, m := range r.members {
		found := part{id: m.id}
		for _, p := range slices.Sorted(maps.Keys(weights)) {
			if first <= p && p < first+m.chunks {
				found.samples = append(found.samples, sample{p, p - first, weights[p]})
			}
		}
		if first += m.chunks; len(found.samples) > 0 {
			parts = append(parts, found)
		}
	}
	return parts
}

// The two layouts of a challenge.

func (p part) list() []byte {
	encoded := u64(uint64(len(p.samples)))
	for _, s := range p.samples {
		encoded = slices.Concat(encoded, u64(s.index), s.weight.FillBytes(make([]byte, 24)))
	}
	return encoded
}

func (r round) challenge() []byte {
	parts, z := r.parts(), r.z().FillBytes(make([]byte, 32))
	if !r.isSet {
		return slices.Concat(parts[0].id, z, parts[0].list())
	}
	encoded := slices.Concat(bytes.Repeat([]byte{0xff}, 64), z, u64(uint64(len(parts))))
	for _, p := range parts {
		encoded = slices.Concat(encoded, p.id, p.list())
	}
	return encoded
}

// The sections "Private proofs" and "The succinct suite".

func (r round) transcript(message []byte) []byte {
	return slices.Concat(sized([]byte("succinct")), sized([]byte(r.chainID)), u64(r.deal), u32(r.period), u32(r.number), r.seed(),
		sized(r.publicKey), r.members[0].id, sized(message))
}

func (r round) zeta(chi []byte) *big.Int {
	hashed := integer(xof("cumulus/v1/succinct/zeta", r.transcript(slices.Concat(r.challenge(), chi))), 32)
	return hashed.Add(twoTo(253), mod(hashed, twoTo(253)))
}

// fractions returns Σ ν/(ζ − t).
func (r round) fractions(zeta *big.Int) *big.Int {
	sum := new(big.Int)
	for _, p := range r.parts() {
		tau := mod(integer(xof("cumulus/v1/succinct/pole", p.id), 32), twoTo(252))
		for _, s := range p.samples {
			term := new(big.Int).Sub(zeta, new(big.Int).Add(tau, new(big.Int).SetUint64(s.index)))
			sum.Add(sum, term.Mul(s.weight, term.ModInverse(term, q)))
		}
	}
	return mod(sum, q)
}

// The section "Encodings".

// decoder reads values from the front of its bytes, and notes if one is not strictly encoded.
type decoder struct {
	rest      []byte
	malformed bool
}

func (d *decoder) take(size int) []byte {
	taken := d.rest[:size]
	d.rest = d.rest[size:]
	return taken
}

func (d *decoder) scalar() *big.Int {
	value := new(big.Int).SetBytes(d.take(32))
	d.malformed = d.malformed || value.Cmp(q) >= 0
	return value
}

// point relies on SetBytes to check the flags, the curve and the subgroup.
func (d *decoder) point() (p bls.G1Affine) {
	_, err := p.SetBytes(d.take(48))
	d.malformed = d.malformed || err != nil
	return p
}

func (d *decoder) keyPoint() (p bls.G2Affine) {
	_, err := p.SetBytes(d.take(96))
	d.malformed = d.malformed || err != nil || p.IsInfinity()
	return p
}

// encodeR lists the coordinates from that of w·v²·u down to the constant one.
func encodeR(r bls.GT) (encoded []byte) {
	for _, ofW := range []bls.E6{r.C1, r.C0} {
		for _, ofV := range []bls.E2{ofW.B2, ofW.B1, ofW.B0} {
			encoded = slices.Concat(encoded, ofV.A1.Marshal(), ofV.A0.Marshal())
		}
	}
	return encoded
}

// The section "Verifying".

// factor is e(point^power, with).
type factor struct {
	point bls.G1Affine
	power *big.Int
	with  bls.G2Affine
}

func product(factors ...factor) bls.GT {
	var left []bls.G1Affine
	var right []bls.G2Affine
	for _, f := range factors {
		left, right = append(left, *new(bls.G1Affine).ScalarMultiplication(&f.point, mod(f.power, q))), append(right, f.with)
	}
	value, err := bls.Pair(left, right)
	if err != nil {
		panic(err) // Only lists of unequal length fail.
	}
	return value
}

func (r round) verify(private bool, proof []byte) bool {
	if private && len(proof) != 256 || !private && len(proof) != 224 {
		return false
	}
	d := decoder{rest: slices.Concat(r.publicKey, proof)}
	v, w, b := d.keyPoint(), d.keyPoint(), d.keyPoint()
	one, minus := big.NewInt(1), func(n *big.Int) *big.Int { return new(big.Int).Neg(n) }
	chi, pi, gamma := d.point(), d.point(), one
	if private {
		gamma = d.scalar()
	}
	sigma, psi, y := d.point(), d.point(), d.scalar()
	if d.malformed {
		return false
	}

	zeta := r.zeta(proof[:48])
	if product(factor{chi, one, g2}, factor{g1, minus(r.fractions(zeta)), g2}, factor{pi, zeta, g2}) != product(factor{pi, one, b}) {
		return false
	}
	phi := []factor{{sigma, one, g2}, {g1, minus(y), v}, {psi, r.z(), v}, {psi, minus(one), w}}
	if !private {
		return product(phi...) == product(factor{chi, one, v})
	}
	commitment := encodeR(product(append(phi, factor{chi, minus(gamma), v})...))
	hashed := integer(xof("cumulus/v1/proof/gamma", r.transcript(slices.Concat(proof[:96], commitment))), 64)
	return mod(hashed, q).Cmp(gamma) == 0
}
