package main

import (
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"time"

	sdk "github.com/cosmos/cosmos-sdk/types"

	"github.com/cumulusnet/cumulus/offchain/bench/internal/report"
	"github.com/cumulusnet/cumulus/offchain/bench/internal/rig"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/shares/placement"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/wiring"
	"github.com/cumulusnet/cumulus/offchain/vault"
	"github.com/cumulusnet/cumulus/x/audit/types"
)

const (
	// churnBlockTime is short because this section times nothing that waits for a block.
	churnBlockTime = 50 * time.Millisecond
	// writesPerPass is how many writes lie between two passes of upkeep. `serve` seals every minute, and makes a pass every ten.
	writesPerPass = 10
)

// Both policies have few servers, to save time.
var (
	// Under writingPolicy all the writes fall in one period, so no dropped share has left its set yet.
	writingPolicy = vault.Policy{K: 1, N: 2, Duration: 30 * 24 * time.Hour, Every: time.Hour}
	// Under renewingPolicy a set that was renewed soon ends, as it would long before the next renewal.
	renewingPolicy = vault.Policy{K: 1, N: 2, Duration: time.Hour, Every: time.Second}
)

// churn is a network on which vaults are written through the Go API.
type churn struct {
	vaultNetwork
	// old is the file that a vault holds before its small writes.
	old string
	// homes counts the vaults that have been made.
	homes int
	// young is how long reading took after the first pass of upkeep.
	young historyTimes
}

// agingVault is a vault in a home of its own.
type agingVault struct {
	*vault.Vault
	// parts is the same vault, opened a second time.
	parts  *wiring.Vault
	home   string
	policy vault.Policy
}

// vaultChurn gives a vault many small writes, and compares it with a new one.
func (b *bench) vaultChurn(ctx context.Context, part *report.Part) error {
	return b.withChurn(ctx, writingPolicy, func(c *churn, v agingVault) error {
		most, rewrites, err := c.writeMany(v)
		if err != nil {
			return err
		}
		part.Table([][]string{
			{fmt.Sprintf("%s small writes beside %s", report.Count(b.smallWrites), report.Bytes(float64(b.oldData))), "Measured"},
			{"Most live volumes", report.Count(most)},
			{"Times that the old data was rewritten", report.Count(rewrites)},
		})
		if err := c.compareHistory(v, part); err != nil {
			return err
		}
		return c.describeReading(v, part, "After those writes")
	})
}

// vaultRenewals renews a vault many times, and compares it with a new one.
func (b *bench) vaultRenewals(ctx context.Context, part *report.Part) error {
	return b.withChurn(ctx, renewingPolicy, func(c *churn, v agingVault) error {
		if err := c.renewMany(v); err != nil {
			return err
		}
		return c.describeReading(v, part, fmt.Sprintf("After %s renewals", report.Count(b.renewals)))
	})
}

// withChurn starts a network with one vault.
func (b *bench) withChurn(ctx context.Context, policy vault.Policy, use func(*churn, agingVault) error) error {
	old, err := b.randomFile(ctx, b.oldData)
	if err != nil {
		return err
	}
	return b.withServers(ctx, policy.N, churnBlockTime, func(n vaultNetwork) error {
		c := &churn{vaultNetwork: n, old: old}
		return c.withAgingVault(policy, func(v agingVault) error { return use(c, v) })
	})
}

func (c *churn) describeReading(v agingVault, part *report.Part, when string) error {
	cells, err := c.compareReading(v)
	part.Table([][]string{{"Read from the node, against a new vault with as many volumes", "`ls`", "`status`", "`put`"}, append([]string{when}, cells...)})
	return err
}

// withAgingVault makes a vault that holds the old data.
func (c *churn) withAgingVault(policy vault.Policy, use func(agingVault) error) (err error) {
	c.homes++
	v := agingVault{home: c.Home(fmt.Sprint("vault", c.homes)), policy: policy}
	keys, err := rig.OwnerKeyring(c.Network)
	if err != nil {
		return err
	}
	policy.Limit = sdk.NewInt64Coin(c.Denom, 1e15)
	config := vault.Config{Home: v.home, ChainID: c.ChainID, Nodes: c.Nodes, Keyring: keys, Key: "owner"}
	if v.Vault, err = vault.Create(c.ctx, config, policy, nil); err != nil {
		return err
	}
	defer func() { err = errors.Join(err, v.Close()) }()
	if v.parts, err = wiring.Open(c.ctx, wiring.Config{Home: v.home, ChainID: c.ChainID, Nodes: c.Nodes, Notice: func(string) {}, Warn: func(error) {}}); err != nil {
		return err
	}
	defer func() { err = errors.Join(err, v.parts.Close()) }()
	if _, err := v.Put(c.ctx, c.old, "old", vault.PutOptions{}); err != nil {
		return err
	}
	return use(v)
}

func (c *churn) write(v agingVault, number int) error {
	content := strings.NewReader(fmt.Sprintf("%*d", smallWriteSize, number))
	var change vault.Change
	change.Write(fmt.Sprint("small/", number), content, content.Size())
	change.Write(busyFile, strings.NewReader(fmt.Sprintf("%*d", smallWriteSize, number)), smallWriteSize)
	_, err := v.Apply(c.ctx, &change, vault.WriteOptions{})
	return err
}

func (c *churn) live(v agingVault) (live []placement.Volume, _ error) {
	state, err := v.parts.Client.State(c.ctx)
	for _, volume := range state.Volumes {
		if volume.State == placement.Live {
			live = append(live, volume)
		}
	}
	return live, err
}

// writeMany returns the most volumes that were live at once, and how often the old data moved to a new one.
func (c *churn) writeMany(v agingVault) (most, rewrites int, _ error) {
	holders := map[placement.VolumeID]bool{}
	look := func() error {
		live, err := c.live(v)
		most = max(most, len(live))
		for _, volume := range live {
			if volume.Size > c.bench.oldData/2 {
				holders[volume.ID] = true
			}
		}
		return err
	}
	for i := range c.bench.smallWrites {
		if err := c.write(v, i); err != nil {
			return 0, 0, err
		}
		if (i+1)%writesPerPass > 0 {
			continue
		}
		if err := look(); err != nil {
			return 0, 0, err
		}
		if _, err := v.Upkeep(c.ctx, vault.UpkeepOptions{}); err != nil {
			return 0, 0, err
		}
		if i+1 == writesPerPass {
			var err error
			if c.young, err = c.timeHistory(v); err != nil {
				return 0, 0, err
			}
		}
	}
	err := look()
	return most, len(holders) - 1, err
}

// renewMany gives the vault some volumes, renews it again and again, and waits until only its last sets run.
func (c *churn) renewMany(v agingVault) error {
	for i := range writesPerPass {
		if err := c.write(v, i); err != nil {
			return err
		}
	}
	for range c.bench.renewals {
		// A server takes only two sets with such short windows at once.
		if err := c.awaitOldSets(v); err != nil {
			return err
		}
		if err := c.renew(v); err != nil {
			return err
		}
	}
	return c.awaitOldSets(v)
}

// awaitOldSets waits until the vault has only one running set for each server.
func (c *churn) awaitOldSets(v agingVault) error {
	for {
		running, err := v.parts.Chain.Deals(c.ctx, v.Account(), types.PartyOwner, types.StatusActive)
		if err != nil || len(running) <= v.policy.N {
			return err
		}
		time.Sleep(v.policy.Every / 4)
	}
}

// renew ends the vault's deals, as time would, and lets upkeep make new ones.
func (c *churn) renew(v agingVault) error {
	sender := v.parts.Network.Sender()
	deals, err := v.parts.Chain.Deals(c.ctx, sender.Address(), types.PartyOwner, types.StatusActive)
	if err != nil {
		return err
	}
	var ends []sdk.Msg
	for _, deal := range deals {
		if deal.CheckEnd() == nil {
			ends = append(ends, &types.MsgEndDeal{Owner: deal.Owner, DealID: deal.ID})
		}
	}
	if _, err := sender.Send(c.ctx, ends...); err != nil {
		return err
	}
	status, err := v.Upkeep(c.ctx, vault.UpkeepOptions{})
	if err == nil && status.Health != vault.OK {
		err = fmt.Errorf("after a renewal the vault is %s", status.Health)
	}
	return err
}

// compareReading describes what each command reads from the node, against a new vault with as many volumes.
func (c *churn) compareReading(v agingVault) (cells []string, _ error) {
	live, err := c.live(v)
	if err != nil {
		return nil, err
	}
	aged, err := c.reading(v)
	if err != nil {
		return nil, err
	}
	err = c.withAgingVault(v.policy, func(fresh agingVault) error {
		for i := range len(live) - 1 {
			if err := c.write(fresh, i); err != nil {
				return err
			}
		}
		young, err := c.reading(fresh)
		for i := range young {
			cells = append(cells, figure(ratio(aged[i], young[i]), "×", report.Bytes(float64(aged[i]))+" against "+report.Bytes(float64(young[i]))))
		}
		return err
	})
	return cells, err
}

// reading returns the bytes that the node sends to `ls`, `status` and `put`.
func (c *churn) reading(v agingVault) (read []int64, _ error) {
	file := filepath.Join(c.bench.inputs(), "small")
	if err := os.WriteFile(file, fmt.Append(nil, time.Now().UnixNano()), 0o644); err != nil {
		return nil, err
	}
	for _, args := range [][]string{{"ls"}, {"status"}, {"put", file, "one-more", "--yes"}} {
		bytes, err := rig.CountReceived(c.Nodes[0], func(node string) error {
			cmd := c.Command(c.ctx, filepath.Base(v.home), append([]string{
				"vault", "--node", node, "--chain-id", c.ChainID, "--keyring-backend=test", "--keyring-dir", c.Home("owner"),
			}, args...)...)
			_, err := rig.MeasureSilent(cmd)
			return err
		})
		if err != nil {
			return nil, err
		}
		read = append(read, bytes)
	}
	return read, nil
}
