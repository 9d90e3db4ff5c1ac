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
)

func registerServerCommand() *cobra.Command {
	cmd := registration(&cobra.Command{
		Use:     "register-server",
		Short:   "Register a server's keys, endpoint and prices, or change them",
		Example: example("tx audit register-server --channel-key KEY --tls-pin PIN --endpoint store.example.com:7070 --price-per-period 40000 --from server"),
	}, func(s sender, key []byte, price types.Price) (sdk.Msg, error) {
		pin, err := s.binaryFlag(flagTLSPin)
		if err != nil {
			return nil, err
		}
		info := types.ServerInfo{ChannelKey: key, Price: price, Endpoint: strings.TrimSpace(s.flag(flagEndpoint)), TLSPin: pin}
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
	}, func(s sender, key []byte, price types.Price) (sdk.Msg, error) {
		info := types.AuditorInfo{ChannelKey: key, Price: price}
		return &types.MsgRegisterAuditor{Auditor: s.address(), Info: info}, info.Validate()
	})
}

// registration completes a command with the flags that both roles have.
func registration(cmd *cobra.Command, build func(s sender, key []byte, price types.Price) (sdk.Msg, error)) *cobra.Command {
	cmd.Args = cobra.NoArgs
	cmd.Flags().String(flagChannelKey, "", "compressed secp256k1 public key, in base64 or hexadecimal")
	cmd.Flags().String(flagPerPeriod, "0", "price of a period")
	cmd.Flags().String(flagPerRound, "0", "price of each round in it")
	cmd.Flags().String(flagPerGiBBlock, "0", "price of each stored GiB for each block in it")
	cobra.CheckErr(cmd.MarkFlagRequired(flagChannelKey))
	return txCommand(cmd, func(s sender, _ []string) (sdk.Msg, error) {
		key, err := s.binaryFlag(flagChannelKey)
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
		return build(s, key, types.Price{PerPeriod: amounts[0], PerRound: amounts[1], PerGiBBlock: amounts[2]})
	})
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
		Use:     "withdraw AMOUNT",
		Short:   "Take back a part of the deposit that no deal has locked",
		Example: example("tx audit withdraw 1000000ucml --from server"),
		Args:    cobra.ExactArgs(1),
	}, func(s sender, args []string) (sdk.Msg, error) {
		amount, err := s.amount(args[0])
		return &types.MsgWithdraw{Provider: s.address(), Amount: amount}, err
	})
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
