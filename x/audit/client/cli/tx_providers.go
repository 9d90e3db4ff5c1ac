package cli

import (
	"encoding/base64"
	"encoding/hex"
	"errors"
	"fmt"
	"strings"

	"github.com/spf13/cobra"

	"cosmossdk.io/math"

	sdk "github.com/cosmos/cosmos-sdk/types"

	"github.com/cumulusnet/cumulus/internal/human"
	"github.com/cumulusnet/cumulus/x/audit/types"
)

const (
	flagChannelKey  = "channel-key"
	flagEndpoint    = "endpoint"
	flagTLSPin      = "tls-pin"
	flagPerPeriod   = "price-per-period"
	flagPerRound    = "price-per-round"
	flagPerGiBBlock = "price-per-gib-block"
	flagFeatures    = "features"
	flagUndo        = "undo"
)

func registerServerCommand() *cobra.Command {
	cmd := registration(&cobra.Command{
		Use:     "register-server",
		Short:   "Register a server's keys, endpoint and prices, or change them",
		Example: example("tx audit register-server --channel-key KEY --tls-pin PIN --endpoint store.example.com:7070 --price-per-period 40000 --from server"),
	}, func(s sender, key []byte, price types.Price, features []types.Feature) (sdk.Msg, error) {
		pin, err := s.binaryFlag(flagTLSPin)
		if err != nil {
			return nil, err
		}
		info := types.ServerInfo{ChannelKey: key, Price: price, Endpoint: strings.TrimSpace(s.flag(flagEndpoint)), TLSPin: pin, Features: features}
		return &types.MsgRegisterServer{Server: s.address(), Info: info}, info.Validate()
	})
	cmd.Flags().String(flagEndpoint, "", "host:port at which owners and auditors reach the server")
	cmd.Flags().String(flagTLSPin, "", "SHA-256 of the TLS key's SubjectPublicKeyInfo, in base64 or hexadecimal")
	cobra.CheckErr(errors.Join(cmd.MarkFlagRequired(flagEndpoint), cmd.MarkFlagRequired(flagTLSPin)))
	return cmd
}

func registerAuditorCommand() *cobra.Command {
	return registration(&cobra.Command{
		Use:     "register-auditor",
		Short:   "Register an auditor's key and prices, or change them",
		Example: example("tx audit register-auditor --channel-key KEY --price-per-period 10000 --from auditor"),
	}, func(s sender, key []byte, price types.Price, features []types.Feature) (sdk.Msg, error) {
		info := types.AuditorInfo{ChannelKey: key, Price: price, Features: features}
		return &types.MsgRegisterAuditor{Auditor: s.address(), Info: info}, info.Validate()
	})
}

// registration completes a command with the flags that both roles have.
func registration(cmd *cobra.Command, build func(s sender, key []byte, price types.Price, features []types.Feature) (sdk.Msg, error)) *cobra.Command {
	cmd.Args = cobra.NoArgs
	cmd.Flags().String(flagChannelKey, "", "compressed secp256k1 public key, in base64 or hexadecimal")
	cmd.Flags().String(flagPerPeriod, "0", "price of a period")
	cmd.Flags().String(flagPerRound, "0", "price of each round in it")
	cmd.Flags().String(flagPerGiBBlock, "0", "price of each stored GiB for each block in it")
	cmd.Flags().StringSlice(flagFeatures, nil, "what its daemon or operator supports, of "+knownFeatures())
	cobra.CheckErr(cmd.MarkFlagRequired(flagChannelKey))
	return txCommand(cmd, func(s sender, _ []string) (sdk.Msg, error) {
		key, err := s.binaryFlag(flagChannelKey)
		if err != nil {
			return nil, err
		}
		features, err := s.features()
		if err != nil {
			return nil, err
		}
		denom, err := s.denom("")
		if err != nil {
			return nil, err
		}
		var amounts [3]math.Int
		for i, name := range []string{flagPerPeriod, flagPerRound, flagPerGiBBlock} {
			coin, err := human.Amount(s.flag(name), denom)
			if err != nil {
				return nil, fmt.Errorf("--%s: %w", name, err)
			}
			amounts[i] = coin.Amount
		}
		return build(s, key, types.Price{PerPeriod: amounts[0], PerRound: amounts[1], PerGiBBlock: amounts[2]}, features)
	})
}

func (s sender) features() ([]types.Feature, error) {
	names, err := s.cmd.Flags().GetStringSlice(flagFeatures)
	if err != nil {
		return nil, err
	}
	var features []types.Feature
	for _, name := range names {
		value := enumValue(name, "FEATURE_", types.Feature_value)
		if value == 0 {
			return nil, fmt.Errorf("--%s: %q is none of %s", flagFeatures, name, knownFeatures())
		}
		features = append(features, types.Feature(value))
	}
	return features, nil
}

func knownFeatures() string {
	var names []string
	for _, feature := range types.FeaturesAt(types.Version2) {
		names = append(names, feature.Name())
	}
	return strings.Join(names, ", ")
}

func retireCommand() *cobra.Command {
	cmd := txCommand(&cobra.Command{
		Use:     "retire ROLE",
		Short:   "Take no new deal as a server or as an auditor",
		Long:    "Take no new deal as a server or as an auditor. The deals that exist bind the provider to their end.",
		Example: example("tx audit retire server --from server", "tx audit retire server --undo --from server"),
		Args:    cobra.ExactArgs(1),
	}, func(s sender, args []string) (sdk.Msg, error) {
		role := types.Party(enumValue(args[0], "PARTY_", types.Party_value))
		if role != types.PartyServer && role != types.PartyAuditor {
			return nil, fmt.Errorf("the role is server or auditor, not %q", args[0])
		}
		undo, err := s.cmd.Flags().GetBool(flagUndo)
		return &types.MsgRetire{Provider: s.address(), Role: role, Undo: undo}, err
	})
	cmd.Flags().Bool(flagUndo, false, "take new deals again")
	return cmd
}

func depositCommand() *cobra.Command {
	return txCommand(&cobra.Command{
		Use:     "deposit AMOUNT",
		Short:   "Add to the deposit from which bonds are locked",
		Example: example("tx audit deposit 1000000ucml --from server"),
		Args:    cobra.ExactArgs(1),
	}, func(s sender, args []string) (sdk.Msg, error) {
		amount, err := s.amount(args[0])
		return &types.MsgDeposit{Provider: s.address(), Amount: amount}, err
	})
}

func withdrawCommand() *cobra.Command {
	return txCommand(&cobra.Command{
		Use:     "withdraw AMOUNT|all",
		Short:   "Take back a part of the deposit that no deal has locked",
		Example: example("tx audit withdraw 1000000ucml --from server"),
		Args:    cobra.ExactArgs(1),
	}, func(s sender, args []string) (sdk.Msg, error) {
		amount, err := s.withdrawal(args[0])
		return &types.MsgWithdraw{Provider: s.address(), Amount: amount}, err
	})
}

// withdrawal reads an amount, or "all" for what no deal has locked.
func (s sender) withdrawal(text string) (sdk.Coin, error) {
	if human.Compact(text) != "all" {
		return s.amount(text)
	}
	if s.Offline {
		return sdk.Coin{}, errors.New("the deposit cannot be read offline: give an amount")
	}
	reply, err := types.NewQueryClient(s.Context).Provider(s.cmd.Context(), &types.QueryProviderRequest{Address: s.address()})
	if err != nil {
		return sdk.Coin{}, err
	}
	denom, err := s.denom("")
	if err == nil && !reply.Provider.Free().IsPositive() {
		err = fmt.Errorf("there is nothing to withdraw: the deposit is %s%s, and what deals have locked comes free when they end", reply.Provider.Deposit, denom)
	}
	return sdk.Coin{Denom: denom, Amount: reply.Provider.Free()}, err
}

func (s sender) amount(text string) (sdk.Coin, error) {
	denom, err := s.denom(text)
	if err != nil {
		return sdk.Coin{}, err
	}
	return human.Amount(text, denom)
}

// denom asks the chain for the module's denomination. Offline it is the one
// that the user wrote after an amount, or else the default.
func (s sender) denom(amount string) (string, error) {
	if s.Offline {
		if coin, err := sdk.ParseCoinNormalized(human.Compact(amount)); err == nil {
			return coin.Denom, nil
		}
		return types.DefaultParams().Denom, nil
	}
	reply, err := types.NewQueryClient(s.Context).Params(s.cmd.Context(), &types.QueryParamsRequest{})
	if err != nil {
		return "", err
	}
	return reply.Params.Denom, nil
}

func (s sender) flag(name string) string { return s.cmd.Flag(name).Value.String() }

func (s sender) binaryFlag(name string) ([]byte, error) {
	text := strings.TrimSpace(s.flag(name))
	if raw, err := hex.DecodeString(text); err == nil {
		return raw, nil
	}
	raw, err := base64.StdEncoding.DecodeString(text)
	if err != nil {
		return nil, fmt.Errorf("--%s is neither base64 nor hexadecimal", name)
	}
	return raw, nil
}
