package netconf_test

import (
	"crypto/sha256"
	"crypto/tls"
	"crypto/x509"
	"encoding/base64"
	"fmt"
	"net"
	"strings"
	"testing"

	"github.com/yangbridge/yangbridge/adapters/netconf"
	. "github.com/yangbridge/yangbridge/internal/gnmitest"
	"github.com/yangbridge/yangbridge/internal/testca"
	"github.com/yangbridge/yangbridge/test/lab"
)

func TestTheIdentityOfATLSServerIsChecked(t *testing.T) {
	ca, other := testca.New(t), testca.New(t)
	own, named, plain := ca.Issue(t, "gateway"), ca.Issue(t, "r9", "r3.example.net"), ca.IssueWithoutNames(t, "r3")
	digest := sha256.Sum256(named.TLS.Certificate[0])
	fingerprint := "SHA256:" + base64.RawStdEncoding.EncodeToString(digest[:])
	for name, c := range map[string]struct {
		shown               testca.Cert
		roots               *x509.CertPool
		serverName, hostKey string
		refusal             string
	}{
		"by address":                 {shown: named, roots: ca.Pool()},
		"by name":                    {shown: named, roots: ca.Pool(), serverName: "r3.example.net"},
		"by common name":             {shown: plain, roots: ca.Pool(), serverName: "r3"},
		"by fingerprint":             {shown: named, hostKey: fingerprint},
		"by OpenSSL's fingerprint":   {shown: named, hostKey: strings.ReplaceAll(fmt.Sprintf("% X", digest), " ", ":")},
		"common name beside others":  {shown: named, roots: ca.Pool(), serverName: "r9", refusal: "set tls.server-name"},
		"another common name":        {shown: plain, roots: ca.Pool(), refusal: `it is for ["r3"], not 127.0.0.1`},
		"another authority":          {shown: named, roots: other.Pool(), refusal: "unknown authority"},
		"no authority":               {shown: named, refusal: fingerprint},
		"another fingerprint":        {shown: plain, hostKey: fingerprint, refusal: "which is not host-key"},
		"fingerprint, not authority": {shown: named, roots: other.Pool(), hostKey: fingerprint, refusal: "unknown authority"},
	} {
		t.Run(name, func(t *testing.T) {
			r := Router(t, lab.Config{})
			server := &tls.Config{Certificates: []tls.Certificate{c.shown.TLS}, ClientCAs: ca.Pool(), ClientAuth: tls.RequireAndVerifyClientCert}
			client := &tls.Config{RootCAs: c.roots, ServerName: c.serverName, GetClientCertificate: func(*tls.CertificateRequestInfo) (*tls.Certificate, error) {
				if c.refusal != "" {
					t.Error("the gateway has shown its certificate")
				}
				return &own.TLS, nil
			}}
			config := netconf.Config{
				Address: ServeEach(t, func(conn net.Conn) { r.ServeTLS(conn, server) }), HostKey: c.hostKey, TLS: func() *tls.Config { return client },
			}
			if c.refusal != "" {
				refused(t, config, c.refusal)
			} else if _, err := inspect(t, config); err != nil {
				t.Error(err)
			}
		})
	}
	careless := ca.Client(own)
	careless.InsecureSkipVerify = true
	refused(t, netconf.Config{Address: "127.0.0.1", TLS: func() *tls.Config { return careless }}, "always checked")
	refused(t, netconf.Config{Address: "127.0.0.1", TLS: func() *tls.Config { return ca.Client() }}, "tls.cert")
}
