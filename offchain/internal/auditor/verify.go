package auditor

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"

	"github.com/cumulusnet/cumulus/offchain/internal/chain"
	"github.com/cumulusnet/cumulus/x/audit/types"
)

// maxListed bounds the failed rounds that a report names.
const maxListed = 100

// Report is what an authentic transcript shows.
type Report struct {
	DealID  uint64 `json:"deal_id,string"`
	Server  string `json:"server"`
	Auditor string `json:"auditor"`
	// Due counts the deal's rounds so far, and Missing those that the transcript lacks.
	Due     int `json:"rounds_due"`
	Missing int `json:"rounds_missing"`
	// Valid and Invalid count the proofs. The server signed both kinds.
	Valid   int `json:"proofs_valid"`
	Invalid int `json:"proofs_invalid"`
	// Pruned counts the other entries, of periods whose record the chain has pruned.
	// Both parties signed them, but nothing shows that their seeds were the chain's.
	Pruned int `json:"proofs_pruned"`
	// Failed names the first rounds with an invalid proof.
	Failed []RoundName `json:"failed"`
}

// RoundName is a round's place in its deal.
type RoundName struct {
	Period uint32 `json:"period"`
	Round  uint32 `json:"round"`
}

// Verify checks an exported transcript against the chain: every signature, every
// seed and every proof. It fails at the first entry that is not authentic.
func Verify(ctx context.Context, client *chain.Client, export io.Reader) (Report, error) {
	report := Report{Failed: []RoundName{}}
	var (
		checker  Checker
		previous []byte
		covered  int
		signed   signedSeeds
	)
	_, err := readExport(export, func(header exportHeader, entry Entry) (err error) {
		if previous == nil {
			if checker, err = checkerFor(ctx, client, header); err != nil {
				return err
			}
		}
		name := RoundName{entry.Query.Round.Period, entry.Query.Round.Number}
		if err = checker.CheckEntry(ctx, entry); checker.pruned(entry.Query.Round, err) {
			err = checker.checkPruned(entry, &signed)
		}
		switch {
		case err == nil:
			report.Valid++
		case errors.Is(err, errPruned):
			report.Pruned++
		case errors.Is(err, ErrInvalidProof):
			if report.Invalid++; len(report.Failed) < maxListed {
				report.Failed = append(report.Failed, name)
			}
		default:
			return fmt.Errorf("period %d, round %d: %w", name.Period, name.Round, err)
		}
		key := entry.key(!errors.Is(err, ErrInvalidProof))
		if bytes.Compare(key, previous) <= 0 {
			return fmt.Errorf("period %d, round %d is repeated or out of order", name.Period, name.Round)
		}
		if !bytes.Equal(previous, entry.key(false)) {
			covered++
		}
		previous = key
		return nil
	})
	if err != nil {
		return Report{}, err
	}
	if covered == 0 {
		return Report{}, errors.New("the transcript has no rounds")
	}
	report.DealID, report.Server, report.Auditor = checker.deal.ID, checker.deal.Server, checker.deal.Auditor
	report.Due, err = roundsDue(ctx, client, report.DealID)
	report.Missing = report.Due - covered
	return report, err
}

func checkerFor(ctx context.Context, client *chain.Client, header exportHeader) (Checker, error) {
	if header.chainID == "" || header.dealID == 0 {
		return Checker{}, errors.New("not a transcript: chain_id and deal_id must come before rounds")
	}
	if header.chainID != client.ChainID() {
		return Checker{}, fmt.Errorf("the transcript is from chain %.64q, not %q", header.chainID, client.ChainID())
	}
	return NewChecker(ctx, client, header.dealID)
}

// roundsDue counts a deal's rounds that have fallen due.
func roundsDue(ctx context.Context, client *chain.Client, dealID uint64) (int, error) {
	response, err := client.Deal(ctx, dealID)
	if err != nil {
		return 0, err
	}
	deal, height := response.Deal, response.Height
	if deal.Status.Ended() {
		height = deal.EndedHeight
	}
	if deal.Status == types.StatusCompleted {
		return int(deal.Periods()) * int(deal.Terms.Rounds), nil
	}
	return int(deal.PeriodsSettled)*int(deal.Terms.Rounds) + int(deal.DueRounds(height)), nil
}
