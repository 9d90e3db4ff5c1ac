package history

import (
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strings"
	"time"
	"unicode"
	"unicode/utf8"

	"github.com/cumulusnet/cumulus/internal/human"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/volume"
)

const (
	// MaxSnapshots bounds the names, since every index repeats them.
	MaxSnapshots = 1000
	maxNameSize  = 100
)

var (
	// ErrNoChange marks a text that names no change that can be read.
	ErrNoChange = errors.New("no such change is kept")
	// ErrNameTaken marks a name that another snapshot has.
	ErrNameTaken = errors.New("another snapshot has that name")
)

// idsPattern matches the ids of a point. Each may be cut short to 8 digits.
var idsPattern = regexp.MustCompile(`^(?i)[0-9a-f]{8,12}(\+[0-9a-f]{8,12})*$`)

// Resolve returns the point that a user means by a snapshot's name, a change's id, a time or an age.
// A time selects the newest changes up to then that are not partial. A time without a zone is in now's location.
func (h *History) Resolve(when string, now time.Time) (Point, error) {
	when = strings.TrimSpace(when)
	if snapshot, found := h.Snapshot(when); found {
		if slices.ContainsFunc(snapshot.Changes, h.Expired) {
			return nil, fmt.Errorf("%w: the change of snapshot %q expired in another home while it was being named", ErrNoChange, when)
		}
		return snapshot.Changes, nil
	}
	if idsPattern.MatchString(when) {
		return h.byIDs(when)
	}
	moment, err := human.Time(when, now)
	if errors.Is(err, human.ErrNotTime) {
		return nil, fmt.Errorf("%w: %q is no snapshot's name, no change's id, and %w", ErrNoChange, when, human.ErrNotTime)
	} else if err != nil {
		return nil, err
	}
	return h.byTime(moment.In(now.Location()))
}

func (h *History) byIDs(text string) (p Point, _ error) {
	for prefix := range strings.SplitSeq(strings.ToLower(text), "+") {
		matches := slices.DeleteFunc(slices.Clone(h.kept), func(c volume.Change) bool { return !strings.HasPrefix(FormatID(c.ID), prefix) })
		switch len(matches) {
		case 0:
			return nil, fmt.Errorf("%w: the id %s is mistyped, or its change has expired", ErrNoChange, prefix)
		case 1:
			p = p.with(matches[0])
		default:
			return nil, fmt.Errorf("the ids of %d changes start with %s: write all %d digits", len(matches), prefix, idDigits)
		}
	}
	return p, nil
}

func (h *History) byTime(moment time.Time) (p Point, _ error) {
	var oldest time.Time
	for _, c := range h.kept {
		switch {
		case c.Partial:
		case !c.Time.After(moment):
			p = p.with(c)
		case oldest.IsZero() || c.Time.Before(oldest):
			oldest = c.Time
		}
	}
	switch {
	case p != nil:
		return p, nil
	case oldest.IsZero():
		return nil, fmt.Errorf("%w: the vault has no complete change yet", ErrNoChange)
	}
	return nil, fmt.Errorf("%w: %s is before the oldest, which is from %s", ErrNoChange, moment.Format(time.DateTime), FormatTime(oldest.In(moment.Location())))
}

// FormatTime prints the time of a change. It rounds up to a second, so that the text selects the change.
func FormatTime(t time.Time) string { return t.Add(time.Second - 1).Format(time.DateTime) }

// CheckName refuses a name for a snapshot that Resolve could take for something else, or that is hard to type.
func CheckName(name string) error {
	_, timeErr := human.Time(name, time.Unix(0, 0))
	switch {
	case name == "" || len(name) > maxNameSize:
		return fmt.Errorf("a snapshot's name has 1 to %d bytes, and this one has %d", maxNameSize, len(name))
	case !utf8.ValidString(name) || strings.ContainsFunc(name, func(r rune) bool { return !unicode.IsPrint(r) }):
		return fmt.Errorf("the name %q has a character that cannot be printed", name)
	case name != strings.TrimSpace(name) || name[0] == '-':
		return fmt.Errorf("the name %q starts with a dash, or starts or ends with a space", name)
	case idsPattern.MatchString(name) || !errors.Is(timeErr, human.ErrNotTime):
		return fmt.Errorf("the name %q looks like a time or a change's id: put a word in front, as in %q", name, "before-"+name)
	}
	return nil
}
