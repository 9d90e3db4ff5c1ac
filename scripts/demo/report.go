package main

import (
	"context"
	"errors"
	"fmt"
	"os"
	"strings"
	"text/tabwriter"
)

var parties = []string{"owner", "server", "auditor"}

// ledger is the parties' money at one height.
type ledger struct {
	height             int64
	balances, deposits map[string]int64
}

func (n *network) readLedger(ctx context.Context) (ledger, error) {
	var status struct {
		Sync struct {
			Height int64 `json:"latest_block_height,string"`
		} `json:"sync_info"`
	}
	var registered struct {
		Providers []struct {
			Address string
			Deposit int64 `json:",string"`
		}
	}
	if err := errors.Join(n.query(ctx, &status, "status"), n.query(ctx, &registered, "query", "audit", "providers")); err != nil {
		return ledger{}, err
	}
	l := ledger{height: status.Sync.Height, balances: map[string]int64{}, deposits: map[string]int64{}}
	for _, provider := range registered.Providers {
		l.deposits[provider.Address] = provider.Deposit
	}
	for _, address := range n.Addresses {
		var bank struct {
			Balances []struct {
				Amount int64 `json:",string"`
			}
		}
		if err := n.query(ctx, &bank, "query", "bank", "balances", address); err != nil {
			return ledger{}, err
		}
		for _, coin := range bank.Balances { // A localnet has one denomination.
			l.balances[address] = coin.Amount
		}
	}
	return l, nil
}

// showChanges prints the transactions since a ledger was read, and where the money went.
func (n *network) showChanges(ctx context.Context, before ledger) error {
	after, err := n.readLedger(ctx)
	if err != nil {
		return err
	}
	if err := n.showTransactions(ctx, before.height); err != nil {
		return err
	}
	rows := []string{n.Denom + "\tbalance before\tbalance after\tchange\tchange of deposit"}
	for _, party := range parties {
		a := n.Addresses[party]
		rows = append(rows, fmt.Sprintf("%s\t%d\t%d\t%+d\t%+d",
			party, before.balances[a], after.balances[a], after.balances[a]-before.balances[a], after.deposits[a]-before.deposits[a]))
	}
	return showTable(rows)
}

func (n *network) showTransactions(ctx context.Context, since int64) error {
	var found struct {
		Txs []struct {
			Height  string
			GasUsed string `json:"gas_used"`
			Tx      struct {
				Body struct {
					Messages []struct {
						Type  string `json:"@type"`
						Proof []byte
					}
				}
			}
		}
	}
	if err := n.query(ctx, &found, "query", "txs", "--query", fmt.Sprint("tx.height>", since), "--order_by", "asc"); err != nil {
		return err
	}
	rows := []string{"height\ttransaction\tgas\tproof"}
	for _, tx := range found.Txs {
		message, proof := tx.Tx.Body.Messages[0], "-"
		if len(message.Proof) > 0 {
			proof = fmt.Sprint(len(message.Proof), " bytes")
		}
		rows = append(rows, strings.Join([]string{tx.Height, strings.TrimPrefix(message.Type, "/cumulus.audit.v1.Msg"), tx.GasUsed, proof}, "\t"))
	}
	return showTable(rows)
}

// showRounds reports what the auditor's signed transcript holds.
func (n *network) showRounds(ctx context.Context, id string) error {
	var transcript struct {
		Rounds []struct {
			Proof struct {
				Round struct{ Period, Number int }
				Proof []byte
			}
		}
	}
	if err := n.run(ctx, &transcript, "auditor", "auditor", "transcript", "export", id); err != nil {
		return err
	}
	var period int
	for _, entry := range transcript.Rounds {
		proof := entry.Proof
		if proof.Round.Period != period {
			period = proof.Round.Period
			fmt.Printf("\n   Period %d: a proof of %d bytes, off chain, for round", period, len(proof.Proof))
		}
		fmt.Print(" ", proof.Round.Number)
	}
	fmt.Print("\n\n")
	return nil
}

func showTable(rows []string) error {
	table := tabwriter.NewWriter(os.Stdout, 0, 0, 3, ' ', tabwriter.AlignRight)
	fmt.Println()
	for _, row := range rows {
		fmt.Fprintln(table, row+"\t")
	}
	return table.Flush()
}
