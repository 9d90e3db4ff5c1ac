package main

import (
	"cmp"
	"encoding/json"
	"fmt"
	"runtime"
	"runtime/debug"

	"github.com/cosmos/cosmos-sdk/client"
	"github.com/cosmos/cosmos-sdk/client/flags"
	"github.com/cosmos/cosmos-sdk/version"
	"github.com/spf13/cobra"
)

// The Makefile stamps the version and the commit. A plain `go build` has only what the toolchain recorded.
func init() {
	version.Name, version.AppName = "cumulus", "cumulusd"
	build, ok := debug.ReadBuildInfo()
	if !ok {
		return
	}
	version.Version = cmp.Or(version.Version, build.Main.Version)
	for _, setting := range build.Settings {
		if setting.Key == "vcs.revision" {
			version.Commit = cmp.Or(version.Commit, setting.Value)
		}
	}
}

func versionCommand() *cobra.Command {
	var long bool
	cmd := &cobra.Command{
		Use:     "version",
		Short:   "Print the version and the commit it was built from",
		Example: "  cumulusd version --output json",
		Args:    cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			if long {
				text, err := json.Marshal(version.NewInfo())
				if err != nil {
					return err
				}
				return client.GetClientContextFromCmd(cmd).PrintRaw(text)
			}
			info := struct {
				Version string `json:"version"`
				Commit  string `json:"commit"`
				SDK     string `json:"cosmos_sdk_version"`
				Go      string `json:"go"`
			}{version.Version, cmp.Or(version.Commit, "unknown"), version.NewInfo().CosmosSdkVersion, runtime.Version()}
			if client.GetClientContextFromCmd(cmd).OutputFormat == flags.OutputFormatJSON {
				return json.NewEncoder(cmd.OutOrStdout()).Encode(info)
			}
			_, err := fmt.Fprintf(cmd.OutOrStdout(), "cumulusd %s (commit %s, Cosmos SDK %s, %s)\n", info.Version, info.Commit, info.SDK, info.Go)
			return err
		},
	}
	cmd.Flags().BoolVar(&long, "long", false, "also list the build tags and every dependency")
	cmd.Flags().StringP(flags.FlagOutput, "o", flags.OutputFormatText, "output format (text|json)")
	return cmd
}
