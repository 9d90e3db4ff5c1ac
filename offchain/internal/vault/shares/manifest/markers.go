package manifest

import (
	"cmp"
	"fmt"
)

// Checkpoint lets a reader skip a vault's older deals, which stay on chain for ever. It says that of the
// deals up to Through, only two kinds still matter: the policy in deal Policy, and the sets, which the chain lists apart.
//
// It is the label of every set, and of a deal of its own once the shares of format 1 are gone. The zero Checkpoint skips nothing.
type Checkpoint struct{ Policy, Through uint64 }

// Label encodes the checkpoint.
func (c Checkpoint) Label() []byte {
	return appendNumber(appendNumber([]byte{byte(KindCheckpoint)}, int64(c.Policy)), int64(c.Through))
}

// ParseCheckpoint reverses Label.
func ParseCheckpoint(label []byte) (Checkpoint, error) {
	r, err := open(label, KindCheckpoint)
	if err != nil {
		return Checkpoint{}, err
	}
	c := Checkpoint{Policy: uint64(r.number()), Through: uint64(r.number())}
	if c.Policy > c.Through || (c.Policy == 0) != (c.Through == 0) {
		return Checkpoint{}, errMalformed
	}
	return c, r.done()
}

// MaxRetired is the most volumes in one Retirement.
const MaxRetired = 48

// Retirement lists volumes of format 1 that are replaced for good. Their deals stay on chain, so
// without it they would look live again once the members of the volume that replaced them are dropped.
type Retirement []VolumeID

// Label encodes the list.
func (list Retirement) Label() ([]byte, error) {
	if len(list) == 0 || len(list) > MaxRetired {
		return nil, fmt.Errorf("a label retires 1 to %d volumes, not %d", MaxRetired, len(list))
	}
	return appendIDs([]byte{byte(KindRetirement), byte(len(list))}, list), nil
}

// ParseRetirement reverses Label.
func ParseRetirement(label []byte) (Retirement, error) {
	r, err := open(label, KindRetirement)
	if err != nil {
		return nil, err
	}
	list := Retirement(r.ids(r.count()))
	_, err = list.Label()
	return list, cmp.Or(r.done(), err)
}
