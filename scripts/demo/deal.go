package main

import (
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"strings"
)

// deal is what the demo reads of the owner's commands.
type deal struct {
	ID              string `json:"deal_id"`
	Status          string
	Size            int64 `json:",string"`
	StoredSize      int64 `json:"stored_size,string"`
	Chunks          int   `json:",string"`
	Periods, Rounds int
	Samples         int
	Price           string
}

// singleDeal is the paper's protocol: one file, one server, one auditor.
func singleDeal(ctx context.Context, n *network, file string) error {
	before, err := n.readLedger(ctx)
	if err != nil {
		return err
	}
	heading(fmt.Sprintf("1. The owner stores %q", filepath.Base(file)))
	var d deal
	if err := n.query(ctx, &d, "owner", "put", file, "--server", n.Addresses["server"], "--periods", "2", "--rounds", "8", "--yes"); err != nil {
		return err
	}
	say("Its %d bytes became %d encrypted chunks, %d bytes with parity and tags.", d.Size, d.Chunks, d.StoredSize)
	say("The server checked every tag and signed for them. Deal %s holds the owner's %s%s in escrow.", d.ID, d.Price, n.Denom)

	heading("2. The auditor checks the server, and the chain pays for each period")
	say("The deal has %d periods of %d rounds. Each round asks for a proof of %d chunks that the chain draws at random.", d.Periods, d.Rounds, min(d.Samples, d.Chunks))
	if err := n.query(ctx, &d, "owner", "status", d.ID, "--wait"); err != nil {
		return err
	}
	if err := n.showRounds(ctx, d.ID); err != nil {
		return err
	}
	say("The deal is %s. Only one proof a period went on chain:", strings.TrimPrefix(d.Status, "DEAL_STATUS_"))
	if err := n.showChanges(ctx, before); err != nil {
		return err
	}

	heading("3. The owner fetches the file")
	fetched := n.Home("fetched")
	if err := n.query(ctx, new(struct{}), "owner", "get", d.ID, fetched); err != nil {
		return err
	}
	want, wantErr := hashFile(file)
	got, gotErr := hashFile(fetched)
	if err := errors.Join(wantErr, gotErr); err != nil {
		return err
	}
	say("SHA-256 of the original: %s", want)
	say("SHA-256 of the copy:     %s", got)
	if got != want {
		return errors.New("the fetched file differs")
	}
	say("They are identical.")
	return nil
}

func hashFile(path string) (string, error) {
	file, err := os.Open(path)
	if err != nil {
		return "", err
	}
	hash := sha256.New()
	_, err = io.Copy(hash, file)
	return fmt.Sprintf("%x", hash.Sum(nil)), errors.Join(err, file.Close())
}
