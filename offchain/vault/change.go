package vault

import (
	"context"
	"io"

	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/tree"
)

// Change is a list of edits that [Vault.Apply] makes all at once. Each edit sees the
// result of those before it. The zero value is an empty change.
type Change struct{ edits []tree.Edit }

// Write stores the next size bytes of content as the file path, with the mode 0644, and makes the folders
// above it. It replaces a file or a link. Apply reads the content, unless a later edit removes
// or replaces the file. So give each call a reader of its own.
func (c *Change) Write(path string, content io.Reader, size int64) {
	c.edits = append(c.edits, tree.Edit{Kind: tree.WriteFile, Path: path, Content: content, Size: size})
}

// Remove deletes a file, a link, or a folder with all that is in it. The path must exist.
func (c *Change) Remove(path string) {
	c.edits = append(c.edits, tree.Edit{Kind: tree.RemoveAll, Path: path})
}

// Rename gives a file, a link or a folder exactly the path to, and moves no data. A file may replace a file.
func (c *Change) Rename(from, to string) {
	c.edits = append(c.edits, tree.Edit{Kind: tree.Rename, Path: from, To: to})
}

// Apply makes all the edits of a change, or none: no reader ever sees only some, even after a crash.
//
// A change may have any amount of content, but the entries for its paths must fit in 16 MiB. That is
// about 100,000 paths. [Vault.Put], [Vault.Remove] and [Vault.Move] have no such limit.
func (v *Vault) Apply(ctx context.Context, change *Change, options WriteOptions) (Plan, error) {
	return v.write(ctx, options, func(ctx context.Context, files *tree.Tree, hooks tree.Hooks) (tree.Plan, error) {
		return files.Apply(ctx, change.edits, hooks)
	})
}
