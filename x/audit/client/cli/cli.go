// Package cli has the commands `tx audit` and `query audit`.
package cli

import "github.com/spf13/cobra"

// TxCommand returns `tx audit`.
func TxCommand() *cobra.Command { return &cobra.Command{Use: "audit"} }

// QueryCommand returns `query audit`.
func QueryCommand() *cobra.Command { return &cobra.Command{Use: "audit"} }
