package manifest

import (
	"encoding/hex"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/cumulusnet/cumulus/offchain/internal/vault/shares/erasure"
)

// labelled is a value with the functions that encode and parse it.
type labelled struct {
	value  any
	encode func() ([]byte, error)
	parse  func([]byte) (any, error)
}

func labelledBy[T any](value T, encode func() ([]byte, error), parse func([]byte) (T, error)) labelled {
	return labelled{value, encode, func(label []byte) (any, error) { return parse(label) }}
}

func labelsOfFormat2(t *testing.T) map[string]labelled {
	member := Member{Volume: VolumeID{1, 2, 3}, Size: 1 << 30, Spread: erasure.Spread{K: 2, N: 3}, Number: 1, Checksum: 0xc0ffee, Replaces: []VolumeID{{7}, {8}}}
	policy, checkpoint, retirement := aPolicy(t), Checkpoint{Policy: 5, Through: 300}, Retirement{{7}, {8}}
	policy.Format, policy.Bond = Format2, 7
	return map[string]labelled{
		"member":     labelledBy(member, member.Label, ParseMember),
		"set-policy": labelledBy(policy, policy.Label, ParsePolicy),
		"checkpoint": labelledBy(checkpoint, func() ([]byte, error) { return checkpoint.Label(), nil }, ParseCheckpoint),
		"retirement": labelledBy(retirement, retirement.Label, ParseRetirement),
	}
}

// The fixtures are labels in hex. Never rewrite them.
func TestLabelsOfFormat2MatchTheirFixtures(t *testing.T) {
	for name, l := range labelsOfFormat2(t) {
		label, err := l.encode()
		require.NoError(t, err)
		fixture, err := os.ReadFile(filepath.Join("testdata", name+"-v1.hex"))
		require.NoError(t, err)
		require.Equal(t, strings.TrimSpace(string(fixture)), hex.EncodeToString(label), name)
		parsed, err := l.parse(label)
		require.NoError(t, err)
		require.Equal(t, l.value, parsed)
	}
}

func TestALabelThatIsCutOrLongerOrOfAnotherKindIsRefused(t *testing.T) {
	for name, l := range labelsOfFormat2(t) {
		label, err := l.encode()
		require.NoError(t, err)
		for size := range label {
			_, err := l.parse(label[:size])
			require.Error(t, err, "%s cut to %d bytes", name, size)
		}
		_, err = l.parse(append(label, 0))
		require.Error(t, err, name)
		label[0] = 99
		_, err = l.parse(label)
		require.ErrorIs(t, err, ErrVersion, name)
	}
}

func TestMemberLabelSize(t *testing.T) {
	for _, replaced := range []int{0, MaxReplaced} {
		label, err := Member{Volume: VolumeID{1}, Size: 1, Spread: erasure.Spread{K: 1, N: 1}, Replaces: make([]VolumeID, replaced)}.Label()
		require.NoError(t, err)
		require.Len(t, label, MemberLabelSize(replaced))
	}
}
