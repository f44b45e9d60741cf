// Package tlslogin is the client's side of NETCONF over TLS (RFC 7589),
// whichever side has made the connection.
package tlslogin

import (
	"cmp"
	"context"
	"crypto/tls"
	"crypto/x509"
	"errors"
	"fmt"
	"io"
	"net"
)

// Config describes one device.
type Config struct {
	// Address has a port. Its host is the name to expect, unless TLS has a ServerName.
	Address string
	TLS     func() *tls.Config
	// Fingerprint, if set, is that of the device's certificate, and takes the place of its name.
	Fingerprint string
	Dial        func(ctx context.Context, address string) (net.Conn, error)
}

// Dialer connects to one device.
type Dialer struct {
	config Config
	name   string
	pinned *digest
}

// New checks all that can be checked without the device.
func New(c Config) (*Dialer, error) {
	settings := c.TLS()
	switch {
	case settings == nil || len(settings.Certificates) == 0 && settings.GetClientCertificate == nil:
		return nil, errors.New("NETCONF over TLS needs a certificate to log in with: set tls.cert and tls.key")
	case settings.InsecureSkipVerify:
		return nil, errors.New("the device's identity is always checked: in place of InsecureSkipVerify, set HostKey")
	}
	host, _, _ := net.SplitHostPort(c.Address)
	d := &Dialer{config: c, name: cmp.Or(settings.ServerName, host)}
	if c.Fingerprint == "" {
		return d, nil
	}
	var err error
	d.pinned, err = parseFingerprint(c.Fingerprint)
	return d, err
}

// NewForCaller is New for a device that calls. The system's authorities do not
// suffice for that, since it would then be open to anybody's connection.
func NewForCaller(c Config) (*Dialer, error) {
	d, err := New(c)
	if err == nil && d.pinned == nil && c.TLS().RootCAs == nil {
		return nil, errors.New("a device that calls home over TLS needs tls.ca, or its certificate's fingerprint as host-key")
	}
	return d, err
}

// Dial returns a connection for one session. The context bounds only the handshake.
func (d *Dialer) Dial(ctx context.Context) (io.ReadWriteCloser, error) {
	tcp, err := d.config.Dial(ctx, d.config.Address)
	if err != nil {
		return nil, err
	}
	settings := d.config.TLS()
	own := settings.Clone()
	own.ServerName, own.MinVersion = d.name, max(own.MinVersion, tls.VersionTLS12)
	// VerifyConnection does it, since crypto/tls knows neither fingerprints nor common names.
	own.InsecureSkipVerify, own.VerifyPeerCertificate = true, nil
	own.VerifyConnection = func(state tls.ConnectionState) error { return d.verify(settings, state) }
	return handshake(ctx, tcp, own)
}

// Answer makes the handshake with a device that has called. identify says who has
// the certificate, which is verified before the client's own is shown. The device has
// proved that it holds the key only once Answer has returned with no error.
func Answer(ctx context.Context, tcp net.Conn, identify func(*x509.Certificate) (*Dialer, error)) (io.ReadWriteCloser, error) {
	var settings *tls.Config
	return handshake(ctx, tcp, &tls.Config{
		MinVersion:         tls.VersionTLS12,
		InsecureSkipVerify: true, // Whom to verify against is known only in VerifyConnection.
		VerifyConnection: func(state tls.ConnectionState) error {
			d, err := identify(state.PeerCertificates[0])
			if err != nil {
				return err
			}
			settings = d.config.TLS()
			if state.Version < settings.MinVersion {
				return fmt.Errorf("%s is below the least version that is allowed", tls.VersionName(state.Version))
			}
			return d.verify(settings, state)
		},
		GetClientCertificate: func(request *tls.CertificateRequestInfo) (*tls.Certificate, error) {
			if settings.GetClientCertificate != nil {
				return settings.GetClientCertificate(request)
			}
			return &settings.Certificates[0], nil
		},
	})
}

func handshake(ctx context.Context, tcp net.Conn, settings *tls.Config) (io.ReadWriteCloser, error) {
	conn := tls.Client(tcp, settings)
	if err := conn.HandshakeContext(ctx); err != nil {
		tcp.Close()
		return nil, fmt.Errorf("TLS handshake: %w", cmp.Or(context.Cause(ctx), err))
	}
	return conn, nil
}
