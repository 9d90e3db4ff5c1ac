package bythebook

import (
	"crypto/sha256"
	"fmt"
	"io"
	"maps"
	"slices"
	"strings"
	"time"
)

// Entry describes one path of the current tree. Hashes are hexadecimal.
type Entry struct {
	Kind     uint64            `json:"kind"`
	Mode     uint64            `json:"mode"`
	Modified time.Time         `json:"modified,omitzero"`
	Size     uint64            `json:"size,omitzero"`
	SHA256   string            `json:"sha256,omitzero"`
	MD5      string            `json:"md5,omitzero"`
	Target   string            `json:"target,omitzero"`
	Metadata map[string]string `json:"metadata,omitzero"`
	// Owner has the form "uid:gid user:group".
	Owner    string            `json:"owner,omitzero"`
	Xattrs   map[string]string `json:"xattrs,omitzero"`
	HardLink string            `json:"hard_link,omitzero"`
	Major    uint64            `json:"major,omitzero"`
	Minor    uint64            `json:"minor,omitzero"`
}

// Read returns the current tree, given the owner secret, the chain's id, and the whole volumes by the bytes of their ids.
func Read(secret []byte, chain string, volumes map[string][]byte) (tree map[string]Entry, err error) {
	defer func() {
		if problem := recover(); problem != nil {
			tree, err = nil, fmt.Errorf("%v", problem)
		}
	}()
	contentKey, indexes, blobs := derive(secret, nil, "cumulus/v1/vault/content"), map[string]index{}, map[blobID][]byte{}
	for id, sealed := range volumes {
		x := openVolume(contentKey, id, sealed)
		check(x.version == 1 || x.chain == chain, "chain")
		indexes[id] = x
		maps.Copy(blobs, x.blobs)
	}
	tree = map[string]Entry{}
	for path, r := range currentRecords(liveOnly(indexes)) {
		if r.Kind == 1 {
			sum := sha256.New()
			r.Size = write(sum, r.pieces, blobs)
			r.SHA256 = fmt.Sprintf("%x", sum.Sum(nil))
		}
		if r.Kind != 0 {
			tree[path] = r.Entry
		}
	}
	return tree, nil
}

func liveOnly(indexes map[string]index) (live []index) {
	var replaced []string
	var newest index
	for _, x := range indexes {
		if replaced = slices.Concat(replaced, x.replaces, x.earlier); x.stamp > newest.stamp {
			newest = x
		}
	}
	for id, x := range indexes {
		const week = 7 * 24 * 60 * 60
		listed := func(id string) bool { return slices.Contains(newest.live, id) }
		outdated := newest.version == 2 && !listed(id) && !slices.ContainsFunc(x.replaces, listed) && newest.seconds-x.seconds > week
		if !outdated && !slices.Contains(replaced, id) {
			live = append(live, x)
		}
	}
	return live
}

func currentRecords(live []index) map[string]record {
	current, purges, purgedBefore := map[string]record{}, []record{}, int64(0)
	for _, x := range live {
		purges, purgedBefore = append(purges, x.purges...), max(purgedBefore, x.purgedBefore)
		for _, r := range x.records {
			if r.stamp > current[r.path].stamp {
				current[r.path] = r
			}
		}
	}
	maps.DeleteFunc(current, func(path string, r record) bool {
		return slices.ContainsFunc(purges, func(purge record) bool {
			covers := purge.path == "" || path == purge.path || strings.HasPrefix(path, strings.TrimSuffix(purge.path, "/")+"/")
			return covers && timeOf(purge.stamp) >= purgedBefore && purge.stamp > r.stamp
		})
	})
	return current
}

// write returns the length of the content.
func write(w io.Writer, pieces []piece, blobs map[blobID][]byte) (total uint64) {
	for _, p := range pieces {
		content := blobs[p.blobID]
		sum := sha256.Sum256(content)
		check(p.hash == "" || p.hash == string(sum[:]), "or missing blob")
		var length uint64
		switch {
		case p.hash == "":
			length = uint64(must(w.Write(make([]byte, p.length))))
		case p.level == 0:
			length = uint64(must(w.Write(content)))
		default:
			length = write(w, parse(string(content)).pieces(1), blobs)
		}
		check(length == p.length, "length of a piece")
		total += length
	}
	return total
}
