package vaultcmd

import (
	"errors"
	"fmt"
	"io/fs"
	"strings"
	"syscall"

	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/history"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/localfs"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/s3"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/s3/access"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/staging"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/tree"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/homestate"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/keys"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/shares/budget"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/shares/manifest"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/shares/members"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/shares/network"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/shares/placement"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/shares/upkeep"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/wiring"
)

// withAdvice adds the way out to an error or a warning of the vault, if there is one. The library never names a command or a flag.
func withAdvice(err error) error {
	switch advice := adviceFor(err); {
	case advice == "" || strings.Contains(err.Error(), advice):
		return err
	case strings.Contains(err.Error(), "\n"):
		return fmt.Errorf("%w\n%s", err, advice)
	default:
		return fmt.Errorf("%w: %s", err, advice)
	}
}

const demandAdvice = "`cumulusd vault get --demand` can make servers publish a small file, in a vault of format 2"

func adviceFor(err error) string {
	if lost, ok := errors.AsType[*tree.LostVolumeError](err); ok {
		accept := fmt.Sprintf("`cumulusd vault forget %s` accepts the loss", lost.ID)
		if lost.Repeated {
			accept = "`cumulusd vault status` names its files, and " + accept
		}
		return accept + ". Before that, " + demandAdvice
	}
	for _, entry := range advice {
		if entry.matches(err) {
			return entry.text
		}
	}
	return ""
}

func is(target error) func(error) bool {
	return func(err error) bool { return errors.Is(err, target) }
}

func isType[E error](err error) bool {
	_, ok := errors.AsType[E](err)
	return ok
}

// advice says what the user can do about each error. The first entry that matches counts, so causes come before their effects.
var advice = []struct {
	matches func(error) bool
	text    string
}{
	// The home.
	{is(wiring.ErrNoSecret), "`cumulusd vault init` makes one, and `cumulusd owner recover` restores one from its phrase"},
	{is(placement.ErrFormat1), "run `cumulusd vault upgrade`"},
	{is(placement.ErrNoPolicy), "run `cumulusd vault init`"},
	{is(wiring.ErrAmbiguous), "name one with --" + vaultFlag},
	{is(wiring.ErrSteward), "run this command in the owner's home"},
	{is(keys.ErrStewardFile), "move the file away, and have the owner run `cumulusd vault steward` again"},
	{is(homestate.ErrReset), "set the limit again with `cumulusd vault init --limit COIN`"},
	{is(homestate.ErrVersion), "use a newer cumulusd"},
	{is(manifest.ErrVersion), "use a newer cumulusd"},

	// Named S3 keys.
	{is(access.ErrDamaged), "delete that file, and make the keys again with `cumulusd vault credentials --name NAME`"},
	{is(access.ErrVersion), "use a newer cumulusd"},
	{is(access.ErrNameTaken), "repeat its rights to print it again, choose another name, or first run `cumulusd vault credentials --revoke NAME`"},
	{is(access.ErrNoKey), "`cumulusd vault credentials --list` lists them"},
	{is(access.ErrTooMany), "make room with `cumulusd vault credentials --revoke NAME`"},

	// Coins.
	{is(budget.ErrNoLimit), "run `cumulusd vault fund`, or `cumulusd vault init --limit COIN`"},
	{is(budget.ErrLimit), "raise it with `cumulusd vault init --limit COIN`"},
	{isType[*budget.PayerError], "send more to the main account"},
	{isType[*wiring.TransferError], "send it more, or ask for less"},
	{isType[*placement.BalanceError], "its owner can add more with `cumulusd vault fund`"},
	{is(network.ErrGasDenom), "set --gas-prices in the denomination that the account holds"},

	// Providers.
	{is(placement.ErrPrice), "`cumulusd vault init` accepts today's prices, and `cumulusd vault init --servers` names other servers"},
	{is(upkeep.ErrNoSpareServer), "name more with `cumulusd vault init --servers`"},
	{is(upkeep.ErrNoAuditor), "name others with `cumulusd vault init --auditors`"},
	{is(manifest.ErrRounds), "lower --every, or raise --duration"},
	{is(placement.ErrServers), "bring servers back, or name others with `cumulusd vault init --servers`, or a smaller --spread for new volumes"},
	{is(placement.ErrAuditors), "try again later, or name others with `cumulusd vault init --auditors`"},
	{is(placement.ErrNotRegistered), "`cumulusd query audit providers` lists them"},
	{is(placement.ErrCoins), "its owner can add more with `cumulusd vault fund`"},

	// The stage.
	{is(staging.ErrDamaged), "stop `cumulusd vault serve` and put the stage's files back, or run `cumulusd vault forget stage` to seal what can be saved and go on without the rest"},
	{is(tree.ErrStagedContent), "write the file again, or run `cumulusd vault forget stage` to go back to its last sealed version"},
	{is(tree.ErrOldWrite), "`cumulusd vault forget stage` gives such writes up, and `cumulusd vault flush --include-old` seals them"},
	{is(staging.ErrSpoolInUse), "use that `cumulusd vault serve`, or stop it"},
	{is(staging.ErrTooLarge), "upload it in parts, or raise --spool"},
	{is(staging.ErrFull), "try again when more of it is sealed, or raise --spool and make room on the disk"},
	{is(s3.ErrUnsealed), "run `cumulusd vault flush`"},

	// History.
	{is(tree.ErrNoHistory), "`cumulusd vault upgrade` gives it history from then on"},
	{is(history.ErrNoChange), "`cumulusd vault log` lists the changes and the snapshots"},
	{is(history.ErrNameTaken), "choose another name, or first run `cumulusd vault snapshot NAME --delete`"},
	{wasNotThere, "`cumulusd vault log PATH` lists the changes that a path has had"},

	// Paths and volumes.
	{isType[tree.NotFoundError], "`cumulusd vault ls` lists what is there"},
	{is(tree.ErrNotEmpty), "pass --recursive to remove it all"},
	{is(tree.ErrNotFile), "name a place for it instead of -"},
	{is(tree.ErrInTheWay), ""}, // It says what to do, and --force would not help.
	{is(tree.ErrVolumeID), "`cumulusd vault status` lists them"},
	{is(tree.ErrNotLive), "`cumulusd vault status` lists them"},
	{is(tree.ErrNotLost), "`cumulusd vault rm` deletes files"},
	{is(members.ErrTooMany), "get fewer or smaller files at a time"},
	{is(placement.ErrLost), demandAdvice},

	// Copying in and out.
	{is(localfs.ErrEmptyDestination), `the top of the vault is "/"`},
	{is(localfs.ErrStreamNeedsName), `give the stream a name in that folder, such as "backup.tar"`},
	{is(localfs.ErrChanged), "put it again once nothing writes to it"},
	{is(localfs.ErrOldFormat), "`cumulusd vault upgrade` changes that for what is put afterwards"},
	{is(localfs.ErrSpecialFile), "pass --special to store it, or --exclude it"},
	{is(localfs.ErrNeedsPreserve), "pass --preserve to write them"},
	{is(localfs.ErrTooLarge), "split it"},
	{is(localfs.ErrFolderInVault), "pass --delete to replace it"},
	{is(localfs.ErrExcludedInVault), "remove that folder with `cumulusd vault rm --recursive`, or exclude this path too"},
	{is(localfs.ErrDeleteLimit), "check that the source is complete and its disk is mounted, or raise --max-delete"},
	{is(localfs.ErrMostIsLost), "in a vault of format 1 that cannot be undone, and --max-delete makes such a put stop before it writes"},
	{is(localfs.ErrSourceIsLink), "to store that, name it instead, or put a slash after a link to a folder"},
	{is(localfs.ErrBusy), "wait until it has finished"},
	{is(localfs.ErrNotRegularFile), "to stream, write to - instead"},
	{is(localfs.ErrFileNeedsName), "name a file to write it to"},
	{is(localfs.ErrInvalidName), "get it alone, or over S3"},
	{is(localfs.ErrTemporaryName), "get it alone, or remove it from the vault"},
	{is(localfs.ErrAlsoFolder), "get this file alone"},
	{is(localfs.ErrFolderOnDisk), "move that folder away, and run the same command again"},
	{is(localfs.ErrNameTaken), "get it alone, under another name"},
	{is(fs.ErrExist), "pass --force to write over it, or choose another name"},
	{is(syscall.ENOSPC), "make room, and run the same command again"},
	{is(syscall.EDQUOT), "make room, and run the same command again"},
}
