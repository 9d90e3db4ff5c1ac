package vaultcmd

import (
	"fmt"

	"github.com/cumulusnet/cumulus/internal/human"
	"github.com/cumulusnet/cumulus/offchain/vault"
)

// excludeArgument is a pattern, or the path of a file of patterns.
type excludeArgument struct {
	text   string
	isFile bool
}

// excludeValue is --exclude or --exclude-from. Both add to one list, because the order of patterns matters.
type excludeValue struct {
	list   *[]excludeArgument
	isFile bool
}

func (v excludeValue) Set(text string) error {
	*v.list = append(*v.list, excludeArgument{text, v.isFile})
	return nil
}

func (v excludeValue) Type() string {
	if v.isFile {
		return "FILE"
	}
	return "PATTERN"
}

func (excludeValue) String() string { return "" }

// excludePatterns returns all patterns, in the order of the command line.
func (s *session) excludePatterns(arguments []excludeArgument) (patterns []string, err error) {
	for _, argument := range arguments {
		if !argument.isFile {
			patterns = append(patterns, argument.text)
			continue
		}
		var read []string
		path, err := s.Path(argument.text, "")
		if err == nil {
			read, err = vault.ReadExcludeFile(path)
		}
		if err != nil {
			return nil, fmt.Errorf("--exclude-from: %w", err)
		}
		patterns = append(patterns, read...)
	}
	return patterns, nil
}

// deleteLimitValue is --max-delete. Its limit is nil if the flag is not given.
type deleteLimitValue struct {
	text  string
	limit *vault.DeleteLimit
}

func (v *deleteLimitValue) Set(text string) (err error) {
	v.text, v.limit = text, new(vault.DeleteLimit)
	v.limit.Paths, v.limit.Percent, err = human.CountOrPercent(text)
	return err
}

func (*deleteLimitValue) Type() string { return "N|N%" }

func (v *deleteLimitValue) String() string { return v.text }
