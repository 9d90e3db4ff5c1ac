package survey

import (
	"context"
	"encoding/hex"
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"slices"

	"github.com/cumulusnet/cumulus/internal/durable"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/shares/placement"
	"github.com/cumulusnet/cumulus/por"
)

// askForDamage asks each server that has a set which files it has found damaged, by its scrub or when it could not
// make a proof. Probes would seldom meet that damage, and a challenge for it may be running.
func (s *Survey) askForDamage(ctx context.Context) error {
	// serverOf has each file that may be repaired. A server's word counts only for its own.
	serverOf := map[por.FileID]string{}
	for _, set := range s.Sets {
		if set.Running() {
			serverOf[set.File] = set.Server
		}
	}
	// A volume that is replaced is still audited until it is dropped.
	for _, p := range s.Placed {
		for _, deals := range p.Shares {
			if len(deals) > 0 && deals[0].Member && (p.Kept() || !deals[0].Status.Ended()) {
				serverOf[deals[0].File] = deals[0].Server
			}
		}
	}
	servers := slices.DeleteFunc(slices.Compact(slices.Sorted(maps.Values(serverOf))), s.Silent)
	reports := make([]map[por.FileID][]uint64, len(servers))
	group, ctx := placement.NewGroup(ctx, s.client.Serial(), 0)
	for i, server := range servers {
		group.Go(func() (err error) {
			reports[i], err = s.client.Network().Damage(ctx, server, func(file por.FileID) bool { return serverOf[file] == server })
			if placement.ServerAtFault(err) {
				return nil // The probes judge such a server.
			}
			return err
		})
	}
	if err := group.Wait(); err != nil {
		return err
	}
	for i, server := range servers {
		for file, chunks := range reports[i] {
			err := fmt.Errorf("server %s: %w: it reports damaged chunks (%d)", server, placement.ErrDamaged, len(chunks))
			s.Copies[file] = Copy{Err: err, Damaged: chunks, Reported: true}
		}
	}
	return nil
}

// DamageNotes is a folder with a note for each copy in which a check has found damage that upkeep has yet to repair.
// Without a note the damage is found again, sooner or later.
type DamageNotes string

const damageVersion = 1

type damageNote struct {
	Version int      `json:"version"`
	Chunks  []uint64 `json:"chunks"`
}

// DamageNotesIn returns the notes in a client's folder.
func DamageNotesIn(dir string) DamageNotes { return DamageNotes(filepath.Join(dir, "damage")) }

func (n DamageNotes) path(file por.FileID) string {
	return filepath.Join(string(n), hex.EncodeToString(file[:]))
}

// Save notes the damaged chunks of a copy.
func (n DamageNotes) Save(file por.FileID, chunks []uint64) error {
	text, err := json.Marshal(damageNote{Version: damageVersion, Chunks: chunks})
	if err != nil {
		return err
	}
	if err := os.MkdirAll(string(n), 0o700); err != nil {
		return err
	}
	return durable.Replace(n.path(file), text)
}

// Keep deletes the notes of all copies but those for which needed is true.
func (n DamageNotes) Keep(needed func(por.FileID) bool) {
	for file := range n.load() {
		if !needed(file) {
			_ = os.Remove(n.path(file)) // A note that stays costs one needless repair.
		}
	}
}

// load returns the notes that can be read.
func (n DamageNotes) load() map[por.FileID][]uint64 {
	notes := map[por.FileID][]uint64{}
	entries, _ := os.ReadDir(string(n))
	for _, entry := range entries {
		id, err := hex.DecodeString(entry.Name())
		if err != nil || len(id) != len(por.FileID{}) {
			continue
		}
		var note damageNote
		if text, err := os.ReadFile(n.path(por.FileID(id))); err == nil && json.Unmarshal(text, &note) == nil && note.Version == damageVersion {
			notes[por.FileID(id)] = note.Chunks
		}
	}
	return notes
}

// readDamageNotes marks the copies that have a note as damaged, until a repair has been tried.
func (s *Survey) readDamageNotes(context.Context) error {
	for file, chunks := range DamageNotesIn(s.client.Dir()).load() {
		state, kept := s.Copies[file]
		if !kept || s.past.Repaired[file] || state.Err != nil && !errors.Is(state.Err, placement.ErrDamaged) {
			continue
		}
		if state.Err == nil {
			state.Err = fmt.Errorf("%w: a check has found wrong chunks (%d)", placement.ErrDamaged, len(chunks))
		}
		state.Damaged, state.Readable = append(state.Damaged, chunks...), false
		s.Copies[file] = state
	}
	return nil
}
