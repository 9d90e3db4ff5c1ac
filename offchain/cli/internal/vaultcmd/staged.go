package vaultcmd

import (
	"crypto/rand"
	"fmt"

	"github.com/spf13/cobra"

	"github.com/cumulusnet/cumulus/offchain/cli/internal/command"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/s3"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/s3/guard"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/tree"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/volume"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/homestate"
)

func credentialsCommand() *cobra.Command {
	const rotateFlag = "rotate"
	cmd := &cobra.Command{
		Use:   "credentials",
		Short: "Print the keys that S3 clients need for `vault serve`",
		Long: `Whoever has them and can reach the endpoint can read, change and delete every file. They tell
nothing of the owner secret. The text is for a shell.`,
		Example: "  eval \"$(cumulusd vault credentials)\"\n  cumulusd vault credentials --output json",
		Args:    cobra.NoArgs,
		RunE: run(func(s *session, _ []string) error {
			if err := s.requireOwner(); err != nil {
				return err
			}
			if _, err := s.shelf.State(s.ctx); err != nil {
				return err
			}
			c, err := s.credentials(s.flag(rotateFlag))
			if err != nil {
				return err
			}
			if s.flag(rotateFlag) {
				s.notef("A `cumulusd vault serve` that is running takes the old keys until you restart it.")
			}
			return s.print(c, fmt.Sprintf("export AWS_ACCESS_KEY_ID=%s\nexport AWS_SECRET_ACCESS_KEY=%s", c.AccessKeyID, c.SecretAccessKey))
		}),
	}
	cmd.Flags().Bool(rotateFlag, false, "replace the keys in this home")
	return cmd
}

func (s *session) credentials(rotate bool) (guard.Credentials, error) {
	remembered, err := s.memory().Load()
	if err == nil && rotate {
		remembered, err = s.memory().Commit(func(m *homestate.State) error {
			m.S3Salt = rand.Text()
			return nil
		})
	}
	return s3.DeriveCredentials(volume.DeriveKey(*s.keys.Owner), remembered.S3Salt), err
}

func flushCommand() *cobra.Command {
	return &cobra.Command{
		Use:     "flush",
		Short:   "Put all that was written over S3 under deals",
		Long:    "It works whether or not `vault serve` is running, and spends without asking, within the monthly limit.",
		Example: "  cumulusd vault flush",
		Args:    cobra.NoArgs,
		RunE: runFiles(func(s *session, v *tree.Tree, _ []string) error {
			usage, err := v.Stage().Usage()
			if err != nil {
				return err
			}
			text := "Nothing was staged."
			if !usage.Since.IsZero() {
				s.notef("Sealing %s (%s).", command.Plural(int(usage.Records), "path"), command.FormatBytes(usage.Data))
				text = "All that was staged is under deals."
			}
			if err := v.Flush(s.ctx); err != nil {
				return fmt.Errorf("%w; what is not sealed stays staged in this home", err)
			}
			return s.print(map[string]int64{"paths": usage.Records, "bytes": usage.Data}, text)
		}),
	}
}
