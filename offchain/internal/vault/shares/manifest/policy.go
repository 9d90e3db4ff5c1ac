package manifest

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"math/big"
	"slices"
	"time"

	sdkmath "cosmossdk.io/math"
	"github.com/cosmos/cosmos-sdk/types/bech32"

	"github.com/cumulusnet/cumulus/offchain/internal/layout"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/shares/erasure"
)

// A policy has to fit in one manifest.
const (
	MaxServers  = 2 * erasure.MaxShares
	MaxAuditors = 8
	MaxBond     = math.MaxUint8
)

var (
	// ErrServers means that there are fewer servers than shares.
	ErrServers = errors.New("too few servers")
	// ErrRounds means that a policy's Every exceeds its Duration.
	ErrRounds = errors.New("the time between rounds is longer than a whole deal")
)

// Format says how a vault writes.
type Format int

// The formats of a vault. A vault can go from the first to the second, and not back.
const (
	// Format1 has volumes of version 1, and a deal for each share.
	Format1 Format = 1
	// Format2 has volumes of version 2, which keep history, and its shares are members of sets.
	Format2 Format = 2
)

// Policy says how a vault is kept.
type Policy struct {
	// Format is Format1 or Format2. Zero stands for Format1.
	Format Format
	Spread erasure.Spread
	// Servers and Auditors are the only accounts that get deals.
	Servers, Auditors []string
	// Duration is the length of a deal, and Every the time between its rounds.
	Duration, Every time.Duration
	// MaxPrice bounds what a deal's server and auditor may ask together.
	MaxPrice Price
	// Bond is how many periods of its fee a server puts up for each share in a set. It is 0 in format 1.
	Bond int
}

// Price has the fields of a provider's price on chain, and converts to and from that type.
type Price struct{ PerPeriod, PerRound, PerGiBBlock sdkmath.Int }

// maxPriceBits is the chain's bound on each part of a price.
const maxPriceBits = 128

func (p Price) validate() error {
	for _, amount := range []sdkmath.Int{p.PerPeriod, p.PerRound, p.PerGiBBlock} {
		if amount.IsNil() || amount.IsNegative() || amount.BigInt().BitLen() > maxPriceBits {
			return fmt.Errorf("each part of the highest price must be 0 to 2^%d-1", maxPriceBits)
		}
	}
	return nil
}

// Validate returns an error if no vault could be kept under the policy.
func (p Policy) Validate() error {
	if err := p.Spread.Validate(); err != nil {
		return err
	}
	switch {
	case len(p.Servers) < p.Spread.N:
		return fmt.Errorf("%w: a spread of %s needs %d servers, and there are %d", ErrServers, p.Spread, p.Spread.N, len(p.Servers))
	case len(p.Servers) > MaxServers:
		return fmt.Errorf("a vault has at most %d servers, not %d", MaxServers, len(p.Servers))
	case len(p.Auditors) < 1 || len(p.Auditors) > MaxAuditors:
		return fmt.Errorf("a vault has 1 to %d auditors, not %d", MaxAuditors, len(p.Auditors))
	case p.Format < 0 || p.Format > Format2:
		return fmt.Errorf("a vault has format 1 or 2, not %d", p.Format)
	case p.Format == Format2 && (p.Bond < 1 || p.Bond > MaxBond):
		return fmt.Errorf("a share's bond is 1 to %d periods of its fee, not %d", MaxBond, p.Bond)
	case p.Duration <= 0 || p.Every <= 0:
		return errors.New("the duration of a deal and the time between its rounds must be above zero")
	case p.Every > p.Duration:
		return ErrRounds
	}
	for _, accounts := range [][]string{p.Servers, p.Auditors} {
		for i, account := range accounts {
			if slices.Contains(accounts[:i], account) {
				return fmt.Errorf("%s is named twice", account)
			}
		}
	}
	return p.MaxPrice.validate()
}

// Label encodes the policy.
func (p Policy) Label() ([]byte, error) {
	if err := p.Validate(); err != nil {
		return nil, err
	}
	label := []byte{byte(KindPolicy), byte(p.Spread.K), byte(p.Spread.N)}
	if p.Format == Format2 {
		label = append(label, byte(p.Bond))
		label[0] = byte(KindSetPolicy)
	}
	label = appendNumber(appendNumber(label, int64(p.Duration)), int64(p.Every))
	for _, amount := range []sdkmath.Int{p.MaxPrice.PerPeriod, p.MaxPrice.PerRound, p.MaxPrice.PerGiBBlock} {
		label = appendField(label, amount.BigInt().Bytes())
	}
	label = append(label, byte(len(p.Servers)), byte(len(p.Auditors)))
	var shared string
	for i, account := range slices.Concat(p.Servers, p.Auditors) {
		prefix, address, err := bech32.DecodeAndConvert(account)
		if i == 0 {
			shared, label = prefix, appendField(label, []byte(prefix))
		}
		if err != nil || prefix != shared || len(address) > math.MaxUint8 {
			return nil, fmt.Errorf("%q is not an account address", account)
		}
		label = appendField(label, address)
	}
	if len(label) > layout.MaxName {
		return nil, fmt.Errorf("the policy takes %d bytes, and a deal has room for %d: name fewer servers", len(label), layout.MaxName)
	}
	return label, nil
}

// ParsePolicy reverses Label.
func ParsePolicy(label []byte) (Policy, error) {
	format, kind := Format1, KindPolicy
	if KindOf(label) == KindSetPolicy {
		format, kind = Format2, KindSetPolicy
	}
	r, err := open(label, kind)
	if err != nil {
		return Policy{}, err
	}
	p := Policy{Format: format, Spread: erasure.Spread{K: r.count(), N: r.count()}}
	if format == Format2 {
		p.Bond = r.count()
	}
	p.Duration, p.Every = time.Duration(r.number()), time.Duration(r.number())
	for _, amount := range []*sdkmath.Int{&p.MaxPrice.PerPeriod, &p.MaxPrice.PerRound, &p.MaxPrice.PerGiBBlock} {
		value := new(big.Int).SetBytes(r.field())
		if value.BitLen() > sdkmath.MaxBitLen {
			return Policy{}, errMalformed
		}
		*amount = sdkmath.NewIntFromBigInt(value)
	}
	servers, auditors, prefix := r.count(), r.count(), string(r.field())
	accounts := make([]string, servers+auditors)
	for i := range accounts {
		if accounts[i], err = bech32.ConvertAndEncode(prefix, r.field()); err != nil {
			return Policy{}, errMalformed
		}
	}
	p.Servers, p.Auditors = accounts[:servers:servers], accounts[servers:]
	return p, cmp.Or(r.done(), p.Validate())
}
