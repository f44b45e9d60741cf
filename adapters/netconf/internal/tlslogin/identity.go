package tlslogin

import (
	"crypto/sha256"
	"crypto/tls"
	"crypto/x509"
	"encoding/base64"
	"encoding/hex"
	"errors"
	"fmt"
	"slices"
	"strings"
)

// ErrUntrusted marks a certificate that does not prove the device's identity.
var ErrUntrusted = errors.New("the device's certificate is not trusted")

type digest [sha256.Size]byte

// parseFingerprint takes it as OpenSSH spells one, or as OpenSSL does.
func parseFingerprint(text string) (*digest, error) {
	text = strings.TrimPrefix(text, "SHA256:")
	raw, err := hex.DecodeString(strings.ReplaceAll(text, ":", ""))
	if err != nil {
		raw, err = base64.RawStdEncoding.DecodeString(strings.TrimRight(text, "="))
	}
	if err != nil || len(raw) != sha256.Size {
		return nil, errors.New(`host-key is not the fingerprint of a certificate: SHA256: and 43 characters, or as "openssl x509 -fingerprint -sha256" prints it`)
	}
	return (*digest)(raw), nil
}

// Certificate is one that a device has shown.
type Certificate struct {
	leaf   *x509.Certificate
	digest digest
}

// Shown prepares a certificate for many calls of Claims.
func Shown(leaf *x509.Certificate) Certificate { return Certificate{leaf, sha256.Sum256(leaf.Raw)} }

// Fingerprint is spelled as for host-key.
func (c Certificate) Fingerprint() string {
	return "SHA256:" + base64.RawStdEncoding.EncodeToString(c.digest[:])
}

// Names returns those that the certificate is for. As in RFC 6125, the common name
// counts only where there is no other, which is so on many devices.
func (c Certificate) Names() []string {
	names := slices.Clone(c.leaf.DNSNames)
	for _, ip := range c.leaf.IPAddresses {
		names = append(names, ip.String())
	}
	if len(names) == 0 && len(c.leaf.URIs) == 0 {
		return []string{c.leaf.Subject.CommonName}
	}
	return names
}

func (c Certificate) isFor(name string) bool {
	if len(c.leaf.DNSNames)+len(c.leaf.IPAddresses)+len(c.leaf.URIs) == 0 {
		return strings.EqualFold(c.leaf.Subject.CommonName, name)
	}
	return c.leaf.VerifyHostname(name) == nil
}

// Claims reports whether a certificate purports to be the device's.
func (d *Dialer) Claims(c Certificate) bool {
	if d.pinned != nil {
		return *d.pinned == c.digest
	}
	return c.isFor(d.name)
}

// Pinned reports whether the device is known by its fingerprint.
func (d *Dialer) Pinned() bool { return d.pinned != nil }

// verify also runs the checks that the settings bring along.
func (d *Dialer) verify(settings *tls.Config, state tls.ConnectionState) error {
	shown := Shown(state.PeerCertificates[0])
	switch {
	case d.Claims(shown):
	case d.Pinned():
		return fmt.Errorf("%w: it is %s, which is not host-key; if the device has a new one, set host-key to that", ErrUntrusted, shown.Fingerprint())
	default:
		return fmt.Errorf("%w: it is for %.200q, not %s; if it is the device's, set tls.server-name, or set host-key to %s", ErrUntrusted, shown.Names(), d.name, shown.Fingerprint())
	}
	if !d.Pinned() || settings.RootCAs != nil {
		options := x509.VerifyOptions{Roots: settings.RootCAs, Intermediates: x509.NewCertPool()}
		for _, c := range state.PeerCertificates[1:] {
			options.Intermediates.AddCert(c)
		}
		var err error
		state.VerifiedChains, err = shown.leaf.Verify(options)
		if err != nil {
			return fmt.Errorf("%w: %w; check tls.ca, or put host-key %s in its place", ErrUntrusted, err, shown.Fingerprint())
		}
	}
	if settings.VerifyPeerCertificate != nil {
		var raw [][]byte
		for _, c := range state.PeerCertificates {
			raw = append(raw, c.Raw)
		}
		if err := settings.VerifyPeerCertificate(raw, state.VerifiedChains); err != nil {
			return err
		}
	}
	if settings.VerifyConnection != nil {
		return settings.VerifyConnection(state)
	}
	return nil
}
