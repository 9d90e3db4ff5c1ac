package members

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/cumulusnet/cumulus/internal/human"
	"github.com/cumulusnet/cumulus/offchain/internal/channel"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/shares/pass"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/shares/placement"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/shares/survey"
	"github.com/cumulusnet/cumulus/x/audit/types"
)

// renewAtOnce is how many shares join a set in one transaction. Their receipts must not run out before it is sent.
const renewAtOnce = channel.MaxCandidates

// renewal is a share that is to join another set on its server, with no upload.
type renewal struct {
	survey.ShareID
	placement.Task
}

func renewalsByServer(works []placement.Work) map[string][]renewal {
	byServer := map[string][]renewal{}
	for _, work := range works {
		for _, task := range work.Tasks {
			byServer[task.Deal.Server] = append(byServer[task.Deal.Server], renewal{survey.ShareID{Volume: work.Placement.ID, Number: task.Share}, task})
		}
	}
	return byServer
}

func (s *session) candidates(renewals []renewal) []placement.Candidate {
	height, files := s.current().Height, make([]placement.Candidate, len(renewals))
	for i, r := range renewals {
		m := r.Deal
		files[i] = placement.Candidate{File: m.File, Size: m.Size, Digest: m.Digest, Label: m.Label, Unpaid: max(height-m.End, 0)}
	}
	return files
}

// renew adds shares to a good set on their server, a batch at a time. A later step drops them from the old one.
func (s step) renew(ctx context.Context, session *session, server string, left []renewal) {
	for setbacks := 0; ; {
		state, err := session.refresh(ctx)
		if err != nil {
			s.pass.Fail(err)
			return
		}
		if left = stillDue(state, left); len(left) == 0 {
			return
		}
		from := left[0].Deal.ID
		set, err := session.setOn(ctx, server, func(state placement.State, set placement.Set) bool { return set.ID != from && goodSet(state, set) })
		if err != nil {
			s.refused(left, err)
			return
		}
		batch := left[:min(len(left), set.Room, renewAtOnce)]
		barred, err := s.renewBatch(ctx, session, set, batch)
		_, atTransaction := errors.AsType[*placement.SetError](err)
		switch {
		case err == nil && len(barred) == 0:
			left, setbacks = left[len(batch):], 0
		case err == nil && setbacks < maxSetbacks:
			session.shun(set.ID)
			left, setbacks = append(barred, left[len(batch):]...), setbacks+1
		case err == nil:
			s.refused(barred, fmt.Errorf("server %s: %w", server, placement.ErrMember))
			left = left[len(batch):]
		case setbacks < maxSetbacks && (atTransaction || errors.Is(err, placement.ErrDamaged) && setbacks == 0 && !batch[0].InPlace):
			// Another upkeep may have filled the set. If it has a damaged member, it takes no more.
			if setbacks++; !atTransaction {
				session.shun(set.ID)
			}
		case setbacks < maxSetbacks && errors.Is(err, placement.ErrRefused) && !s.Good(*batch[0].Deal) && session.hasClosed(ctx, set.ID):
			// A server refuses the whole call once another process has filled the set. That is no refusal of the shares.
			setbacks++
		default:
			s.refused(left, err)
			return
		}
	}
}

// hasClosed reads the chain again, and reports whether a set no longer accepts shares.
func (s *session) hasClosed(ctx context.Context, id uint64) bool {
	state, err := s.refresh(ctx)
	set, _ := state.Set(id)
	return err == nil && !set.Accepts()
}

// stillDue leaves out the shares that another process has renewed or moved, and those of volumes that have been replaced.
func stillDue(state placement.State, renewals []renewal) []renewal {
	return slices.DeleteFunc(slices.Clone(renewals), func(r renewal) bool {
		p := state.Placement(r.Volume)
		if p == nil || p.State != placement.Live {
			return true
		}
		newest, _ := newestMember(p, r.Number)
		return newest.ID != r.Deal.ID || newest.File != r.Deal.File
	})
}

// errNothingPaid makes the budget take back the cost of a batch for which the server signed nothing.
var errNothingPaid = errors.New("nothing was paid")

// renewBatch adds those shares of a batch to a set for which its server signs. It returns those
// that need another set, because this one is full by now, or they were dropped from it and have not left yet.
func (s step) renewBatch(ctx context.Context, session *session, set placement.Set, batch []renewal) (barred []renewal, _ error) {
	files := session.candidates(batch)
	cost, err := session.network.PriceMembers(ctx, set, session.policy, files)
	if err != nil {
		return nil, err
	}
	if err := s.client.Afford(ctx, cost.Total()); err != nil {
		return nil, err
	}
	var (
		signed   []placement.Signed
		receipts []types.MemberReceipt
	)
	err = s.client.Pay(ctx, cost, func() (err error) {
		if signed, err = session.network.Sign(ctx, set, session.policy, files); err != nil {
			return err
		}
		receipts = nil
		for _, verdict := range signed {
			if errors.Is(verdict.Err, placement.ErrCoins) {
				return verdict.Err
			} else if verdict.Err == nil {
				receipts = append(receipts, verdict.Receipt)
			}
		}
		if len(receipts) == 0 {
			return errNothingPaid
		}
		return session.network.Add(ctx, receipts)
	})
	if err == nil {
		s.pass.Count(pass.Done{Renewed: len(receipts)}, "Renewed %s in set %d with server %s.", human.Plural(len(receipts), "share"), set.ID, set.Server)
	} else if !errors.Is(err, errNothingPaid) {
		return nil, err
	}
	state, err := session.refresh(ctx)
	if err != nil {
		return nil, err
	}
	now, _ := state.Set(set.ID)
	for i, verdict := range signed {
		switch r := batch[i]; {
		case verdict.Err == nil || len(stillDue(state, batch[i:i+1])) == 0:
			// It has joined, by this upkeep or by another.
		case errors.Is(verdict.Err, placement.ErrDamaged) && !s.Copies[r.Deal.File].Repairable:
			s.pass.NoteTrouble(r.Deal.File, verdict.Err)
		case !s.Good(*r.Deal) && (errors.Is(verdict.Err, placement.ErrMember) || !now.Accepts()):
			barred = append(barred, r)
		default:
			s.refused([]renewal{r}, verdict.Err)
		}
	}
	return barred, nil
}

// refused deals with shares that could not be renewed. If their server will not have them, the next step moves them.
// A server that does not answer, or that reserves coins for unused receipts, is asked again for as long as a set binds it.
func (s step) refused(renewals []renewal, err error) {
	server, failed, moving := renewals[0].Deal.Server, 0, 0
	passing := errors.Is(err, placement.ErrSilent) || errors.Is(err, placement.ErrCoins)
	for _, r := range renewals {
		switch {
		case s.Good(*r.Deal) && placement.ServerAtFault(err):
			// It was only to be merged, and is as safe where it is.
		case r.InPlace || !placement.ServerAtFault(err) || passing && !r.Deal.Status.Ended():
			failed++
		default:
			s.pass.NoteRefusal(r.ShareID)
			moving++
		}
	}
	if failed > 0 {
		s.pass.Fail(fmt.Errorf("renew %s with server %s: %w", human.Plural(failed, "share"), server, err))
	}
	if moving > 0 {
		s.client.Noticef("Server %s does not renew %s, to be stored anew: %v.", server, human.Plural(moving, "share"), err)
	}
}
