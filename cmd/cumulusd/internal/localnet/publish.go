package localnet

import (
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"text/tabwriter"

	"github.com/cosmos/cosmos-sdk/client/flags"

	"github.com/cumulusnet/cumulus/app"
)

const infoFile = "localnet.json"

// info is the content of localnet.json. Scripts rely on its names.
type info struct {
	ChainID   string            `json:"chain_id"`
	Denom     string            `json:"denom"`
	RPC       string            `json:"rpc"`
	GRPC      string            `json:"grpc"`
	REST      string            `json:"rest"`
	Nodes     []string          `json:"nodes"` // each validator's own RPC address
	Addresses map[string]string `json:"addresses"`
	Metrics   map[string]string `json:"metrics"`
	PIDs      struct {
		Server     int   `json:"server"` // 0 for a daemon that was not started
		Auditor    int   `json:"auditor"`
		Validators []int `json:"validators"`
	} `json:"pids"`
	Servers []serverInfo `json:"servers"`
}

type serverInfo struct {
	Address string `json:"address"`
	Home    string `json:"home"`
	PID     int    `json:"pid"`
}

// pid is 0 for a child that is not running.
func (n *network) pid(name string) int {
	for _, c := range n.children {
		if c.name == name && !c.exited() {
			return c.cmd.Process.Pid
		}
	}
	return 0
}

// publish writes localnet.json and tells the user where everything is.
func (n *network) publish() error {
	i := info{
		ChainID:   chainID,
		Denom:     app.Denom,
		RPC:       "tcp://" + n.address(portRPC),
		GRPC:      n.address(portGRPC),
		REST:      "http://" + n.address(portREST),
		Nodes:     n.validatorAddresses("tcp://", portRPC),
		Addresses: make(map[string]string),
		Metrics:   make(map[string]string),
	}
	for _, party := range n.parties() {
		address, err := n.partyAddress(party)
		if err != nil {
			return err
		}
		i.Addresses[party.name] = address
		if party.metrics != "" {
			i.Metrics[party.name] = "http://" + party.metrics
		}
		if party.role == roleServer {
			i.Servers = append(i.Servers, serverInfo{Address: address, Home: n.home(party.name), PID: n.pid(party.name)})
		}
	}
	i.PIDs.Server, i.PIDs.Auditor = n.pid(roleServer), n.pid(roleAuditor)
	for v := range n.Validators {
		i.PIDs.Validators = append(i.PIDs.Validators, n.pid(validatorName(v)))
	}
	if err := writeJSON(filepath.Join(n.dir, infoFile), i); err != nil {
		return err
	}
	if n.client.OutputFormat == flags.OutputFormatJSON {
		return json.NewEncoder(os.Stdout).Encode(i)
	}
	return n.describe(i)
}

func (n *network) describe(i info) error {
	w := tabwriter.NewWriter(os.Stdout, 0, 0, 2, ' ', 0)
	fmt.Fprintf(w, "The network %s is up. Ctrl-C stops it.\n\n", i.ChainID)
	fmt.Fprintf(w, "  Dashboard\t%s/dashboard/\n  OpenAPI\t%[1]s/swagger/\n  REST\t%[1]s\n", i.REST)
	fmt.Fprintf(w, "  gRPC\t%s\n  RPC\t%s\n  Validators\t%d\n  Logs\t%s\n", i.GRPC, i.RPC, n.Validators, filepath.Join(n.dir, "logs"))
	for _, party := range n.parties() {
		fmt.Fprintf(w, "  %s\t%s\n", party.name, i.Addresses[party.name])
	}
	fmt.Fprintln(w, "\nIn another terminal:")
	for _, d := range n.daemons() {
		if n.skip[d.role] {
			fmt.Fprintf(w, "  cumulusd %s start --home %s\n", d.role, shellWord(n.home(d.name)))
		}
	}
	fmt.Fprintf(w, "  cumulusd owner put FILE --home %s\n", shellWord(n.home(roleOwner)))
	return w.Flush()
}

// shellWord quotes a path if a shell would not take it as one plain word.
func shellWord(path string) string {
	if !strings.ContainsAny(path, " \t\n'\"$`&|;<>()*?[]{}#~!") {
		return path
	}
	return "'" + strings.ReplaceAll(path, "'", `'\''`) + "'"
}

func (n *network) unpublish() error {
	if err := os.Remove(filepath.Join(n.dir, infoFile)); !errors.Is(err, fs.ErrNotExist) {
		return err
	}
	return nil
}
