package types

import (
	"crypto/sha256"
	"net"
	"net/netip"
	"regexp"
	"strconv"

	"github.com/decred/dcrd/dcrec/secp256k1/v4"

	"cosmossdk.io/math"
)

const maxEndpointLength = 260

var hostName = regexp.MustCompile(`^[A-Za-z0-9]([A-Za-z0-9._-]*[A-Za-z0-9])?$`)

// Free is the part of the deposit that can be withdrawn or locked.
func (p Provider) Free() math.Int { return p.Deposit.Sub(p.Locked) }

// Validate checks a server's registration.
func (s ServerInfo) Validate() error {
	if err := validateChannelKey(s.ChannelKey); err != nil {
		return err
	}
	if len(s.TLSPin) != sha256.Size {
		return ErrInvalidProvider.Wrapf("the TLS pin must be %d bytes, not %d", sha256.Size, len(s.TLSPin))
	}
	if len(s.Endpoint) > maxEndpointLength || !validEndpoint(s.Endpoint) {
		return ErrInvalidProvider.Wrapf("the endpoint %.64q is not host:port in at most %d characters", s.Endpoint, maxEndpointLength)
	}
	return s.Price.Validate()
}

// Validate checks an auditor's registration.
func (a AuditorInfo) Validate() error {
	if err := validateChannelKey(a.ChannelKey); err != nil {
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
