package localnet

import (
	"fmt"
	"net"
	"strconv"
)

// Offsets from the base port. The first three lead to the same service of a running validator.
const (
	portRPC = iota
	portGRPC
	portREST
	portChannel
	portServerMetrics
	portAuditorMetrics
)

// Validator i has four ports from firstValidatorPort + 4i: RPC, gRPC and REST as above, then P2P.
const (
	firstValidatorPort = 10
	portP2P            = 3
	portsPerValidator  = 4
)

// Each server but the first has two ports after the validators': its channel, then its metrics.
const portsPerServer = 2

// extraServerPort is the offset of the channel of server i, where the first server is 0 and i is not.
func (s settings) extraServerPort(i int) int {
	return firstValidatorPort + portsPerValidator*s.Validators + portsPerServer*(i-1)
}

func (s settings) address(offset int) string {
	return net.JoinHostPort("127.0.0.1", strconv.Itoa(s.BasePort+offset))
}

func (s settings) validatorAddress(i, offset int) string {
	return s.address(firstValidatorPort + portsPerValidator*i + offset)
}

// validatorAddresses lists one service's address on every validator.
func (s settings) validatorAddresses(scheme string, offset int) []string {
	addresses := make([]string, s.Validators)
	for i := range addresses {
		addresses[i] = scheme + s.validatorAddress(i, offset)
	}
	return addresses
}

// checkPorts fails if a port that this run needs is taken. A daemon left to the user may be running already.
func (n *network) checkPorts() error {
	addresses := []string{n.address(portRPC), n.address(portGRPC), n.address(portREST)}
	for _, d := range n.daemons() {
		if !n.skip[d.role] {
			addresses = append(addresses, d.listeners()...)
		}
	}
	for offset := range portsPerValidator {
		addresses = append(addresses, n.validatorAddresses("", offset)...)
	}
	hint := "stop what uses it, or choose another --base-port"
	if n.Created {
		hint = "this network was made with these ports, so stop what uses it"
	}
	for _, address := range addresses {
		listener, err := net.Listen("tcp", address)
		if err != nil {
			return fmt.Errorf("%w; %s", err, hint)
		}
		if err := listener.Close(); err != nil {
			return err
		}
	}
	return nil
}
