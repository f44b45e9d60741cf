package certs

import (
	"bytes"
	"crypto/tls"
	"crypto/x509"
	"errors"
	"fmt"
	"log/slog"
	"os"
	"slices"
	"sync"
	"time"
)

// reloading is a value parsed from files. It compares their content at each
// use, which costs little beside a handshake, needs no goroutine, and sees
// swapped symbolic links and preserved modification times alike.
type reloading[T any] struct {
	files []string
	parse func(content [][]byte) (T, error)
	log   *slog.Logger

	mu       sync.Mutex
	value    T
	content  [][]byte // what value was parsed from
	reported string   // the failure last logged
}

func (r *reloading[T]) get() T {
	r.mu.Lock()
	defer r.mu.Unlock()
	switch err := r.load(); {
	case err == nil:
		r.reported = ""
	case err.Error() != r.reported:
		r.reported = err.Error()
		r.log.Error("cannot reload TLS files; the previous ones stay in force", "error", err)
	}
	return r.value
}

func (r *reloading[T]) load() error {
	content := make([][]byte, len(r.files))
	for i, file := range r.files {
		var err error
		content[i], err = os.ReadFile(file)
		if err != nil {
			return fmt.Errorf("reading a TLS file: %w", err)
		}
	}
	if slices.EqualFunc(content, r.content, bytes.Equal) {
		return nil
	}
	value, err := r.parse(content)
	if err != nil {
		return err
	}
	r.value, r.content = value, content
	return nil
}

func loadPair(certFile, keyFile string, log *slog.Logger) (*reloading[*tls.Certificate], error) {
	if certFile == "" || keyFile == "" {
		return nil, errors.New("tls needs both cert and key, or neither")
	}
	r := &reloading[*tls.Certificate]{files: []string{certFile, keyFile}, log: log}
	r.parse = func(content [][]byte) (*tls.Certificate, error) {
		pair, err := tls.X509KeyPair(content[0], content[1])
		if err != nil {
			return nil, fmt.Errorf("%s and %s are not a PEM certificate and its unencrypted key: %w", certFile, keyFile, err)
		}
		if expires := pair.Leaf.NotAfter; time.Now().After(expires) {
			if r.value != nil {
				return nil, fmt.Errorf("the certificate in %s expired on %s", certFile, expires.Format(time.DateOnly))
			}
			log.Warn("the TLS certificate has expired; peers that verify it will refuse it", "file", certFile)
		}
		log.Info("loaded a TLS certificate", "file", certFile, "sha256", fingerprint(pair.Leaf), "expires", pair.Leaf.NotAfter)
		return &pair, nil
	}
	return r, r.load()
}

func loadPool(file string, log *slog.Logger) (*reloading[*x509.CertPool], error) {
	r := &reloading[*x509.CertPool]{files: []string{file}, log: log}
	r.parse = func(content [][]byte) (*x509.CertPool, error) {
		pool := x509.NewCertPool()
		if !pool.AppendCertsFromPEM(content[0]) {
			return nil, fmt.Errorf("%s holds no PEM certificate; give the CA's certificate", file)
		}
		log.Info("loaded CA certificates", "file", file)
		return pool, nil
	}
	return r, r.load()
}
