package placement

import (
	"context"
	"errors"
	"fmt"
	"io"

	sdkmath "cosmossdk.io/math"

	"github.com/cumulusnet/cumulus/por"
	"github.com/cumulusnet/cumulus/x/audit/types"
)

var (
	// ErrMissing marks a file of which the server has nothing left.
	ErrMissing = fmt.Errorf("%w: the whole share is missing", ErrRefused)
	// ErrMember marks a file that cannot join a set, because the set has it already.
	ErrMember = fmt.Errorf("%w: the set has the file already", ErrRefused)
	// ErrNotNow means that a set takes no such demand before its next period.
	ErrNotNow = errors.New("the set takes no more demands in this period")
)

// SetNetwork is the part of a Network that only a vault of format 2 uses.
type SetNetwork interface {
	// DraftSet returns the set that an order would open, as it would be in its first period, and the order's Price. The set has no ID.
	DraftSet(ctx context.Context, order Order) (Set, Quote, error)
	// OpenSet makes a set with a label. It takes members once Await says that it has opened.
	OpenSet(ctx context.Context, order Order, label []byte) (Set, error)
	// PriceMembers quotes adding files to a set, which may be a draft. It wraps ErrRefused if the server is too dear.
	PriceMembers(ctx context.Context, set Set, policy Policy, files []Candidate) (Quote, error)

	// Send reads a volume once, and uploads some of its shares at the same time. It returns the volume's checksum, and the
	// result for each target. A target that fails does not stop the others. An error means that no target has its share.
	Send(ctx context.Context, upload Upload) (checksum uint32, results []Sent, err error)
	// Begun returns the server that has a part of a share from an earlier Send, or "". Another Send to it resumes that upload.
	Begun(volume VolumeID, share int) (server string)
	// ForgetUpload is called when a share that was sent has joined its set.
	ForgetUpload(volume VolumeID, share int)

	// Sign asks a set's server for the receipts with which files join. Each was sent to that server, for this set or another.
	Sign(ctx context.Context, set Set, policy Policy, files []Candidate) ([]Signed, error)
	// Add makes files members of their sets in one transaction, so that all join or none does.
	// It passes over files that are members already. If one set refuses, the error is a *SetError.
	Add(ctx context.Context, receipts []types.MemberReceipt) error
	// Drop makes members leave their sets, in one transaction. It passes over those that are dropped already.
	Drop(ctx context.Context, members []Deal) error
	// Dropped lists the members that were dropped and have not left their sets yet.
	Dropped(ctx context.Context) ([]Deal, error)

	// Damage returns the files in which a server says that it has found damage, with the damaged chunks.
	// It leaves out the files that are not wanted.
	Damage(ctx context.Context, server string, wanted func(por.FileID) bool) (map[por.FileID][]uint64, error)
	// RepairChunks sends some chunks of a member again. It reads only those from the share's content.
	RepairChunks(ctx context.Context, member Deal, chunks []uint64, content io.ReaderAt) error
	// RepairSet sends a set's own file again.
	RepairSet(ctx context.Context, set Set) error

	// AwaitPeriod waits until a set has left the period that it was in.
	AwaitPeriod(ctx context.Context, set Set) error
	// PriceDemand quotes demanding so many chunks of a set. The Fees come back if the server does not publish them.
	PriceDemand(ctx context.Context, set Set, chunks int) (Quote, error)
	// Demand makes a server publish chunks of a member on chain. It may fail with ErrNotNow.
	//
	// collect waits for the chunks, and wraps ErrRefused if the server lets its set fail instead.
	// From then on, Read returns those chunks without asking the server.
	Demand(ctx context.Context, member Deal, chunks []uint64) (collect func(context.Context) error, err error)
}

// Set is a deal that shares join and leave. Its File and Label are those of its own file.
type Set struct {
	Deal
	// Period is the running one, and PeriodsLeft counts those after it. Both count periods of PeriodBlocks.
	Period, PeriodsLeft, PeriodBlocks int64
	// Shares counts its members without its own file, and Leaving those of them that were dropped. Room is how many more it takes now.
	Shares, Leaving, Room int
	// Used is whether a share has ever joined it.
	Used bool

	// Challenged is whether its server owes the chain a proof, and Demanded whether it owes a chunk.
	Challenged, Demanded bool
	// DemandsLeft is how many more chunks may be demanded in this period, of the Quota that each has.
	// The server has Window blocks to publish one.
	DemandsLeft, Quota int
	Window             int64
}

// Member returns a file as a member of the set. Its Size is in its label.
func (s Set) Member(file por.FileID, label, digest []byte, joined int64) Deal {
	m := s.Deal
	m.File, m.Label, m.Digest, m.Created = file, label, digest, joined
	m.Member, m.Size, m.Endable, m.Refund = true, 0, false, sdkmath.ZeroInt()
	return m
}

// Staying counts the set's shares that are not dropped.
func (s Set) Staying() int { return s.Shares - s.Leaving }

// Accepts reports whether a share can join the set now, and is worth adding to it.
func (s Set) Accepts() bool {
	return s.Status == types.StatusActive && !s.Noticed && s.PeriodsLeft > 0 && s.Room > 0
}

// SetError is a transaction that failed at its message for one set, and so changed no set.
type SetError struct {
	Set uint64
	// Err wraps ErrRefused.
	Err error
}

func (e *SetError) Error() string { return e.Err.Error() }

func (e *SetError) Unwrap() error { return e.Err }

// Candidate is a share that is to join a set. For a price, only Size, Unpaid, OtherSets and the length of Label matter.
type Candidate struct {
	File          por.FileID
	Size          int64
	Digest, Label []byte
	// Unpaid is for how many blocks the server has kept the file without a deal. It may ask to be paid for them.
	Unpaid int64
	// OtherSets is how many other sets the same transaction adds files to. All of them share its fixed gas.
	OtherSets int
}

// Signed is a server's answer for one Candidate.
type Signed struct {
	Receipt types.MemberReceipt
	Err     error
}

// Upload is a volume, and where some of its shares go.
type Upload struct {
	Volume Volume
	// Open returns the volume's bytes from the start. It may be called more than once.
	Open func(ctx context.Context) io.ReadCloser
	// Checksum, if set, is what the volume's must be. Otherwise Send fails with ErrWrongBytes.
	Checksum *uint32
	Policy   Policy
	Targets  []Target
	// Progress is told how much of a share its server has.
	Progress func(share int, done int64)
}

// Target is a set that a share is uploaded for.
type Target struct {
	Share int
	Set   Set
}

// Sent is what became of a Target.
type Sent struct {
	File   por.FileID
	Digest []byte
	Err    error
}
