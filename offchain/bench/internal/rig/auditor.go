package rig

import (
	"context"
	"errors"
	"fmt"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/cumulusnet/cumulus/offchain/internal/chain"
	"github.com/cumulusnet/cumulus/offchain/internal/channel"
	"github.com/cumulusnet/cumulus/offchain/internal/daemon"
	"github.com/cumulusnet/cumulus/x/audit/types"
)

// Auditor takes the auditor daemon's steps, with its keys and its clients, but
// only when told to, so that no step disturbs the timing of another.
type Auditor struct {
	chain  *chain.Client
	sender *chain.Sender
	server *channel.Client
	key    daemon.ChannelKey
}

// Deal is an open deal.
type Deal struct {
	types.Deal
	publicKey []byte
}

func (n *Network) newAuditor(ctx context.Context) (*Auditor, error) {
	const role = "auditor"
	a := &Auditor{chain: n.Chain}
	keys, err := n.keyring(role)
	if err != nil {
		return nil, err
	}
	account, err := chain.LoadAccount(keys, role)
	if err != nil {
		return nil, err
	}
	if a.key, err = daemon.LoadChannelKey(n.Home(role), role); err != nil {
		return nil, err
	}
	if a.sender, err = chain.NewSender(n.Chain, account, gasPrice); err != nil {
		return nil, err
	}
	provider, err := n.Chain.Provider(ctx, n.Addresses["server"])
	if err != nil {
		return nil, err
	}
	a.server, err = channel.Dial(provider.Server.Endpoint, provider.Server.TLSPin, account.Identify)
	return a, err
}

// Open opens deals side by side, and returns them in the same order once the
// last round of each is due.
func (a *Auditor) Open(ctx context.Context, ids ...uint64) ([]Deal, error) {
	deals := make([]Deal, len(ids))
	group, opening := errgroup.WithContext(ctx)
	for i, id := range ids {
		group.Go(func() error {
			if _, err := a.sender.Send(opening, &types.MsgOpenChannel{Auditor: a.sender.Address(), DealID: id}); err != nil {
				return fmt.Errorf("open deal %d: %w", id, err)
			}
			state, err := a.chain.Deal(opening, id)
			deals[i] = Deal{state.Deal, state.PublicKey}
			return err
		})
	}
	if err := group.Wait(); err != nil {
		return nil, err
	}
	for _, deal := range deals {
		if _, err := a.chain.WaitHeight(ctx, deal.LastRoundHeight()); err != nil {
			return nil, err
		}
	}
	return deals, nil
}

// Round is a round that passed.
type Round struct {
	Proof []byte
	// Query is from signing the query to having the answer, and Verify the check
	// of the answer's signature and proof.
	Query, Verify time.Duration
}

// Round asks the server for a due round and verifies the answer.
func (a *Auditor) Round(ctx context.Context, deal Deal, number uint32) (Round, error) {
	chainID := a.chain.ChainID()
	round, earlierSeeds, err := a.chain.Round(ctx, deal.Deal, number)
	if err != nil {
		return Round{}, err
	}
	start := time.Now()
	query, err := types.SignQuery(a.key, chainID, round)
	if err != nil {
		return Round{}, err
	}
	answer, err := a.server.Prove(ctx, query)
	if err != nil {
		return Round{}, fmt.Errorf("round %d of deal %d: %w", number, deal.ID, err)
	}
	answered := time.Now()
	prepared, err := deal.Prepare(round, earlierSeeds)
	if err != nil {
		return Round{}, err
	}
	err = errors.Join(answer.VerifySignature(chainID, deal.ServerKey), deal.VerifyProof(chainID, deal.publicKey, round, prepared, answer.Proof))
	return Round{Proof: answer.Proof, Query: answered.Sub(start), Verify: time.Since(answered)}, err
}

// Closing is a close transaction that the chain took without a ruling.
type Closing struct {
	chain.Result
	// Commit is from the gas estimate to seeing the transaction in a block.
	Commit time.Duration
}

// Close settles the running period with its last round's proof.
func (a *Auditor) Close(ctx context.Context, deal Deal, proof []byte) (Closing, error) {
	start := time.Now()
	msg := &types.MsgCloseChannel{Auditor: a.sender.Address(), DealID: deal.ID, Period: deal.Period, Proof: proof}
	result, err := a.sender.SendBy(ctx, deal.CloseDeadline(), msg)
	if err != nil {
		return Closing{}, fmt.Errorf("close deal %d: %w", deal.ID, err)
	}
	closing := Closing{result, time.Since(start)}
	var response types.MsgCloseChannelResponse
	if err := result.Response(&response); err != nil {
		return Closing{}, err
	}
	if response.Ruling != nil {
		return Closing{}, fmt.Errorf("closing deal %d brought a ruling: %s", deal.ID, response.Ruling.Fault.Reason())
	}
	return closing, nil
}
