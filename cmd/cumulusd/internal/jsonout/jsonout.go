// Package jsonout makes those of the SDK's commands that print only text honor --output json.
package jsonout

import (
	"encoding/json"
	"errors"
	"io"
	"os"
	"strings"

	"github.com/cosmos/cosmos-sdk/client"
	"github.com/cosmos/cosmos-sdk/client/flags"
	"github.com/spf13/cobra"
)

// Honor wraps those commands under root. Only the flag counts: with output = "json" in client.toml,
// $(cumulusd comet show-node-id) is still an id.
func Honor(root *cobra.Command) error {
	for path, read := range readers {
		cmd, rest, err := root.Find(strings.Fields(path))
		if err != nil || len(rest) > 0 || cmd.RunE == nil {
			return errors.New("there is no command " + path)
		}
		run := cmd.RunE
		cmd.RunE = func(cmd *cobra.Command, args []string) error {
			if output := cmd.Flag(flags.FlagOutput); !output.Changed || output.Value.String() != flags.OutputFormatJSON {
				return run(cmd, args)
			}
			text, err := capture(cmd, func() error { return run(cmd, args) })
			if err != nil && text == "" {
				return err
			}
			return errors.Join(err, json.NewEncoder(cmd.OutOrStdout()).Encode(read(strings.TrimSpace(text))))
		}
	}
	return nil
}

// capture returns what run prints, in any of the three ways that the SDK has.
func capture(cmd *cobra.Command, run func() error) (string, error) {
	reader, writer, err := os.Pipe()
	if err != nil {
		return "", err
	}
	var text strings.Builder
	copied := make(chan error)
	go func() {
		_, err := io.Copy(&text, reader)
		copied <- errors.Join(err, reader.Close())
	}()
	out, stdout := cmd.OutOrStdout(), os.Stdout
	defer func() {
		cmd.SetOut(out)
		os.Stdout = stdout
	}()
	cmd.SetOut(writer)
	os.Stdout = writer
	if err = client.SetCmdClientContext(cmd, client.GetClientContextFromCmd(cmd).WithOutput(writer)); err == nil {
		err = run()
	}
	err = errors.Join(err, writer.Close())
	err = errors.Join(err, <-copied)
	return text.String(), err
}
