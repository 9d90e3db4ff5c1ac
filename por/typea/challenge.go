package typea

import (
	"crypto/sha256"
	"encoding/binary"

	"github.com/cumulusnet/cumulus/por"
	"github.com/cumulusnet/cumulus/por/internal/parallel"
	"github.com/cumulusnet/cumulus/por/typea/internal/curve"
	"github.com/cumulusnet/cumulus/por/typea/internal/fr"
)

// Challenge returns χ. The suite has no use for the query's point.
func (suite) Challenge(file por.FileID, query por.Query) por.Challenge {
	hashes := make([]curve.Point, len(query.Samples))
	weights := make([]fr.Element, len(query.Samples))
	parallel.For(len(hashes), func(i int) {
		hashes[i], weights[i] = mapIndex(file, query.Samples[i].Index), reduceLimbs(query.Samples[i].Coefficient[:])
	})
	return curve.MultiExp(hashes, weights).ClearCofactor().Bytes()
}

// mapIndex returns H_index before its cofactor is cleared.
func mapIndex(file por.FileID, index uint64) curve.Point {
	digest := sha256.Sum256(binary.BigEndian.AppendUint64(file[:], index))
	return curve.Map(digest[:])
}
