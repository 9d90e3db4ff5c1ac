package vaultpage

import (
	"context"
	"encoding/base64"
	"net/http"
	"strings"
	"time"

	"github.com/cumulusnet/cumulus/internal/human"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/tree"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/volume"
)

// pageSize is the most rows of any list in one answer.
const pageSize = 100

// A path may hold any bytes, so the browser gets it twice: as a key to send back, and as text to show.
var pathKeys = base64.RawURLEncoding

func keyOf(path string) string { return pathKeys.EncodeToString([]byte(path)) }

// pathIn returns the path whose key is a parameter of a request.
func pathIn(r *http.Request, parameter string) (string, error) {
	path, err := pathKeys.DecodeString(r.URL.Query().Get(parameter))
	if err != nil {
		return "", refusal{http.StatusBadRequest, "This link is mistyped or cut short."}
	}
	return string(path), nil
}

type entryJSON struct {
	Key      string    `json:"key"`
	Name     string    `json:"name"`
	Kind     string    `json:"kind"`
	Size     int64     `json:"size"`
	Modified time.Time `json:"modified,omitzero"`
	Target   string    `json:"target,omitempty"`
	// Download is the address of a file's content.
	Download string `json:"download,omitempty"`
}

type folderJSON struct {
	// At is the change that is shown, or nil for the current files.
	At *changeJSON `json:"at"`
	// Trail has the folders from the top down to this one.
	Trail   []entryJSON `json:"trail"`
	Entries []entryJSON `json:"entries"`
	// Next is the key of the first entry of the next page.
	Next string `json:"next,omitempty"`
	// Incomplete is whether a volume's index cannot be read, so that files may be missing or old.
	Incomplete bool `json:"incomplete"`
}

// folder lists one page of a folder. It reads no more than that, however large the folder is.
func (p *Page) folder(r *http.Request) (f folderJSON, err error) {
	ctx, at := r.Context(), r.URL.Query().Get("at")
	folder, err := pathIn(r, "path")
	if err != nil {
		return f, err
	}
	from, err := pathIn(r, "from")
	if err != nil {
		return f, err
	}
	files, change, err := p.treeAt(ctx, at)
	if err != nil {
		return f, err
	}
	if _, exists, err := files.Folder(ctx, folder); err != nil {
		return f, err
	} else if !exists || folder != "" && !strings.HasSuffix(folder, "/") {
		return f, refusal{http.StatusNotFound, "There is no such folder."}
	}
	f = folderJSON{At: change, Trail: trail(folder), Entries: []entryJSON{}, Incomplete: len(files.Unread()) > 0}
	records, err := list(ctx, files, folder, r.URL.Query().Get("prefix"), from)
	if len(records) > pageSize {
		f.Next, records = keyOf(records[pageSize].Path), records[:pageSize]
	}
	for _, record := range records {
		f.Entries = append(f.Entries, p.newEntry(record, strings.TrimSuffix(record.Path[len(folder):], "/"), at))
	}
	return f, err
}

// list returns up to pageSize+1 of the entries in a folder whose names have a prefix, from a path on.
func list(ctx context.Context, files *tree.Tree, folder, prefix, from string) (records []volume.Record, err error) {
	cursor := files.Cursor(folder + prefix)
	cursor.Seek(max(from, folder+"\x00"))
	for len(records) <= pageSize {
		record, ok, err := cursor.Next(ctx)
		if !ok {
			return records, err
		}
		if name, _, nested := strings.Cut(record.Path[len(folder):], "/"); nested {
			if path := folder + name + "/"; record.Path != path {
				record = volume.Record{Path: path, Kind: volume.Folder}
			}
			cursor.Skip(record.Path)
		}
		if records = append(records, record); record.Kind == volume.File && strings.HasSuffix(record.Path, "/") {
			records[len(records)-1].Kind = volume.Folder // S3 allows content under a folder's name. The folder matters more.
		}
	}
	return records, nil
}

func (p *Page) newEntry(record volume.Record, name, at string) entryJSON {
	entry := entryJSON{Key: keyOf(record.Path), Name: human.Escape(name), Kind: tree.KindOf(record).String(), Target: human.Escape(record.Target)}
	if year := record.Modified.UTC().Year(); year >= 0 && year <= 9999 { // JSON has no way to write the others.
		entry.Modified = record.Modified.UTC()
	}
	if tree.KindOf(record) == volume.File {
		entry.Size, entry.Download = record.Size(), p.tickets.issue(at, record.Path)
	}
	return entry
}

func trail(folder string) []entryJSON {
	folders, path := []entryJSON{}, ""
	for name := range strings.SplitAfterSeq(folder, "/") {
		if path += name; name != "" {
			folders = append(folders, entryJSON{Key: keyOf(path), Name: human.Escape(strings.TrimSuffix(name, "/"))})
		}
	}
	return folders
}
