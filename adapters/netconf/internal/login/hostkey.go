package login

import (
	"encoding/base64"
	"errors"
	"fmt"
	"io/fs"
	"net"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"golang.org/x/crypto/ssh"
	"golang.org/x/crypto/ssh/knownhosts"
)

type hostKeyError struct {
	text, keyType string
	// tryOthers says that a key of another type may be the trusted one.
	tryOthers bool
}

func (e *hostKeyError) Error() string { return e.text }

func checkFingerprint(fingerprint string) error {
	digest, ok := strings.CutPrefix(fingerprint, "SHA256:")
	raw, err := base64.RawStdEncoding.DecodeString(strings.TrimRight(digest, "="))
	if fingerprint != "" && (!ok || err != nil || len(raw) != 32) {
		return errors.New(`host-key is not a fingerprint as "ssh-keygen -l" prints it: SHA256: and 43 characters`)
	}
	return nil
}

// BareKey returns the key in a certificate, and any other key as it is.
func BareKey(shown ssh.PublicKey) ssh.PublicKey {
	if certificate, ok := shown.(*ssh.Certificate); ok {
		return certificate.Key
	}
	return shown
}

// Trusts returns the fingerprint of the device's key, or else the file that has the key.
func (d *Dialer) Trusts() (fingerprint, knownHosts string) {
	if d.config.HostKey != "" {
		return strings.TrimRight(d.config.HostKey, "="), ""
	}
	file, _ := d.config.knownHosts() // With no home directory, there is no file that could have a key.
	return "", file
}

func (c *Config) knownHosts() (string, error) {
	if c.KnownHosts != "" {
		return c.KnownHosts, nil
	}
	home, err := os.UserHomeDir()
	if err != nil {
		return "", err
	}
	return filepath.Join(home, ".ssh", "known_hosts"), nil
}

// verify checks the key that was shown for a host and port.
func (d *Dialer) verify(host string, shown ssh.PublicKey) error {
	key := BareKey(shown)
	keyType, fingerprint := key.Type(), ssh.FingerprintSHA256(key)
	var err error
	switch want := strings.TrimRight(d.config.HostKey, "="); want {
	case "":
		err = d.config.lookUp(host, shown, key)
	case fingerprint:
	default:
		err = &hostKeyError{keyType: keyType, tryOthers: true, text: fmt.Sprintf(
			"the host key has changed: it is %s %s, and host-key is %s; if the device has a new key, set host-key to the new fingerprint",
			keyType, fingerprint, want)}
	}
	if err == nil {
		d.keyType.Store(&keyType)
	}
	return err
}

// lookUp accepts what was shown, which may be a certificate, or the key in it.
func (c *Config) lookUp(host string, shown, key ssh.PublicKey) error {
	file, err := c.knownHosts()
	if err != nil {
		return fmt.Errorf("the host key %s is unknown: set host-key to that, or set known-hosts (%w)", ssh.FingerprintSHA256(key), err)
	}
	// The library wants an address, and uses it only where there is no host.
	remote := new(net.TCPAddr)
	check, err := knownhosts.New(file)
	if errors.Is(err, fs.ErrNotExist) {
		check, err = knownhosts.New()
	}
	if err != nil {
		return fmt.Errorf("known-hosts: %w", err)
	}
	if check(host, remote, shown) == nil {
		return nil
	}
	err = check(host, remote, key)
	if err == nil {
		return nil
	}
	found := key.Type() + " " + ssh.FingerprintSHA256(key)
	line := knownhosts.Line([]string{host}, key)
	refusal := &hostKeyError{keyType: key.Type()}
	switch mismatch, ok := errors.AsType[*knownhosts.KeyError](err); {
	case !ok:
		refusal.text = fmt.Sprintf("the host key %s is refused by %s: %v", found, file, err)
	case len(mismatch.Want) == 0:
		refusal.text = fmt.Sprintf("the host key %s is unknown; if it is the device's, set host-key to that fingerprint or add this line to %s: %s", found, file, line)
	default:
		same := slices.IndexFunc(mismatch.Want, func(k knownhosts.KnownKey) bool { return k.Key.Type() == key.Type() })
		known := mismatch.Want[max(same, 0)]
		refusal.tryOthers = same < 0
		refusal.text = fmt.Sprintf("the host key has changed: it is %s, and %s:%d has %s; if the device has a new key, replace that line with: %s",
			found, file, known.Line, ssh.FingerprintSHA256(known.Key), line)
	}
	return refusal
}
