package vaultcmd

import (
	"cmp"
	"crypto/rand"
	"errors"
	"fmt"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/cumulusnet/cumulus/offchain/cli/internal/command"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/s3"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/s3/access"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/s3/guard"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/homestate"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/wiring"
)

type credentialsFlags struct {
	// These are lists, so that a flag that is empty or repeated can be refused. Ignoring it could leave someone more rights than were meant.
	name, bucket, revoke   []string
	readOnly, list, rotate bool

	// check fills this in.
	rights access.Rights
}

func credentialsCommand() *cobra.Command {
	var f credentialsFlags
	cmd := &cobra.Command{
		Use:   "credentials",
		Short: "Print, make and revoke the keys that S3 clients need for `vault serve`",
		Long: `Without flags, it prints the main key. Whoever has that and can reach the endpoint can read, change
and delete every file. No key tells anything of the owner secret. The text is for a shell.

With --name, it makes a random key that is kept in this home, and that can have fewer rights.
A running ` + "`vault serve`" + ` sees at once when such a key is made or revoked. A key that may write
can destroy all that is in its bucket.`,
		Example: `  eval "$(cumulusd vault credentials)"
  cumulusd vault credentials --output json
  cumulusd vault credentials --name laptop --bucket restic
  cumulusd vault credentials --list
  cumulusd vault credentials --revoke laptop`,
		Args:    cobra.NoArgs,
		PreRunE: func(*cobra.Command, []string) error { return f.check() },
		RunE:    runParts(f.run),
	}
	set := cmd.Flags()
	set.BoolVar(&f.rotate, "rotate", false, "replace the main key in this home; named keys stay")
	set.StringArrayVar(&f.name, "name", nil, "make a key with this `name`, or print it again")
	set.StringArrayVar(&f.bucket, "bucket", nil, "with --name: the key may use only this `bucket`")
	set.BoolVar(&f.readOnly, "read-only", false, "with --name: the key may change nothing")
	set.BoolVar(&f.list, "list", false, "list the named keys, without their secrets")
	set.StringArrayVar(&f.revoke, "revoke", nil, "delete the key with this `name`")
	cmd.MarkFlagsMutuallyExclusive("rotate", "name", "list", "revoke")
	return cmd
}

func (f *credentialsFlags) check() error {
	if f.name == nil && (f.bucket != nil || f.readOnly) {
		return errors.New("--bucket and --read-only limit a new key: name it with --name")
	}
	if f.rights.ReadOnly = f.readOnly; f.bucket != nil {
		f.rights.Bucket = strings.Trim(strings.TrimPrefix(f.bucket[0], "s3://"), "/")
	}
	return cmp.Or(
		checkOnce("name", f.name, access.CheckName),
		checkOnce("revoke", f.revoke, access.CheckName),
		checkOnce("bucket", f.bucket, func(string) error { return access.CheckBucket(f.rights.Bucket) }),
	)
}

// checkOnce checks the value of a flag that may be left out, but not repeated.
func checkOnce(flag string, values []string, check func(string) error) error {
	if len(values) > 1 {
		return fmt.Errorf("--%s takes one value: run the command once for each key", flag)
	} else if len(values) == 0 {
		return nil
	}
	if err := check(values[0]); err != nil {
		return fmt.Errorf("--%s: %w", flag, err)
	}
	return nil
}

func (f *credentialsFlags) run(s *session, v *wiring.Vault, _ []string) error {
	if _, err := v.ContentKey(); err != nil {
		return err
	}
	// Listing and revoking must work while no node answers.
	named := access.New(v.Dir)
	if f.list {
		return s.listKeys(named)
	} else if f.revoke != nil {
		return s.revokeKey(named, f.revoke[0])
	}
	if _, err := v.Client.State(s.ctx); err != nil {
		return err
	}
	if f.name != nil {
		return s.addKey(named, f.name[0], f.rights)
	}
	c, err := credentials(v, f.rotate)
	if err != nil {
		return err
	}
	if f.rotate {
		s.notef("A `cumulusd vault serve` that is running takes the old keys until you restart it.")
	}
	return s.print(c, shellExports(c))
}

// credentials returns the vault's main key.
func credentials(v *wiring.Vault, rotate bool) (guard.Credentials, error) {
	key, err := v.ContentKey()
	if err != nil {
		return guard.Credentials{}, err
	}
	remembered, err := v.State.Load()
	if err == nil && rotate {
		remembered, err = v.State.Commit(func(m *homestate.State) error {
			m.S3Salt = rand.Text()
			return nil
		})
	}
	return s3.DeriveCredentials(key, remembered.S3Salt), err
}

func shellExports(c guard.Credentials) string {
	return fmt.Sprintf("export AWS_ACCESS_KEY_ID=%s\nexport AWS_SECRET_ACCESS_KEY=%s", c.AccessKeyID, c.SecretAccessKey)
}

type keyJSON struct {
	Name     string    `json:"name"`
	ID       string    `json:"access_key_id"`
	Secret   string    `json:"secret_access_key,omitempty"`
	Bucket   string    `json:"bucket"`
	ReadOnly bool      `json:"read_only"`
	Created  time.Time `json:"created"`
}

// newKeyJSON leaves out the secret.
func newKeyJSON(k access.Key) keyJSON {
	return keyJSON{Name: k.Name, ID: k.AccessKeyID, Bucket: k.Bucket, ReadOnly: k.ReadOnly, Created: k.Created}
}

func (s *session) addKey(named *access.File, name string, rights access.Rights) error {
	key, isNew, err := named.Add(name, rights)
	if err != nil {
		return err
	}
	if isNew {
		s.notef("The new key %s may %s.", name, rights)
	} else {
		s.notef("The key %s exists already, and may %s.", name, rights)
	}
	value := newKeyJSON(key)
	value.Secret = key.SecretAccessKey
	return s.print(value, shellExports(key.Credentials))
}

func (s *session) listKeys(named *access.File) error {
	keys, err := named.List()
	if err != nil {
		return err
	}
	values, rows := []keyJSON{}, [][]string{{"NAME", "ACCESS KEY ID", "CREATED", "MAY"}}
	for _, key := range keys {
		values = append(values, newKeyJSON(key))
		rows = append(rows, []string{key.Name, key.AccessKeyID, command.FormatTime(key.Created), key.String()})
	}
	text := command.Table(rows)
	if len(keys) == 0 {
		text = "This home has no named keys."
	}
	return s.print(map[string][]keyJSON{"keys": values}, text)
}

func (s *session) revokeKey(named *access.File, name string) error {
	if err := named.Revoke(name); err != nil {
		return err
	}
	return s.print(map[string]string{"revoked": name}, fmt.Sprintf("The key %s is revoked, and so are the URLs that it has presigned.", name))
}
