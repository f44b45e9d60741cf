// Package testca is a certificate authority for tests.
package testca

import (
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/tls"
	"crypto/x509"
	"crypto/x509/pkix"
	"encoding/pem"
	"net"
	"os"
	"path/filepath"
	"testing"
	"time"
)

// Cert is a certificate and its key, in memory and in PEM files.
type Cert struct {
	TLS           tls.Certificate
	File, KeyFile string
}

// CA issues certificates.
type CA struct{ Cert }

// New makes a CA whose files last as long as the test.
func New(t testing.TB) *CA {
	t.Helper()
	return &CA{create(t, &x509.Certificate{
		Subject:               pkix.Name{CommonName: "test CA " + rand.Text()},
		IsCA:                  true,
		BasicConstraintsValid: true,
		KeyUsage:              x509.KeyUsageCertSign,
	}, nil)}
}

// Pool holds the CA alone.
func (ca *CA) Pool() *x509.CertPool {
	pool := x509.NewCertPool()
	pool.AddCert(ca.TLS.Leaf)
	return pool
}

// Issue makes a certificate that suits a client, and a server on loopback.
func (ca *CA) Issue(t testing.TB, commonName string, dnsNames ...string) Cert {
	t.Helper()
	return create(t, &x509.Certificate{
		Subject:     pkix.Name{CommonName: commonName},
		DNSNames:    dnsNames,
		IPAddresses: []net.IP{net.IPv4(127, 0, 0, 1), net.IPv6loopback},
		KeyUsage:    x509.KeyUsageDigitalSignature,
		ExtKeyUsage: []x509.ExtKeyUsage{x509.ExtKeyUsageServerAuth, x509.ExtKeyUsageClientAuth},
	}, &ca.TLS)
}

// IssueWithoutNames makes a certificate with only a common name, as many devices have.
func (ca *CA) IssueWithoutNames(t testing.TB, commonName string) Cert {
	t.Helper()
	return create(t, &x509.Certificate{Subject: pkix.Name{CommonName: commonName}}, &ca.TLS)
}

// Client returns a configuration that trusts the CA and presents certs.
func (ca *CA) Client(certs ...Cert) *tls.Config {
	config := &tls.Config{RootCAs: ca.Pool()}
	for _, c := range certs {
		config.Certificates = append(config.Certificates, c.TLS)
	}
	return config
}

// Server returns a configuration that verifies clients against the CA.
func (ca *CA) Server(t testing.TB, clients tls.ClientAuthType) *tls.Config {
	t.Helper()
	return &tls.Config{Certificates: []tls.Certificate{ca.Issue(t, "server").TLS}, ClientCAs: ca.Pool(), ClientAuth: clients}
}

func create(t testing.TB, template *x509.Certificate, issuer *tls.Certificate) Cert {
	t.Helper()
	check := func(err error) {
		t.Helper()
		if err != nil {
			t.Fatal(err)
		}
	}
	key, err := ecdsa.GenerateKey(elliptic.P256(), rand.Reader)
	check(err)
	template.NotBefore, template.NotAfter = time.Now().Add(-time.Hour), time.Now().Add(24*time.Hour)
	if issuer == nil {
		issuer = &tls.Certificate{Leaf: template, PrivateKey: key}
	}
	der, err := x509.CreateCertificate(rand.Reader, template, issuer.Leaf, key.Public(), issuer.PrivateKey)
	check(err)
	keyDER, err := x509.MarshalPKCS8PrivateKey(key)
	check(err)

	dir := t.TempDir()
	c := Cert{File: filepath.Join(dir, "cert.pem"), KeyFile: filepath.Join(dir, "key.pem")}
	check(os.WriteFile(c.File, pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: der}), 0o600))
	check(os.WriteFile(c.KeyFile, pem.EncodeToMemory(&pem.Block{Type: "PRIVATE KEY", Bytes: keyDER}), 0o600))
	c.TLS, err = tls.LoadX509KeyPair(c.File, c.KeyFile)
	check(err)
	return c
}
