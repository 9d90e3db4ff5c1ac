package vaultcmd

import (
	"math"

	"github.com/dustin/go-humanize"
	"github.com/spf13/cobra"

	"github.com/cumulusnet/cumulus/internal/human"
	"github.com/cumulusnet/cumulus/offchain/cli/internal/command"
	"github.com/cumulusnet/cumulus/offchain/internal/link"
)

const bwlimitFlag = "bwlimit"

// throttled gives a command that moves shares its --bwlimit.
func throttled(cmd *cobra.Command) *cobra.Command {
	cmd.Flags().Var(new(rateValue), bwlimitFlag, "most to send to all servers together, and most to fetch from them, such as 2MB/s or 20Mbit/s")
	return cmd
}

// rateValue is a flag in bytes a second, where 0 is no limit.
type rateValue int64

func (*rateValue) Type() string { return "rate" }

func (r *rateValue) String() string {
	if *r == 0 {
		return ""
	}
	return humanize.Bytes(uint64(*r)) + "/s"
}

func (r *rateValue) Set(text string) error {
	rate, err := human.Rate(text)
	if err != nil {
		return err
	}
	*r = rateValue(min(rate, math.MaxInt64))
	return link.CheckRate(int64(*r))
}

// bandwidthLimit is 0 if the command has none.
func (s *session) bandwidthLimit() int64 {
	if flag := s.Cmd.Flag(bwlimitFlag); flag != nil {
		if rate, ok := flag.Value.(*rateValue); ok {
			return int64(*rate)
		}
	}
	return 0
}

// timeAtLimit is the row of a quote that says how long so many bytes take at --bwlimit. There is none without a limit.
func (s *session) timeAtLimit(sent int64) [][]string {
	limit := s.bandwidthLimit()
	if limit == 0 || sent == 0 {
		return nil
	}
	return [][]string{{"Time", "up to about " + command.FormatSeconds(float64(sent)/float64(limit)) + " at the limit of " + new(rateValue(limit)).String()}}
}
