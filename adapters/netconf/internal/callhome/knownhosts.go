package callhome

import (
	"bytes"
	"crypto/ed25519"
	"errors"
	"io/fs"
	"net"
	"os"
	"slices"
	"sync"

	"golang.org/x/crypto/ssh"
	"golang.org/x/crypto/ssh/knownhosts"

	"github.com/yangbridge/yangbridge/adapters/netconf/internal/login"
)

// knownHosts reads a known_hosts file the other way round, from a key to its hosts.
// It looks at the file for each call, so that a device can be added without a reload.
type knownHosts struct {
	path    string
	callers []*Caller

	mu      sync.Mutex
	content []byte
	// check is nil before the file has been read. byKey is by the keys' wire format.
	check ssh.HostKeyCallback
	byKey map[string][]*Caller
}

// find returns the callers for which the file accepts a key.
func (k *knownHosts) find(shown ssh.PublicKey) (found []*Caller, err error) {
	k.mu.Lock()
	defer k.mu.Unlock()
	err = k.read()
	if errors.Is(err, fs.ErrNotExist) {
		return nil, nil
	}
	if err != nil {
		return nil, err
	}
	key := login.BareKey(shown)
	for _, c := range k.byKey[string(key.Marshal())] {
		if k.accepts(c.Hosts, key) {
			found = append(found, c)
		}
	}
	certificate, ok := shown.(*ssh.Certificate)
	if !ok || len(found) > 0 {
		return found, nil
	}
	for _, c := range k.callers {
		// A certificate that names no host is valid for all, and so tells no callers apart.
		named := slices.ContainsFunc(c.Hosts, func(address string) bool {
			host, _, _ := net.SplitHostPort(address)
			return slices.Contains(certificate.ValidPrincipals, host)
		})
		if named && k.accepts(c.Hosts, shown) {
			found = append(found, c)
		}
	}
	return found, nil
}

func (k *knownHosts) accepts(hosts []string, key ssh.PublicKey) bool {
	return slices.ContainsFunc(hosts, func(host string) bool { return k.check(host, new(net.TCPAddr), key) == nil })
}

func (k *knownHosts) read() error {
	content, err := os.ReadFile(k.path)
	if err != nil || k.check != nil && bytes.Equal(content, k.content) {
		return err
	}
	check, err := knownhosts.New(k.path)
	if err != nil {
		return err
	}
	// The library lists a host's keys only in its error for another key.
	nobody, err := ssh.NewPublicKey(make(ed25519.PublicKey, ed25519.PublicKeySize))
	if err != nil {
		return err
	}
	k.content, k.check, k.byKey = content, check, map[string][]*Caller{}
	for _, c := range k.callers {
		for _, host := range c.Hosts {
			mismatch, ok := errors.AsType[*knownhosts.KeyError](check(host, new(net.TCPAddr), nobody))
			if !ok {
				continue
			}
			for _, known := range mismatch.Want {
				if wire := string(known.Key.Marshal()); !slices.Contains(k.byKey[wire], c) {
					k.byKey[wire] = append(k.byKey[wire], c)
				}
			}
		}
	}
	return nil
}
