package vault

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/tree"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/shares/placement"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/shares/upkeep"
)

// VerifyOptions say how much to check.
type VerifyOptions struct {
	// Sample is the percentage of the shares and of the content that is read, chosen at random. Zero means all.
	Sample float64
	// Unreadable, if set, is told of each version of a file that cannot be read. current is false for one that only history has.
	Unreadable func(path string, current bool, reason error)
	// Progress, if set, is told how many bytes are done.
	Progress func(done, total int64)
}

// Verification is what Verify has found.
type Verification struct {
	// Health is Degraded if a share is damaged, and Lost if a file or a volume cannot be read.
	Health Health
	// Volumes counts the volumes whose shares were checked.
	Volumes int
	// Files counts the current files at the path, and Versions the older ones that are kept.
	// Bytes is how much of their content was to be read. Equal content counts once.
	Files, Versions int
	Bytes           int64
	Damaged         []DamagedShare
	// Unreadable counts the versions of files that cannot be read.
	Unreadable int
}

// DamagedShare is a share that its server does not hand over as it was stored.
type DamagedShare struct {
	Volume string
	// Share is its number, from 0. Server is empty if no server has it.
	Share  int
	Server string
	// Chunks counts the damaged chunks that were met. It is 0 if the share could not be read at all.
	Chunks int
	Reason error
}

// Verify reads every sealed version of the files at or below a path, and checks each against its hashes. It also reads
// all shares of the volumes that have their content, even those that no read needs. It pays nothing. The next
// [Vault.Upkeep] in this home repairs the shares that it finds damaged. A steward's home checks only the shares, and needs the path "/".
//
// Damage is no error: the result's Health tells of it.
func (v *Vault) Verify(ctx context.Context, path string, options VerifyOptions) (Verification, error) {
	if !(options.Sample >= 0 && options.Sample <= 100) {
		return Verification{}, fmt.Errorf("the sample is %v%%, and must be from 0 to 100", options.Sample)
	}
	job := verifyJob{vault: v, options: options, fraction: cmp.Or(options.Sample, 100) / 100, result: Verification{Health: OK}}
	files, err := v.files(ctx)
	if top, _ := tree.Clean(path); errors.Is(err, ErrSteward) && top == "" {
		err = job.checkShares(ctx, placement.Volume.Kept)
	} else if err == nil {
		err = job.checkAll(ctx, files, path)
	}
	if err != nil {
		return Verification{}, err
	}
	return job.result, nil
}

// verifyJob is one call of Verify. It checks the shares first, and then the files.
type verifyJob struct {
	vault    *Vault
	options  VerifyOptions
	fraction float64
	result   Verification
	// shareBytes is how much of the shares is read.
	shareBytes int64
}

func (j *verifyJob) checkAll(ctx context.Context, files *tree.Tree, path string) error {
	verifier, err := files.NewVerifier(ctx, path, j.fraction)
	if err != nil {
		return err
	}
	j.result.Files, j.result.Versions, j.result.Bytes = verifier.Files, verifier.Versions, verifier.Bytes
	if err := j.checkShares(ctx, func(v placement.Volume) bool { return verifier.Volumes[v.ID] && v.Kept() }); err != nil {
		return err
	}
	// A volume whose index cannot be read may have had files at any path.
	if len(files.Unread()) > 0 {
		j.result.Health = Lost
	}
	return verifier.Read(ctx, func(done, _ int64) { j.showProgress(j.shareBytes + done) }, func(file tree.Unreadable) {
		j.result.Health = Lost
		if j.result.Unreadable++; j.options.Unreadable != nil {
			j.options.Unreadable(file.Path, file.IsCurrent, file.Cause)
		}
	})
}

func (j *verifyJob) checkShares(ctx context.Context, wanted func(placement.Volume) bool) error {
	state, err := j.vault.parts.Client.State(ctx)
	if err != nil {
		return err
	}
	var ids []placement.VolumeID
	// spare is how many more shares each volume can lose.
	spare := make(map[placement.VolumeID]int)
	for _, v := range state.Volumes {
		if wanted(v) {
			ids, spare[v.ID] = append(ids, v.ID), v.Spread.N-v.Spread.K
		}
	}
	findings, err := upkeep.Verify(ctx, j.vault.parts.Client, ids, j.fraction, func(done, total int64) {
		j.shareBytes = total
		j.showProgress(done)
	})
	j.result.Volumes = len(ids)
	for _, found := range findings {
		if found.Err != nil {
			spare[found.Volume]--
		}
		j.result.Health, j.result.Damaged = Degraded, append(j.result.Damaged, DamagedShare{
			Volume: found.Volume.String(), Share: found.Share, Server: found.Server, Chunks: found.Chunks, Reason: cmp.Or(found.Err, ErrDamaged),
		})
	}
	if slices.ContainsFunc(ids, func(id placement.VolumeID) bool { return spare[id] < 0 }) {
		j.result.Health = Lost
	}
	return err
}

func (j *verifyJob) showProgress(done int64) {
	if j.options.Progress != nil {
		j.options.Progress(done, j.shareBytes+j.result.Bytes)
	}
}
