package cache

import (
	"bytes"
	"context"
	"encoding/binary"
	"slices"
	"strings"

	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/log"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/volume"
)

// pathKey starts the keys of a path's records, and of no other path's. Keys sort as their paths do.
func pathKey(path string) []byte {
	return []byte(strings.ReplaceAll(path, "\x00", "\x00\x01") + "\x00\x00")
}

// stampKey starts the keys of the records that have the path and the stamp of r.
func stampKey(r volume.Record) []byte { return appendFalling(pathKey(r.Path), r.Stamp.Bytes()) }

// recordKey sorts the records of one path by falling stamps and then by falling changes, and ends with the volume's id.
func recordKey(in volume.ID, r volume.Record) []byte {
	key := stampKey(r)
	if r.Change != (volume.ChangeID{}) {
		key = appendFalling(key, append(binary.BigEndian.AppendUint64(nil, r.Change.Counter), r.Change.Home[:]...))
	}
	return append(key, in[:]...)
}

// appendFalling appends bytes so that higher ones sort first.
func appendFalling(key, order []byte) []byte {
	for _, b := range order {
		key = append(key, ^b)
	}
	return key
}

// recordRows returns a volume's records as sorted rows. Of two copies of one record, the later in the index counts.
func recordRows(in volume.ID, records []volume.Record) []row {
	rows := make([]row, 0, len(records))
	for _, r := range slices.Backward(records) {
		rows = append(rows, row{key: recordKey(in, r), value: r.Encode()})
	}
	return sortedRows(rows)
}

// sortedRows sorts rows by key, and keeps the first of each key.
func sortedRows(rows []row) []row {
	slices.SortStableFunc(rows, func(a, b row) int { return bytes.Compare(a.key, b.key) })
	return slices.CompactFunc(rows, func(a, b row) bool { return bytes.Equal(a.key, b.key) })
}

// Current returns a path's record with the highest stamp. If the path has none, it returns a deletion with the zero stamp.
func (c *Cache) Current(path string) (volume.Record, error) {
	found, err := c.records.first(pathKey(path))
	if found.key == nil || err != nil {
		return volume.Record{Path: path}, err
	}
	return volume.DecodeRecord(found.value)
}

// AreCurrent reports for each record whether it has the highest stamp of its path. For many records it is much faster than Current.
func (c *Cache) AreCurrent(ctx context.Context, records []volume.Record) ([]bool, error) {
	order, keys, current := make([]int, len(records)), make([][]byte, len(records)), make([]bool, len(records))
	for i := range order {
		order[i] = i
	}
	slices.SortFunc(order, func(a, b int) int { return strings.Compare(records[a].Path, records[b].Path) })
	for i, at := range order {
		keys[i] = pathKey(records[at].Path)
	}
	err := c.records.gaps(ctx, keys, func(i int, _ row, first []byte) {
		current[order[i]] = bytes.HasPrefix(first, stampKey(records[order[i]]))
	})
	return current, err
}

// Scan visits the paths from one on, in the order of their bytes, until visit returns false. For
// each path it shows every volume's records, the highest stamp first. It sees one state of the cache.
func (c *Cache) Scan(ctx context.Context, from string, visit func([]log.Copy) (bool, error)) error {
	var copies []log.Copy
	return c.records.each(ctx, pathKey(from), func(r row, next []byte) (bool, error) {
		record, err := volume.DecodeRecord(r.value)
		if err != nil {
			return false, err
		}
		copies = append(copies, log.Copy{Record: record, In: volume.ID(r.key[len(r.key)-len(volume.ID{}):])})
		if bytes.HasPrefix(next, pathKey(record.Path)) {
			return true, nil
		}
		all := copies
		copies = nil
		return visit(all)
	})
}

// ScanFirst is Scan that shows only the first record of each path for which counts returns true, or a deletion
// with the zero stamp. Its time does not grow with a path's older records. It sees one state of each path.
func (c *Cache) ScanFirst(ctx context.Context, from string, counts func(volume.Record) bool, visit func(volume.Record) bool) error {
	for start := pathKey(from); start != nil; {
		// done starts the keys of the path that was visited last.
		var done, resume []byte
		passed := 0
		err := c.records.each(ctx, start, func(r row, next []byte) (bool, error) {
			if done != nil && bytes.HasPrefix(r.key, done) {
				if passed++; passed == maxPassed {
					resume = slices.Concat(done[:len(done)-1], []byte{1})
				}
				return resume == nil, nil
			}
			record, err := volume.DecodeRecord(r.value)
			if err != nil {
				return false, err
			}
			path := pathKey(record.Path)
			if !counts(record) {
				if bytes.HasPrefix(next, path) {
					return true, nil
				}
				record = volume.Record{Path: record.Path}
			}
			done, passed = path, 0
			return visit(record), nil
		})
		if start = resume; err != nil {
			return err
		}
	}
	return nil
}
