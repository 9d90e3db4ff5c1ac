package vaultcmd

import (
	"errors"
	"fmt"
	"strconv"
	"strings"

	"github.com/spf13/cobra"

	"github.com/cumulusnet/cumulus/internal/human"
	"github.com/cumulusnet/cumulus/offchain/cli/internal/command"
	"github.com/cumulusnet/cumulus/offchain/vault"
)

// sampleValue is --sample, as a percentage. It is 0 if the flag is not given.
type sampleValue float64

func (v *sampleValue) Set(text string) error {
	percent, err := human.Percent(text)
	if err == nil && percent == 0 {
		return errors.New("a sample of 0% would check nothing")
	}
	*v = sampleValue(percent)
	return err
}

func (*sampleValue) Type() string { return "N%" }

func (v *sampleValue) String() string {
	if *v == 0 {
		return ""
	}
	return strconv.FormatFloat(float64(*v), 'f', -1, 64) + "%"
}

type verificationJSON struct {
	Health     vault.Health       `json:"health"`
	Volumes    int                `json:"volumes"`
	Files      int                `json:"files"`
	Versions   int                `json:"versions"`
	Bytes      int64              `json:"bytes"`
	Damaged    []damagedShareJSON `json:"damaged_shares"`
	Unreadable int                `json:"unreadable"`
	Paths      []unreadableJSON   `json:"unreadable_files"`
	lossJSON
}

type damagedShareJSON struct {
	Volume string `json:"volume"`
	Share  int    `json:"share"`
	Server string `json:"server"`
	Chunks int    `json:"chunks"`
	Reason string `json:"reason"`
}

type unreadableJSON struct {
	pathJSON
	Current bool   `json:"current"`
	Reason  string `json:"reason"`
}

func verifyCommand() *cobra.Command {
	var sample sampleValue
	cmd := &cobra.Command{
		Use:   "verify [PATH]",
		Short: "Read all shares, and check every file in every kept version",
		Long: `Download all N shares of each volume and check them. Then read every file, in history too, and compare it with
its hashes. With PATH, do that for the files there and the volumes that have their content. It pays nothing.
Damaged shares and files that cannot be read are named, and the exit status is then 1. The next upkeep in this
home repairs those shares. A steward's home checks only the shares.`,
		Example: "  cumulusd vault verify\n  cumulusd vault verify photos --sample 5%",
		Args:    cobra.MaximumNArgs(1),
		RunE: run(func(s *session, v *vault.Vault, args []string) error {
			paths := []unreadableJSON{}
			found, err := v.Verify(s.ctx, strings.Join(args, ""), vault.VerifyOptions{
				Sample: float64(sample), Progress: s.progress("Checking"),
				Unreadable: func(path string, current bool, reason error) {
					if current {
						s.notice(fmt.Sprintf("Cannot read %q: %v", path, reason))
					} else {
						s.notice(fmt.Sprintf("Cannot read an earlier version of %q: %v", path, reason))
					}
					if len(paths) < maxSkippedListed {
						paths = append(paths, unreadableJSON{newPathJSON(path), current, reason.Error()})
					}
				},
			})
			if err != nil {
				return err
			}
			return s.printVerification(found, paths, sample)
		}),
	}
	cmd.Flags().Var(&sample, "sample", "read only this part, chosen at random, such as 5%")
	return cmd
}

// printVerification prints the result, and then fails unless all is well.
func (s *session) printVerification(found vault.Verification, paths []unreadableJSON, sample sampleValue) error {
	value := verificationJSON{
		Health: found.Health, Volumes: found.Volumes, Files: found.Files, Versions: found.Versions, Bytes: found.Bytes,
		Damaged: []damagedShareJSON{}, Unreadable: found.Unreadable, Paths: paths, lossJSON: lossJSON{s.lostVolumes},
	}
	for _, d := range found.Damaged {
		value.Damaged = append(value.Damaged, damagedShareJSON{d.Volume, d.Share, d.Server, d.Chunks, d.Reason.Error()})
		if d.Chunks > 0 {
			s.notice(fmt.Sprintf("Share %d of volume %s has %s on server %s.", d.Share, d.Volume, human.Plural(d.Chunks, "damaged chunk"), d.Server))
		} else {
			s.notice(fmt.Sprintf("Cannot read share %d of volume %s: %v", d.Share, d.Volume, d.Reason))
		}
	}
	text := "Checked all shares of " + human.Plural(found.Volumes, "volume")
	if sample > 0 {
		text = fmt.Sprintf("Checked %s of each share of %s", sample.String(), human.Plural(found.Volumes, "volume"))
	}
	if found.Files+found.Versions > 0 {
		text += fmt.Sprintf(", and %s of %s and %s", command.FormatBytes(found.Bytes), human.Plural(found.Files, "file"), human.Plural(found.Versions, "earlier version"))
	}
	if text += "."; found.Health == vault.OK {
		text += " No damage was found."
	}
	switch err := s.print(value, text); {
	case err != nil || found.Health == vault.OK:
		return err
	case found.Health == vault.Degraded:
		return fmt.Errorf("found %s, named above, and no file that cannot be read: `cumulusd vault keep --once` repairs what is damaged, and moves what a server still withholds after --patience",
			human.Plural(len(found.Damaged), "bad share"))
	}
	return errors.New("some of the vault cannot be read, as named above: bring its servers back, or put those files again; `cumulusd vault status` says more")
}
