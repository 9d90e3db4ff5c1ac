package channel

import (
	"context"
	"errors"
	"fmt"

	"github.com/cosmos/cosmos-sdk/crypto/keys/mldsa65"
	"github.com/cosmos/cosmos-sdk/crypto/keys/secp256k1"
	cryptotypes "github.com/cosmos/cosmos-sdk/crypto/types"
	sdk "github.com/cosmos/cosmos-sdk/types"
	"google.golang.org/grpc/credentials"
	"google.golang.org/grpc/metadata"

	"github.com/cumulusnet/cumulus/offchain/internal/channel/channelpb"
)

const (
	callerHeader  = "cumulus-caller-bin"
	callerLabel   = "cumulus/v1/channel/caller\x00"
	exporterLabel = "EXPORTER-cumulus-caller"
	exporterSize  = 32
)

var errNoSession = errors.New("the connection is not TLS")

// Signer signs with an account's key and returns that key's public half. A
// Client calls it once for each connection.
type Signer func(message []byte) (signature []byte, key cryptotypes.PubKey, err error)

// signBytes are known only to the two ends of this connection, so a server
// cannot replay a caller's proof to another.
func (s *session) signBytes() ([]byte, error) {
	exported, err := s.State.ExportKeyingMaterial(exporterLabel, nil, exporterSize)
	return append([]byte(callerLabel), exported...), err
}

// callerCredentials puts the caller's proof on every call.
type callerCredentials struct{ sign Signer }

func (callerCredentials) RequireTransportSecurity() bool { return true }

func (c callerCredentials) GetRequestMetadata(ctx context.Context, _ ...string) (map[string]string, error) {
	request, _ := credentials.RequestInfoFromContext(ctx)
	s, ok := request.AuthInfo.(*session)
	if !ok {
		return nil, errNoSession
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.header == "" {
		message, err := s.signBytes()
		if err != nil {
			return nil, err
		}
		if s.header, err = proveCaller(c.sign, message); err != nil {
			return nil, err
		}
	}
	return map[string]string{callerHeader: s.header}, nil
}

func proveCaller(sign Signer, message []byte) (string, error) {
	signature, key, err := sign(message)
	if err != nil {
		return "", fmt.Errorf("signing with the account key: %w", err)
	}
	header, err := (&channelpb.Caller{KeyType: key.Type(), Key: key.Bytes(), Signature: signature}).Marshal()
	return string(header), err
}

// authenticate returns the account that made a call on this connection.
func (s *session) authenticate(ctx context.Context) (string, error) {
	headers := metadata.ValueFromIncomingContext(ctx, callerHeader)
	if len(headers) != 1 || headers[0] == "" {
		return "", fmt.Errorf("%w: the call does not say who makes it", ErrDenied)
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	if headers[0] != s.header {
		message, err := s.signBytes()
		if err != nil {
			return "", err
		}
		account, err := verifyCaller([]byte(headers[0]), message)
		if err != nil {
			return "", err
		}
		s.header, s.account = headers[0], account
	}
	return s.account, nil
}

func verifyCaller(header, message []byte) (string, error) {
	var caller channelpb.Caller
	if err := caller.Unmarshal(header); err != nil {
		return "", fmt.Errorf("%w: the caller's proof does not decode", ErrDenied)
	}
	for _, key := range []cryptotypes.PubKey{&secp256k1.PubKey{Key: caller.Key}, &mldsa65.PubKey{Key: caller.Key}} {
		if key.Type() != caller.KeyType {
			continue
		}
		// Address panics on a key of the wrong length.
		if wrongLength := key.Type() == (&secp256k1.PubKey{}).Type() && len(caller.Key) != secp256k1.PubKeySize; wrongLength ||
			!key.VerifySignature(message, caller.Signature) {
			return "", fmt.Errorf("%w: the caller's signature is not for this connection", ErrDenied)
		}
		return sdk.AccAddress(key.Address()).String(), nil
	}
	return "", fmt.Errorf("%w: accounts with %.20q keys cannot call", ErrDenied, caller.KeyType)
}
