package netconf

import (
	"context"
	"errors"

	"github.com/yangbridge/yangbridge/adapters/netconf/internal/framing"
	"github.com/yangbridge/yangbridge/adapters/netconf/internal/login"
	"github.com/yangbridge/yangbridge/adapters/netconf/internal/session"
)

// dialFunc makes the transport for one session.
type dialFunc func(context.Context) (session.Transport, error)

func (c *Config) dialer() (dialFunc, error) {
	if custom := c.Dial; custom != nil {
		return func(ctx context.Context) (session.Transport, error) { return custom(ctx) }, nil
	}
	if c.Address == "" {
		return nil, errors.New("there is no address")
	}
	ssh, err := login.New(login.Config{
		Address: c.Address, Username: c.Username, Password: c.Password, KeyFile: c.KeyFile, KeyPassphrase: c.KeyPassphrase,
		AgentSocket: c.AgentSocket, KnownHosts: c.KnownHosts, HostKey: c.HostKey, LegacyAlgorithms: c.LegacyAlgorithms, Timeout: c.Timeout,
	})
	return func(ctx context.Context) (session.Transport, error) {
		stream, err := ssh.Dial(ctx)
		if err != nil {
			return nil, err
		}
		return framing.NewStream(stream), nil
	}, err
}
