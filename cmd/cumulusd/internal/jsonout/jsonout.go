// Package jsonout makes those of the SDK's commands that print only text honor --output json, or refuse it.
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

// textOnly are the commands that print a script or a log, which is no result to put in JSON.
var textOnly = []string{
	"comet reset-state", "comet unsafe-reset-all", "completion bash", "completion fish", "completion powershell", "completion zsh",
}

// Honor wraps those commands under root.
func Honor(root *cobra.Command) error {
	for _, path := range textOnly {
		cmd, err := find(root, path)
		if err != nil {
			return err
		}
		cmd.PreRunE = refuse
	}
	for path, read := range readers {
		cmd, err := find(root, path)
		if err != nil {
			return err
		}
		run := cmd.RunE
		cmd.RunE = func(cmd *cobra.Command, args []string) error {
			if !wantsJSON(cmd) {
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

func find(root *cobra.Command, path string) (*cobra.Command, error) {
	cmd, rest, err := root.Find(strings.Fields(path))
	if err != nil || len(rest) > 0 || cmd.RunE == nil {
		return nil, errors.New("there is no command " + path)
	}
	return cmd, nil
}

// wantsJSON looks only at the flag: with output = "json" in client.toml, $(cumulusd comet show-node-id) is still an id.
func wantsJSON(cmd *cobra.Command) bool {
	output := cmd.Flag(flags.FlagOutput)
	return output.Changed && output.Value.String() == flags.OutputFormatJSON
}

func refuse(cmd *cobra.Command, _ []string) error {
	if wantsJSON(cmd) {
		return errors.New(cmd.CommandPath() + " prints only text; run it without --output json")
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
