package vaultcmd

import (
	"errors"
	"fmt"

	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/s3"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/staging"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/tree"
)

// adviceForFiles is adviceFor for the errors of the half that has the content key.
func adviceForFiles(err error) string {
	is := func(target error) bool { return errors.Is(err, target) }
	if lost, ok := errors.AsType[*tree.LostVolumeError](err); ok {
		accept := fmt.Sprintf("`cumulusd vault forget %s` accepts the loss", lost.ID)
		if lost.Repeated {
			return "`cumulusd vault status` names its files, and " + accept
		}
		return accept
	}
	switch {
	case errors.As(err, new(tree.NotFoundError)):
		return "`cumulusd vault ls` lists what is there"
	case is(tree.ErrNotEmpty):
		return "pass --recursive to remove it all"
	case is(tree.ErrVolumeID), is(tree.ErrNotLive):
		return "`cumulusd vault status` lists them"
	case is(tree.ErrNotLost):
		return "`cumulusd vault rm` deletes files"
	case is(staging.ErrDamaged):
		return "stop `cumulusd vault serve` and put the stage's files back, or run `cumulusd vault forget stage` to seal what can be saved and go on without the rest"
	case is(tree.ErrStagedContent):
		return "write the file again, or run `cumulusd vault forget stage` to go back to its last sealed version"
	case is(tree.ErrOldWrite):
		return "`cumulusd vault forget stage` gives such writes up, and `cumulusd vault flush --include-old` seals them"
	case is(staging.ErrSpoolInUse):
		return "use that `cumulusd vault serve`, or stop it"
	case is(staging.ErrTooLarge):
		return "upload it in parts, or raise --spool"
	case is(staging.ErrFull) && adviceFor(err) == "":
		return "try again when more of it is sealed, or raise --spool and make room on the disk"
	case is(s3.ErrUnsealed) && adviceFor(err) == "":
		return "run `cumulusd vault flush`"
	}
	return ""
}
