package certs

import (
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/tls"
	"crypto/x509"
	"crypto/x509/pkix"
	"encoding/pem"
	"errors"
	"fmt"
	"log/slog"
	"net"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"time"
	"unicode"

	"github.com/yangbridge/yangbridge/internal/atomicfile"
)

const (
	// The key file holds the certificate too, so that one rename replaces the
	// pair. The other file is a copy for clients to trust.
	privateFile = "self-signed.key"
	publicFile  = "self-signed.crt"
	// validity is the longest that Apple's clients accept.
	validity = 825 * 24 * time.Hour
)

// selfSigned is a certificate that outlives the process, so that clients can pin it.
type selfSigned struct {
	dir   string
	names []string
	log   *slog.Logger

	mu   sync.Mutex
	pair *tls.Certificate
}

func loadSelfSigned(dir, listen string, log *slog.Logger) (*selfSigned, error) {
	if dir == "" {
		return nil, errors.New("there is no directory to keep a self-signed certificate in; set cache-dir, or tls cert and key")
	}
	s := &selfSigned{dir: dir, names: []string{"localhost", "127.0.0.1", "::1"}, log: log}
	host, _, _ := net.SplitHostPort(listen)
	host, _, _ = strings.Cut(host, "%")
	if host != "" && !net.ParseIP(host).IsUnspecified() {
		s.names = append(s.names, host)
	}
	if err := s.load(); err != nil {
		return nil, fmt.Errorf("keeping a self-signed certificate: %w; set cache-dir to a writable directory, or tls cert and key", err)
	}
	return s, nil
}

func (s *selfSigned) get() *tls.Certificate {
	s.mu.Lock()
	defer s.mu.Unlock()
	if !s.fits(s.pair.Leaf) {
		if err := s.load(); err != nil {
			s.log.Error("cannot renew the self-signed certificate", "error", err)
		}
	}
	return s.pair
}

// fits does not ask for the host name, which in a container changes at each start.
func (s *selfSigned) fits(c *x509.Certificate) bool {
	return time.Now().Before(c.NotAfter) &&
		!slices.ContainsFunc(s.names, func(name string) bool { return c.VerifyHostname(name) != nil })
}

func (s *selfSigned) load() error {
	private, public := filepath.Join(s.dir, privateFile), filepath.Join(s.dir, publicFile)
	content, err := os.ReadFile(private)
	if err != nil && !errors.Is(err, os.ErrNotExist) {
		return err
	}
	pair, err := tls.X509KeyPair(content, content)
	if err != nil || !s.fits(pair.Leaf) {
		if content != nil {
			s.log.Warn("replacing the self-signed certificate, which is damaged, expired or for another address; clients must trust the new one", "file", public)
		}
		content, err = generate(s.names)
		if err != nil {
			return err
		}
		pair, err = tls.X509KeyPair(content, content)
		if err != nil {
			return err
		}
		if err := writeFile(private, content, 0o600); err != nil {
			return err
		}
	}
	want := encodeCertificate(pair.Leaf.Raw)
	if have, _ := os.ReadFile(public); !slices.Equal(have, want) {
		if err := writeFile(public, want, 0o644); err != nil {
			return err
		}
	}
	s.pair = &pair
	s.log.Info("using a self-signed TLS certificate", "file", public, "sha256", fingerprint(pair.Leaf), "expires", pair.Leaf.NotAfter)
	return nil
}

// generate returns a certificate and its key as PEM.
func generate(names []string) ([]byte, error) {
	key, err := ecdsa.GenerateKey(elliptic.P256(), rand.Reader)
	if err != nil {
		return nil, err
	}
	from := time.Now().Add(-time.Hour) // for clients whose clocks lag
	template := &x509.Certificate{
		Subject:     pkix.Name{CommonName: "yangbridge"},
		NotBefore:   from,
		NotAfter:    from.Add(validity),
		KeyUsage:    x509.KeyUsageDigitalSignature | x509.KeyUsageCertSign,
		ExtKeyUsage: []x509.ExtKeyUsage{x509.ExtKeyUsageServerAuth},
		// gnmic takes only a CA's certificate as one to trust.
		BasicConstraintsValid: true, IsCA: true, MaxPathLenZero: true,
	}
	if host, _ := os.Hostname(); host != "" && !strings.ContainsFunc(host, func(r rune) bool { return r > unicode.MaxASCII }) {
		names = append([]string{host}, names...)
	}
	for _, name := range slices.Compact(slices.Sorted(slices.Values(names))) {
		if ip := net.ParseIP(name); ip != nil {
			template.IPAddresses = append(template.IPAddresses, ip)
		} else {
			template.DNSNames = append(template.DNSNames, name)
		}
	}
	der, err := x509.CreateCertificate(rand.Reader, template, template, key.Public(), key)
	if err != nil {
		return nil, err
	}
	keyDER, err := x509.MarshalPKCS8PrivateKey(key)
	if err != nil {
		return nil, err
	}
	return append(encodeCertificate(der), pem.EncodeToMemory(&pem.Block{Type: "PRIVATE KEY", Bytes: keyDER})...), nil
}

func encodeCertificate(der []byte) []byte {
	return pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: der})
}

// writeFile replaces a file whole or not at all.
func writeFile(path string, content []byte, mode os.FileMode) error {
	if err := os.MkdirAll(filepath.Dir(path), 0o700); err != nil {
		return err
	}
	return atomicfile.Write(path, content, mode)
}
