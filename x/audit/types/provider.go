package types

import (
	"crypto/sha256"
	"net"
	"net/netip"
	"regexp"
	"slices"
	"strconv"

	"github.com/decred/dcrd/dcrec/secp256k1/v4"

	"cosmossdk.io/math"
)

const maxEndpointLength = 260

var hostName = regexp.MustCompile(`^[A-Za-z0-9]([A-Za-z0-9._-]*[A-Za-z0-9])?$`)

// Free is the part of the deposit that can be withdrawn or locked.
func (p Provider) Free() math.Int { return p.Deposit.Sub(p.Locked) }

// Retired reports whether the provider takes no new deal as a server or an auditor.
func (p Provider) Retired(role Party) bool {
	return (role == PartyServer && p.ServerRetired) || (role == PartyAuditor && p.AuditorRetired)
}

// Features returns what the provider has registered as a server or an auditor.
func (p Provider) Features(role Party) []Feature {
	switch {
	case role == PartyServer && p.Server != nil:
		return p.Server.Features
	case role == PartyAuditor && p.Auditor != nil:
		return p.Auditor.Features
	default:
		return nil
	}
}

// Supports reports whether the provider has registered a feature in a role.
func (p Provider) Supports(role Party, feature Feature) bool {
	return slices.Contains(p.Features(role), feature)
}

// ChannelKey returns the key that the provider has registered as a server or an auditor.
func (p Provider) ChannelKey(role Party) ([]byte, error) {
	switch {
	case role == PartyServer && p.Server != nil:
		return p.Server.ChannelKey, nil
	case role == PartyAuditor && p.Auditor != nil:
		return p.Auditor.ChannelKey, nil
	default:
		return nil, ErrNotRegistered.Wrapf("%s as %s", p.Address, role)
	}
}

// CheckNewDeal reports why the chain would refuse the provider a role in a new
// deal with these terms: ErrNotRegistered, ErrRetired or ErrUnsupported.
func (p Provider) CheckNewDeal(role Party, terms Terms) error {
	if _, err := p.ChannelKey(role); err != nil {
		return err
	}
	name := shortName(role.String())
	if p.Retired(role) {
		return ErrRetired.Wrapf("%s %s takes no new deal; choose another", name, p.Address)
	}
	if missing := MissingFeatures(p.Features(role), terms.Features()); len(missing) > 0 {
		return ErrUnsupported.Wrapf("%s %s does not support %s; choose another, or have it update its daemon and run `cumulusd %[1]s register`",
			name, p.Address, missing[0].Name())
	}
	return nil
}

// Validate checks a server's registration.
func (s ServerInfo) Validate() error { return s.ValidateAt(Version3) }

// ValidateAt is Validate for a state of a version, which knows only its own features.
func (s ServerInfo) ValidateAt(version uint64) error {
	if err := validateChannelKey(s.ChannelKey); err != nil {
		return err
	}
	if len(s.TLSPin) != sha256.Size {
		return ErrInvalidProvider.Wrapf("the TLS pin must be %d bytes, not %d", sha256.Size, len(s.TLSPin))
	}
	if len(s.Endpoint) > maxEndpointLength || !validEndpoint(s.Endpoint) {
		return ErrInvalidProvider.Wrapf("the endpoint %.64q is not host:port in at most %d characters", s.Endpoint, maxEndpointLength)
	}
	if err := validateFeatures(s.Features, version); err != nil {
		return err
	}
	return s.Price.Validate()
}

// Validate checks an auditor's registration.
func (a AuditorInfo) Validate() error { return a.ValidateAt(Version3) }

// ValidateAt is Validate for a state of a version, which knows only its own features.
func (a AuditorInfo) ValidateAt(version uint64) error {
	if err := validateChannelKey(a.ChannelKey); err != nil {
		return err
	}
	if err := validateFeatures(a.Features, version); err != nil {
		return err
	}
	return a.Price.Validate()
}

func validateChannelKey(key []byte) error {
	if _, err := secp256k1.ParsePubKey(key); err != nil || len(key) != secp256k1.PubKeyBytesLenCompressed {
		return ErrInvalidProvider.Wrap("the channel key must be a compressed secp256k1 point of 33 bytes")
	}
	return nil
}

func validEndpoint(endpoint string) bool {
	host, port, err := net.SplitHostPort(endpoint)
	if err != nil {
		return false
	}
	if number, err := strconv.ParseUint(port, 10, 16); err != nil || number == 0 {
		return false
	}
	if address, err := netip.ParseAddr(host); err == nil {
		return address.Zone() == ""
	}
	return hostName.MatchString(host)
}
