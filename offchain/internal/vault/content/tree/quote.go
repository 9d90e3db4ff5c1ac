package tree

import (
	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/log"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/volume"
)

const (
	// A plan counts a record before it names its change, and perhaps in the encoding of version 1.
	// In version 2 the record then takes at most recordSlack bytes more, and a third more for its pieces and metadata.
	recordSlack = 64
	// headSlack bounds what a write adds to the head of the newest volume, apart from the list of live volumes.
	headSlack = 1 << 10
	// shareSlack is more than a chunk. A write's volumes differ in size from those that are priced, so each share may take one more.
	shareSlack = 128 << 10
)

// volumeSizes returns the sizes of the volumes by which a plan is priced. In version 2 they are an upper bound.
func (b *Batch) volumeSizes(plan Plan) (sizes []int64, err error) {
	// Each volume also repeats the records of the one before.
	previous, repeated, err := b.tree.recordsToRepeat(b.ctx, nil)
	if err != nil {
		return nil, err
	}
	var before Plan
	for _, record := range repeated {
		before.Count(record)
	}
	at, full := b.tree.view.Load(), b.tree.Full()
	count, extra := max(ceilDiv(plan.Bytes, full.Data), ceilDiv(plan.Index, full.Index), 1), int64(0)
	if b.version != volume.Version1 {
		lists, err := b.tree.listsToRepeat(b.ctx, previous, repeated)
		if err != nil {
			return nil, err
		}
		before.Index, plan.Index = mostIndex(before), mostIndex(plan)
		for _, list := range lists {
			before.Index += list.IndexSize() + recordSlack
		}
		count, extra = mostVolumes(plan, full), at.mostHead()
		if count > 1 {
			extra += shareSlack * int64(at.policy.Spread.K)
		}
	}
	for left := count; left > 0; left-- {
		liveList := int64(len(at.Live())+len(sizes)+1) * int64(len(volume.ID{}))
		sizes = append(sizes, volume.SealedSize(ceilDiv(plan.Bytes+plan.Index, count)+before.Index+liveList+extra))
		before.Index = plan.Index / count
	}
	return sizes, nil
}

// mostIndex bounds the bytes that a plan takes in indexes of version 2.
func mostIndex(plan Plan) int64 {
	return plan.Index + plan.Index/3 + recordSlack*int64(plan.Written+plan.Removed)
}

// mostVolumes counts on each volume but the last being full, either of data or of index entries.
func mostVolumes(plan Plan, full log.Size) int64 {
	return max(ceilDiv(plan.Bytes, full.Data), 1) + plan.Index/full.Index
}

// mostHead bounds the bytes of the next volume's head.
func (at *view) mostHead() int64 {
	newest, _ := at.Newest()
	return int64(len(volume.Index{Head: at.Heads[newest]}.Encode())) + headSlack
}

func ceilDiv(a, b int64) int64 { return (a + b - 1) / b }
