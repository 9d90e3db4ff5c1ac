package upkeep

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/cumulusnet/cumulus/offchain/internal/vault/shares/pass"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/shares/placement"
)

// Each of Report.Warnings wraps one of these errors, and its cause if it has one.
var (
	// ErrOffline means that no server answers. Upkeep then does nothing, and starts to count no patience.
	ErrOffline = errors.New("no server answers, so the trouble may be this machine's connection; nothing is moved until one does")
	// ErrCannotRenew means that no renewal can even be priced.
	ErrCannotRenew = errors.New("no deal could be renewed now")
	// ErrFunds means that the funds would not renew every share for the policy's duration.
	ErrFunds = errors.New("there is too little to renew every share")
	// ErrShortDeals means that the pass made shorter deals than the policy asks for, because the funds are too low.
	ErrShortDeals = pass.ErrShortDeals
	// ErrNoSpareServer means that a share would have nowhere to go if its server failed.
	ErrNoSpareServer = errors.New("the policy has no server to spare for the next failure")
	// ErrNoAuditor means that every auditor of the policy has stopped working or can take no deal.
	ErrNoAuditor = errors.New("no auditor of the policy is working, so nothing can be written, renewed or moved")
	// ErrDeposit means that a provider may soon refuse deals for a lack of free deposit.
	ErrDeposit = errors.New("over 80% of its deposit is locked, so it may soon refuse deals")
	// ErrNearlyFull means that a server may soon refuse shares for a lack of space.
	ErrNearlyFull = errors.New("it would not take a quarter more than the vault keeps there, so it is near one of its limits")
	// ErrOutagesNotSaved means that the home's disk could not be written. A running Keeper goes on counting the patience in memory.
	ErrOutagesNotSaved = errors.New("the record of failing servers cannot be saved, so the patience starts again with each run")
)

func renewalWarnings(renewal placement.Quote, priceErr error, funds placement.Funds) []error {
	switch {
	case priceErr != nil:
		return []error{fmt.Errorf("%w: %w", ErrCannotRenew, priceErr)}
	case renewal.Deals > 0 && funds.Coins.IsLT(renewal.Total()):
		return []error{fmt.Errorf("%w: it takes up to %s, and %w", ErrFunds, renewal.Total(), funds.Limit)}
	}
	return nil
}

func (s reporter) providerWarnings(ctx context.Context, volumes []Volume, o *outlook) (warnings []error) {
	// Servers do not publish their limits, so each is asked whether it would take a quarter more than it has.
	more := map[string]int64{}
	for _, v := range volumes {
		for _, share := range v.Shares {
			if share.State == Kept {
				more[share.Deal.Server] += share.Deal.Size
			}
		}
	}
	for server := range more {
		more[server] /= 4
	}
	refusals := s.refusalsOf(ctx, more)

	usable := slices.DeleteFunc(slices.Clone(s.Policy.Servers), func(server string) bool { return !s.usable(server) || o.refusals[server] != nil })
	if spread := s.Policy.Spread; len(usable) <= spread.N {
		warnings = append(warnings, fmt.Errorf("%w: %d can take shares, and a spread of %s needs %d", ErrNoSpareServer, len(usable), spread, spread.N))
	}
	if o.noAuditor {
		warnings = append(warnings, ErrNoAuditor)
	}
	for _, server := range s.Policy.Servers {
		if s.Chooser.Servers[server].Strained {
			warnings = append(warnings, fmt.Errorf("server %s: %w", server, ErrDeposit))
		}
		if errors.Is(refusals[server], placement.ErrFull) {
			warnings = append(warnings, fmt.Errorf("server %s: %w", server, ErrNearlyFull))
		}
	}
	for _, auditor := range s.Policy.Auditors {
		if s.Chooser.Auditors[auditor].Strained {
			warnings = append(warnings, fmt.Errorf("auditor %s: %w", auditor, ErrDeposit))
		}
	}
	return warnings
}
