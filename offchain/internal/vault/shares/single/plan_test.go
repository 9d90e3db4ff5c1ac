package single

import (
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/cumulusnet/cumulus/offchain/internal/vault/shares/placement"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/shares/survey"
	"github.com/cumulusnet/cumulus/por"
	"github.com/cumulusnet/cumulus/x/audit/types"
)

// twoShares are the facts of a 1 of 2 volume with these deals, newest first, all of them served.
func twoShares(first, second []placement.Deal) facts {
	p := &placement.Placement{Volume: placement.Volume{Spread: placement.Spread{K: 1, N: 2}, State: placement.Live}, Shares: [][]placement.Deal{first, second}}
	f := facts{survey.Facts{
		State: placement.State{Height: 100, BlockTime: time.Second}, Placed: []*placement.Placement{p},
		Eligible: map[string]bool{"a": true, "b": true, "c": true}, Copies: map[por.FileID]survey.Copy{},
	}}
	for _, deal := range p.Deals() {
		f.Copies[deal.File] = survey.Copy{Readable: true}
	}
	return f
}

func active(id uint64, server string) placement.Deal {
	return placement.Deal{ID: id, File: por.FileID{byte(id)}, Server: server, Status: types.StatusActive, Opened: 1, End: 1000, Endable: true}
}

func TestOfTwoSharesOnOneServerTheHigherMoves(t *testing.T) {
	p := twoShares([]placement.Deal{active(2, "a")}, []placement.Deal{active(1, "a")}).plan()
	require.Equal(t, []placement.Task{{Share: 1}}, p.work[0].Tasks)
	require.Equal(t, []string{"a"}, p.work[0].Taken)
	require.Empty(t, p.ends)
}

func TestOnlyADealBelowAGoodOneIsEnded(t *testing.T) {
	older, other := active(2, "b"), []placement.Deal{active(1, "a")}
	require.Equal(t, plan{ends: []placement.Deal{older}}, twoShares(other, []placement.Deal{active(3, "c"), older}).plan())

	for name, spoil := range map[string]func(*placement.Deal){
		"proposed":     func(d *placement.Deal) { d.Status = types.StatusProposed },
		"under notice": func(d *placement.Deal) { d.Noticed, d.Endable = true, false },
		"failed":       func(d *placement.Deal) { d.Status, d.Endable = types.StatusFailed, false },
	} {
		newer := active(3, "c")
		spoil(&newer)
		require.Zero(t, twoShares(other, []placement.Deal{newer, older}).plan(), name)
	}

	newer := active(3, "c")
	f := twoShares(other, []placement.Deal{newer, older})
	f.Copies[newer.File] = survey.Copy{Err: placement.ErrRefused}
	require.Zero(t, f.plan(), "not served")

	f.Copies[newer.File] = survey.Copy{Err: placement.ErrRefused, GivenUp: true}
	p := f.plan()
	require.Empty(t, p.ends)
	require.Equal(t, []placement.Task{{Share: 1, Deal: &older, Stay: true}}, p.work[0].Tasks, "a renewal supersedes it")
}
