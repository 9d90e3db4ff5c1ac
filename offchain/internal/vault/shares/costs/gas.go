package costs

import (
	"context"
	"errors"
	"slices"
	"time"

	sdk "github.com/cosmos/cosmos-sdk/types"

	"github.com/cumulusnet/cumulus/offchain/internal/chain"
)

const (
	// One reading looks up at most so many transactions, for at most so long. The next reading goes on from there.
	maxLookups, lookupTime = 100, 10 * time.Second
	// maxGaps bounds the record where no node has an index. Beyond it, the oldest gap is given up.
	maxGaps = 100
)

// gasRecord is the gas of the account's transactions, which its sequence numbers from 0.
type gasRecord struct {
	// Paid is the sum for Counted transactions.
	Paid    sdk.Coins `json:"paid"`
	Counted uint64    `json:"counted,string"`
	// Next is the first sequence that is not known to be used. Gaps are those below it that have yet to be counted, in order.
	Next uint64 `json:"next,string"`
	Gaps []gap  `json:"gaps"`
}

// gap is the sequences from From up to, but without, To.
type gap struct {
	From uint64 `json:"from,string"`
	To   uint64 `json:"to,string"`
}

// extend notes that the account has sent at least so many transactions.
func (g *gasRecord) extend(transactions uint64) {
	switch last := len(g.Gaps) - 1; {
	case transactions <= g.Next:
		return
	case last >= 0 && g.Gaps[last].To == g.Next:
		g.Gaps[last].To = transactions
	default:
		g.Gaps = append(g.Gaps, gap{g.Next, transactions})
	}
	g.Next = transactions
}

// count adds a transaction's fee, unless it is counted already.
func (g *gasRecord) count(sequence uint64, fee sdk.Coins) {
	g.extend(sequence + 1)
	i := slices.IndexFunc(g.Gaps, func(g gap) bool { return g.From <= sequence && sequence < g.To })
	if i < 0 {
		return
	}
	rest := slices.DeleteFunc([]gap{{g.Gaps[i].From, sequence}, {sequence + 1, g.Gaps[i].To}}, func(g gap) bool { return g.From == g.To })
	g.Gaps = slices.Replace(g.Gaps, i, i+1, rest...)
	g.Gaps = g.Gaps[max(len(g.Gaps)-maxGaps, 0):]
	g.Paid, g.Counted = g.Paid.Add(fee...), g.Counted+1
}

type paidFee struct {
	sequence uint64
	fee      sdk.Coins
}

// lookUpFees asks the nodes' index about the transactions in some gaps, and returns what it finds.
// It starts with the newest, because a node that keeps only a part of its history keeps those.
func (b *Book) lookUpFees(ctx context.Context, gaps []gap) (found []paidFee) {
	ctx, cancel := context.WithTimeout(ctx, lookupTime)
	defer cancel()
	lookups := 0
	for _, g := range slices.Backward(gaps) {
		for end := g.To; end > g.From && lookups < maxLookups; end-- {
			lookups++
			fee, err := b.chain.FeePaid(ctx, b.account, end-1)
			if errors.Is(err, chain.ErrNotFound) {
				break
			} else if err != nil {
				return found // The costs say that they are not complete.
			}
			found = append(found, paidFee{end - 1, fee})
		}
	}
	return found
}
