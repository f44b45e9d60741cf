package netconf

import (
	"cmp"
	"errors"

	"github.com/yangbridge/yangbridge/adapters/netconf/internal/jump"
	"github.com/yangbridge/yangbridge/adapters/netconf/internal/login"
)

// JumpHost is an SSH server that forwards connections to devices. The Devices that
// have it as their Via share its connections, which close when the last has stopped.
type JumpHost struct{ host *jump.Host }

// NewJumpHost checks how to log in. Errors call the host by its name. Of c, it
// takes Address, whose port is 22 by default, the fields for SSH, Timeout and Via.
func NewJumpHost(name string, c Config) (*JumpHost, error) {
	switch {
	case c.Address == "":
		return nil, errNoAddress
	case c.TLS != nil || c.Caller != nil || c.Dial != nil:
		return nil, errors.New("a jump host is dialled over SSH")
	case c.Timeout < 0:
		return nil, errors.New("timeout cannot be negative")
	}
	c.Address, c.Timeout = withPort(c.Address, shellPort), cmp.Or(c.Timeout, defaultTimeout)
	dialer, err := login.New(c.sshLogin())
	if err != nil {
		return nil, err
	}
	host := &jump.Host{Name: name, Address: c.Address, Dialer: dialer, Timeout: c.Timeout}
	if c.Via != nil {
		host.Via = c.Via.host
	}
	return &JumpHost{host}, nil
}
