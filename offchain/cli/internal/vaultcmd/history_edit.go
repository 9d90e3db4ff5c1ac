package vaultcmd

import (
	"errors"
	"fmt"

	"github.com/spf13/cobra"

	"github.com/cumulusnet/cumulus/internal/human"
	"github.com/cumulusnet/cumulus/offchain/vault"
)

// askToDrop is askOwner for a write that may take versions out of history. It says how many.
func (s *session) askToDrop(policy vault.Policy) vault.WriteOptions {
	options := s.askOwner(policy, false)
	ask := options.Confirm
	options.Confirm = func(plan vault.Plan) error {
		if plan.Dropped > 0 {
			s.notef("Warning: %s would go for good, and could not be read or restored any more.", human.Plural(plan.Dropped, "version"))
		} else {
			s.notef("No version of any file would go now.")
		}
		return ask(plan)
	}
	return options
}

func restoreCommand() *cobra.Command {
	cmd := priced(&cobra.Command{
		Use:   "restore PATH --at WHEN",
		Short: "Make a file or a folder in the vault what it was",
		Long: `This is a new change, so it can be undone in turn. It moves no data. It also removes what was added to a
folder since. To get an earlier file onto the disk, use get --at.

` + whenHelp,
		Example: "  cumulusd vault restore home/notes.txt --at yesterday\n  cumulusd vault restore / --at before-move",
		Args:    cobra.ExactArgs(1),
		RunE: run(func(s *session, v *vault.Vault, args []string) error {
			when, err := s.when()
			if err != nil {
				return err
			} else if when == "" {
				return errors.New("restore needs --at WHEN, as in `cumulusd vault restore notes.txt --at yesterday`")
			}
			policy, err := v.Policy(s.ctx)
			if err != nil {
				return err
			}
			// The change is found first, so that the owner sees it before she agrees.
			_, from, err := v.At(s.ctx, when)
			if err != nil {
				return err
			}
			s.notef("Going back to %s.", describeMoment(from))
			_, done, err := v.Restore(s.ctx, args[0], from.ID, s.askOwner(policy, false))
			if err != nil {
				return err
			}
			text := fmt.Sprintf("Restored %s: %s.", human.Escape(args[0]), describePlan(done))
			if done.Written+done.Removed == 0 {
				text = human.Escape(args[0]) + " is already as it was then."
			}
			return s.print(struct {
				From momentJSON `json:"from"`
				planJSON
			}{newMomentJSON(from), newPlanJSON(done)}, text)
		}),
	})
	cmd.Flags().String(atFlag, "", "the `WHEN` to go back to")
	return cmd
}

func snapshotCommand() *cobra.Command {
	var remove bool
	cmd := priced(&cobra.Command{
		Use:   "snapshot NAME",
		Short: "Name a change, so that it never expires",
		Long: `Without --at, the name is for the current files. It moves no data, and --at NAME then reads that change.
log shows the names. A vault has at most 1,000.

` + whenHelp,
		Example: "  cumulusd vault snapshot before-move\n  cumulusd vault snapshot last-good --at \"2026-03-01 14:00\"\n  cumulusd vault snapshot before-move --delete",
		Args: func(_ *cobra.Command, args []string) error {
			if len(args) != 1 {
				return fmt.Errorf("snapshot takes one name, and got %s: `cumulusd vault log` lists the snapshots", human.Plural(len(args), "argument"))
			}
			return nil
		},
		RunE: run(func(s *session, v *vault.Vault, args []string) error {
			when, err := s.when()
			if err != nil {
				return err
			}
			policy, err := v.Policy(s.ctx)
			if err != nil {
				return err
			}
			name := args[0]
			if remove {
				done, err := v.DeleteSnapshot(s.ctx, name, s.askToDrop(policy))
				if err != nil {
					return err
				}
				return s.print(struct {
					Name    string `json:"name"`
					Dropped int    `json:"dropped_versions"`
				}{name, done.Dropped}, "Deleted the snapshot "+human.Escape(name)+".")
			}
			named, _, err := v.Snapshot(s.ctx, name, when, s.askOwner(policy, false))
			if err != nil {
				return err
			}
			return s.print(struct {
				Name string `json:"name"`
				momentJSON
			}{name, newMomentJSON(named)}, fmt.Sprintf("The snapshot %s is %s.", human.Escape(name), describeMoment(named)))
		}),
	})
	cmd.Flags().String(atFlag, "", "name the change at `WHEN`, and not the current files")
	cmd.Flags().BoolVar(&remove, "delete", false, "remove the name, so that its change may expire")
	cmd.MarkFlagsMutuallyExclusive(atFlag, "delete")
	return cmd
}
