package login

import (
	"context"
	"errors"
	"fmt"
	"net"
	"os"
	"slices"

	"golang.org/x/crypto/ssh"
	"golang.org/x/crypto/ssh/agent"
)

// method is a way to log in, with its name in RFC 4252 or RFC 4256.
type method struct {
	name string
	ssh.AuthMethod
}

type methodList []method

// next is an ssh.ClientAuthCallback. It returns nil when no method is left.
func (l methodList) next(state *ssh.ClientAuthContext) (ssh.AuthMethod, error) {
	for _, m := range l {
		if slices.Contains(state.AllowedMethods, m.name) && !slices.Contains(state.TriedMethods, m.name) {
			return m.AuthMethod, nil
		}
	}
	return nil, nil
}

// methods returns the ways to log in, keys first. The agent stays connected
// until release, since it does the signing.
func (c *Config) methods(ctx context.Context) (methods methodList, release func(), err error) {
	signers, err := c.fileSigners()
	if err != nil {
		return nil, nil, err
	}
	release = func() {}
	if c.AgentSocket != "" {
		conn, err := new(net.Dialer).DialContext(ctx, "unix", c.AgentSocket)
		if err != nil {
			return nil, nil, fmt.Errorf("agent-socket: %w", err)
		}
		stop := context.AfterFunc(ctx, func() { conn.Close() })
		release = func() { stop(); conn.Close() }
		held, err := agent.NewClient(conn).Signers()
		if err != nil {
			release()
			return nil, nil, fmt.Errorf("agent-socket: %w", err)
		}
		signers = append(signers, held...)
	}
	if len(signers) > 0 {
		methods = append(methods, method{"publickey", ssh.PublicKeys(signers...)})
	}
	if c.Password != "" {
		methods = append(methods, method{"password", ssh.Password(c.Password)}, method{"keyboard-interactive", ssh.KeyboardInteractive(c.answer)})
	}
	return methods, release, nil
}

// answer gives the password only to prompts that hide what is typed.
func (c *Config) answer(_, _ string, questions []string, echoed []bool) ([]string, error) {
	answers := make([]string, len(questions))
	for i := range answers {
		answers[i] = c.Password
		if echoed[i] {
			answers[i] = c.Username
		}
	}
	return answers, nil
}

func (c *Config) fileSigners() ([]ssh.Signer, error) {
	if c.KeyFile == "" {
		return nil, nil
	}
	pem, err := os.ReadFile(c.KeyFile)
	if err != nil {
		return nil, fmt.Errorf("key-file: %w", err)
	}
	signer, err := ssh.ParsePrivateKey(pem)
	if _, locked := errors.AsType[*ssh.PassphraseMissingError](err); locked {
		if c.KeyPassphrase == "" {
			return nil, fmt.Errorf("key-file %s is encrypted: set key-passphrase", c.KeyFile)
		}
		signer, err = ssh.ParsePrivateKeyWithPassphrase(pem, []byte(c.KeyPassphrase))
	}
	if err != nil {
		return nil, fmt.Errorf("key-file %s: %w", c.KeyFile, err)
	}
	return []ssh.Signer{signer}, nil
}
