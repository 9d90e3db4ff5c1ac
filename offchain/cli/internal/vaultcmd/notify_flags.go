package vaultcmd

import (
	"errors"
	"fmt"
	"os"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/cumulusnet/cumulus/offchain/cli/internal/command"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/alert"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/wiring"
)

// notifyOptions are the flags that ask for alerts.
type notifyOptions struct {
	urls, commands []string
	expectEvery    command.DurationValue
}

func (o *notifyOptions) addTo(cmd *cobra.Command) {
	set := cmd.Flags()
	set.StringArrayVar(&o.urls, "notify", nil, "`URL` to which alerts are posted as JSON, or @FILE with that URL in it (may be repeated)")
	set.StringArrayVar(&o.commands, "notify-command", nil, "shell `command` to run for each alert, which is in $CUMULUS_ALERT_TEXT and on its input (may be repeated)")
	set.Var(&o.expectEvery, "expect-every", "alert when nothing has been written for this long, such as 26h")
}

// notifier returns nil if no flag names a receiver.
func (o *notifyOptions) notifier(s *session, v *wiring.Vault, recovery time.Duration) (*alert.Notifier, error) {
	config := alert.Config{Dir: v.Dir, Vault: v.Client.Account(), ChainID: v.Config.ChainID, Recovery: recovery}
	for _, address := range o.urls {
		receiver, err := s.webhook(address)
		if err != nil {
			return nil, fmt.Errorf("--notify: %w", err)
		}
		config.Receivers = append(config.Receivers, receiver)
	}
	for _, line := range o.commands {
		receiver, err := alert.Command(line)
		if err != nil {
			return nil, fmt.Errorf("--notify-command: %w", err)
		}
		config.Receivers = append(config.Receivers, receiver)
	}
	if len(config.Receivers) > 0 {
		return alert.New(config), nil
	} else if o.expectEvery.Duration > 0 {
		return nil, errors.New("--expect-every has nobody to tell: pass --notify or --notify-command too")
	}
	return nil, nil
}

// webhook reads a URL, or @FILE. A file keeps a secret in the URL from the other users of the machine, who can see command lines.
func (s *session) webhook(address string) (alert.Receiver, error) {
	if name, isFile := strings.CutPrefix(address, "@"); isFile {
		path, err := s.Path(name, ".")
		if err != nil {
			return nil, err
		}
		content, err := os.ReadFile(path)
		if err != nil {
			return nil, err
		}
		address = strings.TrimPrefix(string(content), "\ufeff")
	}
	return alert.Webhook(address)
}

func (s *session) sendTestAlert(v *wiring.Vault, options *notifyOptions) error {
	notifier, err := options.notifier(s, v, 0)
	if err != nil {
		return err
	} else if notifier == nil {
		return errors.New("--notify-test has nobody to tell: pass --notify or --notify-command too")
	}
	if err := notifier.SendTest(s.ctx); err != nil {
		return err
	}
	return s.print(map[string]int{"receivers": len(options.urls) + len(options.commands)}, "Every receiver took a test alert.")
}
