// Package certs builds TLS configurations from files that may be replaced
// while the gateway runs.
package certs

import (
	"cmp"
	"crypto/sha256"
	"crypto/tls"
	"crypto/x509"
	"errors"
	"fmt"
	"log/slog"
	"strings"
)

// ServerOptions describes a listener.
type ServerOptions struct {
	// Cert and Key are PEM files. Without them the server signs its own
	// certificate, which it keeps in Dir and makes valid for Listen too.
	Cert, Key   string
	Dir, Listen string
	// ClientCA is a PEM file of the authorities that clients' certificates are
	// verified against.
	ClientCA string
	// RequireClientCert fails the handshake of a client that presents none.
	// The gNMI listener leaves that to package auth, so that health checks and
	// passwords work.
	RequireClientCert bool
	Logger            *slog.Logger
}

// Server returns a configuration whose every handshake uses the files as they
// then are. A file that has gone bad leaves its last good content in force.
func Server(o ServerOptions) (*tls.Config, error) {
	log := cmp.Or(o.Logger, slog.New(slog.DiscardHandler))
	// A resumed session would outlive the CA that admitted it.
	config := &tls.Config{MinVersion: tls.VersionTLS12, SessionTicketsDisabled: true}

	var clientCAs *reloading[*x509.CertPool]
	var err error
	switch {
	case o.ClientCA != "":
		clientCAs, err = loadPool(o.ClientCA, log)
		if err != nil {
			return nil, err
		}
		config.ClientCAs, config.ClientAuth = clientCAs.get(), tls.VerifyClientCertIfGiven
		if o.RequireClientCert {
			config.ClientAuth = tls.RequireAndVerifyClientCert
		}
	case o.RequireClientCert:
		return nil, errors.New("tls needs client-ca: the PEM file of the CA that signs the clients' certificates")
	}

	var certificate interface{ get() *tls.Certificate }
	if o.Cert == "" && o.Key == "" {
		certificate, err = loadSelfSigned(o.Dir, o.Listen, log)
	} else {
		certificate, err = loadPair(o.Cert, o.Key, log)
	}
	if err != nil {
		return nil, err
	}
	config.GetCertificate = func(*tls.ClientHelloInfo) (*tls.Certificate, error) { return certificate.get(), nil }

	if clientCAs != nil {
		base := config.Clone()
		config.GetConfigForClient = func(*tls.ClientHelloInfo) (*tls.Config, error) {
			c := base.Clone()
			c.ClientCAs = clientCAs.get()
			return c, nil
		}
	}
	return config, nil
}

// ClientOptions names PEM files. Without CA the system's authorities are
// trusted; without Cert and Key no certificate is presented.
type ClientOptions struct {
	CA, Cert, Key string
	Logger        *slog.Logger
}

// Client returns a configuration whose certificate reloads. The CA is read
// once: crypto/tls can change a client's roots only by giving up its own
// verification.
func Client(o ClientOptions) (*tls.Config, error) {
	current, err := ReloadingClient(o)
	if err != nil {
		return nil, err
	}
	return current(), nil
}

// ReloadingClient is Client for one who asks for a new configuration at each
// connection, which lets the CA reload too.
func ReloadingClient(o ClientOptions) (func() *tls.Config, error) {
	log := cmp.Or(o.Logger, slog.New(slog.DiscardHandler))
	base := &tls.Config{MinVersion: tls.VersionTLS12}
	if o.Cert != "" || o.Key != "" {
		pair, err := loadPair(o.Cert, o.Key, log)
		if err != nil {
			return nil, err
		}
		base.GetClientCertificate = func(*tls.CertificateRequestInfo) (*tls.Certificate, error) { return pair.get(), nil }
	}
	if o.CA == "" {
		return base.Clone, nil
	}
	roots, err := loadPool(o.CA, log)
	if err != nil {
		return nil, err
	}
	return func() *tls.Config {
		config := base.Clone()
		config.RootCAs = roots.get()
		return config
	}, nil
}

// fingerprint is spelled as `openssl x509 -fingerprint -sha256` prints it.
func fingerprint(c *x509.Certificate) string {
	return strings.ReplaceAll(fmt.Sprintf("% X", sha256.Sum256(c.Raw)), " ", ":")
}
