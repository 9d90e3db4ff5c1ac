package types_test

import (
	"bytes"
	"encoding/hex"
	"reflect"
	"testing"

	"github.com/stretchr/testify/require"

	"cosmossdk.io/math"

	"github.com/cosmos/cosmos-sdk/crypto/keys/secp256k1"

	"github.com/cumulusnet/cumulus/x/audit/types"
)

func repeat(value byte, count int) []byte { return bytes.Repeat([]byte{value}, count) }

func validOffer() types.Offer {
	return types.Offer{
		Owner: "owner", Server: "server", Auditor: "auditor", PublicKey: repeat(3, 192), OpenFrom: 10, Expiry: 99,
		Terms: types.Terms{
			Suite: types.SuiteBLS12381, Mode: types.ModePrivate,
			ServerFee: math.NewInt(1000), AuditorFee: math.NewInt(100), ServerBond: math.NewInt(751), AuditorBond: math.NewInt(51),
			Periods: 2, Rounds: 24, Interval: 5, Samples: 460, Carry: 256, Window: 20,
		},
		File: types.File{ID: repeat(1, 32), Chunks: 240, Sectors: 4096, Digest: repeat(2, 32), Manifest: []byte("manifest")},
	}
}

// The vectors come from a separate implementation of the encoding. To change one
// is to void every signature or seed of running deals.
func TestPinnedVectors(t *testing.T) {
	round := types.Round{DealID: 7, Period: 2, Number: 3, Seed: repeat(4, 32)}
	first := types.NextBeacon(nil, 1, repeat(5, 32))
	second := types.NextBeacon(first, 2, repeat(6, 32))
	for want, got := range map[string][]byte{
		"ddf0ea60068921171bb1d88e6c0ef97cea4e53ded9dec59055eecd8ac924ed25": validOffer().Hash("chain"),
		"08d157adfa4091f903f949d33afae13e4aa4a1a296395cb2ffc98d0c5b83eee1": first,
		"91fb94bcd29c7a6ee64ac24ccb89895cd4f0929a4d873bbbed3f140cd71e6aaf": second,
		"dd37712374e25d73311c51254889b22385507d1714dbea5286916f59023e464c": types.Deal{ID: 7, Period: 2}.NewRound("chain", 3, second).Seed,

		"000000000000001063756d756c75732f76312f71756572790000000000000005636861696e" +
			"00000000000000070000000000000002000000000000000300000000000000200404040404040404040404040404040404040404040404040404040404040404": types.SignedQuery{Round: round}.SignBytes("chain"),
		"000000000000001063756d756c75732f76312f70726f6f660000000000000005636861696e" +
			"00000000000000070000000000000002000000000000000300000000000000200404040404040404040404040404040404040404040404040404040404040404000000000000000570726f6f66": types.SignedProof{Round: round, Proof: []byte("proof")}.SignBytes("chain"),
	} {
		require.Equal(t, want, hex.EncodeToString(got))
	}
}

// changeEach changes one field at a time, at any depth, and calls visit while it is changed.
func changeEach(value reflect.Value, path string, visit func(path string)) {
	original := reflect.ValueOf(value.Interface())
	switch current := value.Interface().(type) {
	case math.Int:
		value.Set(reflect.ValueOf(current.AddRaw(1)))
	case []byte:
		value.SetBytes(append(bytes.Clone(current), 0))
	case string:
		value.SetString(current + "x")
	default:
		switch {
		case value.Kind() == reflect.Pointer:
			if !value.IsNil() {
				changeEach(value.Elem(), path, visit)
			}
			return
		case value.CanInt():
			value.SetInt(value.Int() + 1)
		case value.CanUint():
			value.SetUint(value.Uint() + 1)
		default:
			for i := range value.NumField() {
				changeEach(value.Field(i), path+"."+value.Type().Field(i).Name, visit)
			}
			return
		}
	}
	visit(path)
	value.Set(original)
}

// This also catches a field that is added to a message and not to its sign bytes.
func TestSignatureCoversEveryField(t *testing.T) {
	key := secp256k1.GenPrivKeyFromSecret([]byte("channel"))
	round := types.Round{DealID: 7, Period: 2, Number: 3, Seed: repeat(4, 32)}
	receipt, err := types.SignReceipt(key, "chain", validOffer())
	require.NoError(t, err)
	set, err := types.SignReceipt(key, "chain", setOffer())
	require.NoError(t, err)
	member, err := types.SignMemberReceipt(key, "chain", memberOffer())
	require.NoError(t, err)
	query, err := types.SignQuery(key, "chain", round)
	require.NoError(t, err)
	proof, err := types.SignProof(key, "chain", round, []byte("proof"))
	require.NoError(t, err)

	public := key.PubKey().Bytes()
	for _, signed := range []interface{ VerifySignature(string, []byte) error }{&receipt, &set, &member, &query, &proof} {
		fields := 0
		changeEach(reflect.ValueOf(signed).Elem(), reflect.TypeOf(signed).String(), func(path string) {
			require.ErrorIs(t, signed.VerifySignature("chain", public), types.ErrBadSignature, path)
			fields++
		})
		require.GreaterOrEqual(t, fields, 5)
		require.NoError(t, signed.VerifySignature("chain", public))
		require.ErrorIs(t, signed.VerifySignature("chain2", public), types.ErrBadSignature)
		require.ErrorIs(t, signed.VerifySignature("chain", nil), types.ErrBadSignature)
	}
}

func TestBytesDoNotMoveBetweenFields(t *testing.T) {
	offer := validOffer()
	offer.Owner, offer.Server = "owners", "erver"
	require.NotEqual(t, validOffer().Hash("chain"), offer.Hash("chain"))
}
