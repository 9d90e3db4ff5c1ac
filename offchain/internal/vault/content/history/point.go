package history

import (
	"crypto/sha256"
	"encoding/binary"
	"encoding/hex"
	"slices"
	"strings"
	"time"

	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/volume"
)

// idDigits is the length of a change's id as users see it.
const idDigits = 12

// FormatID returns the id of a change as users see it.
func FormatID(id volume.ChangeID) string {
	sum := sha256.Sum256(binary.BigEndian.AppendUint64(id.Home[:], id.Counter))
	return hex.EncodeToString(sum[:idDigits/2])
}

// Point stands for a tree in history. It is one change, or several of which none saw another, because
// different homes made them at the same time. The tree then takes in the records of them all.
type Point []volume.Change

// Includes reports whether the point's tree takes in the records of a change.
func (p Point) Includes(id volume.ChangeID) bool {
	return slices.ContainsFunc(p, func(c volume.Change) bool { return c.Includes(id) })
}

// with returns the point that also includes a change.
func (p Point) with(c volume.Change) Point {
	if p.Includes(c.ID) {
		return p
	}
	return append(slices.DeleteFunc(slices.Clone(p), func(old volume.Change) bool { return c.Includes(old.ID) }), c)
}

// Time returns the time of the point's latest change.
func (p Point) Time() (latest time.Time) {
	for _, c := range p {
		if c.Time.After(latest) {
			latest = c.Time
		}
	}
	return latest
}

// String returns the ids of the changes with "+" between them, which History.Resolve takes.
func (p Point) String() string {
	ids := make([]string, len(p))
	for i, c := range p {
		ids[i] = FormatID(c.ID)
	}
	return strings.Join(ids, "+")
}
