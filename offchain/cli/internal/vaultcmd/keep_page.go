package vaultcmd

import (
	"context"
	"errors"
	"fmt"
	"net"
	"net/netip"
	"slices"
	"strings"
	"time"

	"github.com/cumulusnet/cumulus/internal/human"
	"github.com/cumulusnet/cumulus/offchain/cli/internal/vaultpage"
	"github.com/cumulusnet/cumulus/offchain/internal/daemon"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/shares/upkeep"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/wiring"
	"github.com/cumulusnet/cumulus/x/audit/types"
)

// errNoPassYet keeps /healthz from passing too early. The owner has nothing to do about it.
var errNoPassYet = errors.New("no pass has ended yet")

// pageAddress is the value of --ui. It is not valid while the flag is absent.
type pageAddress struct{ netip.AddrPort }

// Set takes a port with or without a host. It asks no resolver, so only "localhost" is a name.
func (a *pageAddress) Set(text string) (err error) {
	text = strings.TrimSuffix(strings.TrimPrefix(strings.ToLower(human.Compact(text)), "http://"), "/")
	if port := strings.TrimPrefix(strings.TrimPrefix(text, "localhost"), ":"); !strings.Contains(port, ":") {
		text = "127.0.0.1:" + port
	}
	if a.AddrPort, err = netip.ParseAddrPort(text); err != nil {
		return errors.New("give a loopback address and a port, such as 127.0.0.1:9080")
	}
	if !a.Addr().IsLoopback() {
		return fmt.Errorf("the page listens only on loopback, such as 127.0.0.1:%[1]d: to see it from another machine, use `ssh -L %[1]d:127.0.0.1:%[1]d`", a.Port())
	}
	return nil
}

func (*pageAddress) Type() string { return "ADDRESS" }

func (a *pageAddress) String() string {
	if !a.IsValid() {
		return ""
	}
	return a.AddrPort.String()
}

// servePage serves the vault's page until ctx ends, if there is an address for it.
// The link goes to standard output and never to the log, because it holds the secret.
func (s *session) servePage(ctx context.Context, address pageAddress, v *wiring.Vault, d *daemon.Daemon, patience time.Duration) error {
	if !address.IsValid() {
		return nil
	}
	config := vaultpage.Config{
		Account: v.Client.Account(),
		Check:   func(ctx context.Context) (vaultpage.Findings, error) { return checkForPage(ctx, v, patience) },
		Problems: func() []string {
			return slices.DeleteFunc(d.Problems(), func(text string) bool { return strings.HasSuffix(text, errNoPassYet.Error()) })
		},
	}
	if v.Keys.Owner != nil {
		config.Files = v.Files
	}
	listener, err := net.ListenTCP("tcp", net.TCPAddrFromAddrPort(address.AddrPort))
	if err != nil {
		return fmt.Errorf("%w: choose another port with --ui", err)
	}
	page := vaultpage.New(ctx, config)
	link := page.Link(listener.Addr())
	if err := s.print(map[string]string{"ui": link}, "The vault's page: "+link); err != nil {
		return errors.Join(err, listener.Close())
	}
	return page.Serve(ctx, listener)
}

func adviseOnLoss(status wiring.Status) []string {
	if len(status.LostVolumes) == 0 {
		return []string{lossError(newStatusJSON("", status)).Error()}
	}
	return []string{
		"Ask the operators of the servers that are marked below to bring them back. Once enough of them hand data over, upkeep rebuilds the rest.",
		"If they are gone for good, put the files again where you still have them. Then accept the loss with `cumulusd vault forget VOLUME`, for each volume that `cumulusd vault status` calls lost.",
	}
}

// checkForPage finds what `status` would.
func checkForPage(ctx context.Context, v *wiring.Vault, patience time.Duration) (vaultpage.Findings, error) {
	status, err := v.Status(ctx, patience)
	if err != nil {
		return vaultpage.Findings{}, err
	}
	found := vaultpage.Findings{Status: status, Endpoints: map[string]string{}}
	offline := slices.ContainsFunc(status.Warnings, is(upkeep.ErrOffline))
	if status.Health == upkeep.Lost && !offline {
		found.Advice = adviseOnLoss(status)
	}
	found.Advice = slices.Concat(found.Advice, nextSteps(status.Report, patience), warningTexts(status.Report))
	servers, err := v.Chain.Providers(ctx, types.PartyServer)
	for _, server := range servers {
		if server.Server != nil {
			found.Endpoints[server.Address] = server.Server.Endpoint
		}
	}
	return found, err
}
