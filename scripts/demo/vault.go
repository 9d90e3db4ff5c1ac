package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io/fs"
	"maps"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
	"time"
)

// maxPasses bounds the steward's passes. The first only notices that two servers are silent.
const maxPasses = 10

// notes is how many small writes follow the first.
const notes = 3

type share struct {
	DealID        string `json:"deal_id"`
	Server, State string
}

type vaultStatus struct {
	Health  string
	Volumes []struct{ Shares []share }
	Sets    []struct {
		DealID string `json:"deal_id"`
		Shares int
	}
}

// vaultStory keeps a file or a folder through the loss of two servers, and then gets a small file from servers that withhold it.
func vaultStory(ctx context.Context, n *network, source string) error {
	heading(fmt.Sprintf("4. The owner puts %q in her vault, on six of the eight servers", filepath.Base(source)))
	var stored struct {
		Written, Skipped int
		Bytes            int64
	}
	if err := n.query(ctx, new(struct{}), "vault", "init", "--yes"); err != nil {
		return err
	}
	if err := n.query(ctx, &stored, "vault", "put", source, "demo", "--yes"); err != nil && (stored.Skipped == 0 || stored.Written == 0) {
		return err
	} else if err != nil {
		say("%v", err)
	}
	say("Paths stored: %d. Bytes: %d. Each volume became six shares, of which any four give it back.", stored.Written, stored.Bytes)
	for i := range notes {
		if err := n.putNote(ctx, fmt.Sprint("note-", i+1)); err != nil {
			return err
		}
	}
	say("She adds %d short notes, one at a time. Each joins the deals that the first write opened.", notes)
	before, err := n.showVault(ctx, "owner", "ok")
	if err != nil {
		return err
	}
	if len(before.Sets) != 6 {
		return fmt.Errorf("the vault should have 6 sets, and has %d", len(before.Sets))
	}

	heading("5. Two of those servers are destroyed, with their disks")
	victims := before.Volumes[0].Shares[:2]
	for _, server := range n.Servers {
		if slices.ContainsFunc(victims, func(s share) bool { return s.Server == server.Address }) {
			if err := errors.Join(syscall.Kill(server.PID, syscall.SIGKILL), os.RemoveAll(filepath.Join(server.Home, "store"))); err != nil {
				return err
			}
		}
	}
	if _, err := n.showVault(ctx, "owner", "degraded"); err != nil {
		return err
	}

	heading("6. An empty home, with nothing but the phrase, reads everything back")
	if err := n.readBack(ctx, source, stored.Skipped); err != nil {
		return err
	}

	heading("7. A steward, who cannot read a byte, restores the margin")
	if err := n.restoreMargin(ctx); err != nil {
		return err
	}

	heading("8. The two do not answer the chain, which takes their bonds")
	for _, victim := range victims {
		if err := n.showFailure(ctx, victim); err != nil {
			return err
		}
	}
	say("The vault got its unspent fees back and half of each bond. The auditor got the other half.")
	return demandStory(ctx, n)
}

// noteText is the content of a note.
func noteText(name string) string { return "This is " + name + ". Please keep it safe.\n" }

func (n *network) putNote(ctx context.Context, name string) error {
	if err := os.WriteFile(n.Home(name), []byte(noteText(name)), 0o600); err != nil {
		return err
	}
	return n.query(ctx, new(struct{}), "vault", "put", n.Home(name), name, "--yes")
}

// serverName returns the name of the home of a server of the localnet.
func (n *network) serverName(address string) string {
	for _, server := range n.Servers {
		if server.Address == address {
			return filepath.Base(server.Home)
		}
	}
	return address
}

// showVault prints the deals that hold the shares of the first volume, and requires a health.
func (n *network) showVault(ctx context.Context, home, health string) (status vaultStatus, err error) {
	if err := n.run(ctx, &status, home, "vault", "status"); status.Health != health || len(status.Volumes) == 0 {
		return status, errors.Join(fmt.Errorf("the vault should be %s, and is %q", health, status.Health), err)
	}
	held := map[string]int{}
	for _, set := range status.Sets {
		held[set.DealID] = set.Shares
	}
	rows := []string{"server\tdeal\tshares\tstate"}
	for _, s := range status.Volumes[0].Shares {
		rows = append(rows, fmt.Sprintf("%s\t%s\t%d\t%s", n.serverName(s.Server), s.DealID, held[s.DealID], s.State))
	}
	say("The vault has %d volumes, and its health is %q.", len(status.Volumes), status.Health)
	return status, showTable(rows)
}

func (n *network) readBack(ctx context.Context, source string, skipped int) error {
	var backup struct{ Phrase string }
	if err := n.query(ctx, &backup, "owner", "phrase"); err != nil {
		return err
	}
	phrase, out := n.Home("phrase.txt"), n.Home("read-back")
	if err := os.WriteFile(phrase, []byte(backup.Phrase), 0o600); err != nil {
		return err
	}
	if err := n.run(ctx, new(struct{}), "new-home", "owner", "recover", phrase, "--keyring-backend", "test"); err != nil {
		return err
	}
	if err := n.run(ctx, new(struct{}), "new-home", "vault", "get", "demo", out, "--node", n.RPC); err != nil {
		return err
	}
	want, got := describeTree(source), describeTree(out)
	// A copy of a read-only folder could not be removed with the network.
	if err := exec.CommandContext(ctx, "chmod", "-R", "u+rwX", out).Run(); err != nil {
		return err
	}
	differing := slices.DeleteFunc(slices.Sorted(maps.Keys(want)), func(path string) bool { return want[path] == got[path] })
	if len(differing) > skipped {
		return fmt.Errorf("%q came back different", differing)
	}
	say("Paths with the content, mode and time of their originals: %d of %d.", len(want)-len(differing), len(want))
	return nil
}

func describeTree(top string) map[string]string {
	tree := make(map[string]string)
	_ = filepath.Walk(top, func(path string, info fs.FileInfo, err error) error { // What cannot be read differs.
		if err != nil {
			return nil //nolint:nilerr // The rest is still compared.
		}
		content, _ := os.Readlink(path)
		if info.Mode().IsRegular() {
			content, _ = hashFile(path)
		}
		tree[strings.TrimPrefix(path, top)] = fmt.Sprint(info.Mode().Type(), info.Mode().Perm(), info.ModTime().UnixNano(), content)
		return nil
	})
	return tree
}

func (n *network) restoreMargin(ctx context.Context) error {
	err := errors.Join(n.query(ctx, new(struct{}), "vault", "steward", n.Home("steward")),
		n.query(ctx, new(struct{}), "vault", "fund", "100000000000000", "--yes"))
	if err != nil {
		return err
	}
	if err := n.run(ctx, new(struct{}), "steward", "vault", "ls"); err == nil {
		return errors.New("the steward could list the vault")
	}
	say("Its home has only the upkeep secret: `vault ls` fails there. It runs `vault keep`.")
	for range maxPasses {
		var status vaultStatus
		err = n.run(ctx, new(struct{}), "steward", "vault", "keep", "--once", "--patience", "1s")
		if n.run(ctx, &status, "steward", "vault", "status") == nil {
			say("It rebuilt the lost shares from the others, and placed them on the spare servers.")
			_, err := n.showVault(ctx, "steward", "ok")
			return err
		}
	}
	return errors.Join(errors.New("the steward did not restore the margin"), err)
}

// faults says in words why a server's deal has failed.
var faults = map[string]string{"FAULT_NO_RESPONSE": "did not answer a challenge", "FAULT_NO_HAND_OVER": "did not publish a demanded chunk"}

// showFailure waits until a share's deal has failed, and prints the ruling.
func (n *network) showFailure(ctx context.Context, s share) error {
	for {
		var state struct {
			Deal struct {
				Status  string
				Rulings []struct{ Height, Fault, Forfeit string }
			}
		}
		if err := n.query(ctx, &state, "query", "audit", "deal", s.DealID); err != nil {
			return err
		}
		switch d := state.Deal; d.Status {
		case "DEAL_STATUS_FAILED":
			r := d.Rulings[len(d.Rulings)-1]
			say("%s %s. At height %s deal %s FAILED, and it lost its bond of %s%s.",
				n.serverName(s.Server), cmp.Or(faults[r.Fault], r.Fault), r.Height, s.DealID, r.Forfeit, n.Denom)
			return nil
		case "DEAL_STATUS_ACTIVE":
			time.Sleep(time.Second)
		default:
			return fmt.Errorf("deal %s should have failed, and is %s", s.DealID, d.Status)
		}
	}
}
