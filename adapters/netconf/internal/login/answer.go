package login

import (
	"context"
	"errors"
	"fmt"
	"net"
	"slices"
	"strings"
	"time"

	"golang.org/x/crypto/ssh"
)

// Offer is what a handshake must settle before the server has shown who it is.
type Offer struct {
	// Username is a guess, and Certain says that no expected server has another.
	Username string
	Certain  bool
	// LegacyAlgorithms are those of all the servers that are expected.
	LegacyAlgorithms []string
	// LastKeyTypes are the types of host key to ask for after all others, in order.
	LastKeyTypes []string
	Timeout      time.Duration
}

// ErrCallAgain ends a call for which the wrong user was guessed, if that cannot be made good.
var ErrCallAgain = errors.New("the callers have several usernames, and this one has only ECDH key exchanges, which leave no way to choose in time: its next call gets its own")

var errOtherUser = errors.New("it has another username")

// Username is that of the login.
func (d *Dialer) Username() string { return d.config.Username }

// LegacyAlgorithms are those that the device may use.
func (d *Dialer) LegacyAlgorithms() []string { return d.config.LegacyAlgorithms }

// answer is one login to a server that has called.
type answer struct {
	conn     *watchedConn
	recorder *recorder
	identify func(ssh.PublicKey) (*Dialer, error)
	username string
	// dialer and key are set once the server has proved the key, and methods once it asks for a login.
	dialer  *Dialer
	key     ssh.PublicKey
	methods methodList
	release func()
}

// Answer logs in to a server that has made the connection. identify gets the host key
// that the server has proved to hold, and says how to log in. Until it has, neither a
// username nor a secret is sent. The context bounds only the login, and the caller
// closes tcp after an error.
func Answer(ctx context.Context, tcp net.Conn, offer Offer, identify func(ssh.PublicKey) (*Dialer, error)) (*Shared, error) {
	a := &answer{conn: watch(tcp, offer.Timeout), identify: identify, username: offer.Username, release: func() {}}
	a.recorder = record(a.conn)
	defer func() { a.release() }()
	defer context.AfterFunc(ctx, func() { tcp.Close() })()
	algorithms, err := offer.algorithms()
	if err != nil {
		return nil, err
	}
	config := &ssh.ClientConfig{
		Config: ssh.Config{KeyExchanges: algorithms.KeyExchanges, Ciphers: algorithms.Ciphers, MACs: algorithms.MACs, Rand: a.recorder.random},
		User:   a.username, HostKeyAlgorithms: algorithms.HostKeys, HostKeyCallback: a.checkKey,
		AuthCallback: func(state *ssh.ClientAuthContext) (ssh.AuthMethod, error) { return a.nextMethod(ctx, state) },
	}
	c, err := handshake(ctx, a.recorder, config)
	if errors.Is(err, errOtherUser) {
		a.username = a.dialer.Username()
		replay, random := a.recorder.replay()
		config.User, config.Rand = a.username, random
		c, err = handshake(ctx, replay, config)
	}
	if errors.Is(err, errDiverged) {
		return nil, ErrCallAgain
	}
	if err != nil {
		return nil, err
	}
	return share(c, a.dialer.config.Timeout), nil
}

func (o Offer) algorithms() (ssh.Algorithms, error) {
	all, err := chooseAlgorithms(o.LegacyAlgorithms)
	for _, keyType := range o.LastKeyTypes {
		all.HostKeys = slices.Concat(ofKeyType(all.HostKeys, keyType, false), ofKeyType(all.HostKeys, keyType, true))
	}
	if !o.Certain {
		// These take their randomness from the system alone, so they cannot be replayed.
		sound := ssh.SupportedAlgorithms().KeyExchanges
		ecdh := slices.DeleteFunc(slices.Clone(sound), func(name string) bool { return !strings.HasPrefix(name, "ecdh-") })
		all.KeyExchanges = slices.Concat(without(sound, ecdh), ecdh, without(all.KeyExchanges, sound))
	}
	return all, err
}

func without(a, b []string) []string {
	return slices.DeleteFunc(slices.Clone(a), func(name string) bool { return slices.Contains(b, name) })
}

func (a *answer) checkKey(_ string, _ net.Addr, key ssh.PublicKey) error {
	if a.dialer != nil {
		// This is the replay, or a later key exchange.
		if !slices.Equal(key.Marshal(), a.key.Marshal()) {
			return errors.New("the host key has changed within the connection")
		}
		return nil
	}
	dialer, err := a.identify(key)
	if err != nil {
		return err
	}
	a.dialer, a.key = dialer, key
	a.conn.timeout.Store(int64(dialer.config.Timeout))
	if dialer.Username() != a.username {
		return errOtherUser
	}
	a.recorder.stop()
	return nil
}

func (a *answer) nextMethod(ctx context.Context, state *ssh.ClientAuthContext) (ssh.AuthMethod, error) {
	if a.methods == nil {
		used := state.Algorithms
		old := common([]string{used.KeyExchange, used.HostKey, used.Read.Cipher, used.Read.MAC, used.Write.Cipher, used.Write.MAC}, legacyNames())
		if forbidden := without(old, a.dialer.config.LegacyAlgorithms); len(forbidden) > 0 {
			return nil, fmt.Errorf("the device has only old algorithms: add %s to legacy-algorithms", forbidden[0])
		}
		methods, release, err := a.dialer.config.methods(ctx)
		if err != nil {
			return nil, err
		}
		a.methods, a.release = methods, release
	}
	return a.methods.next(state)
}
