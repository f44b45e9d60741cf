package inventory

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"os"
	"strings"

	"github.com/yangbridge/yangbridge/cmd/yangbridge/internal/certs"
)

const (
	// maxBytes holds after decompression.
	maxBytes     = 64 << 20
	maxRedirects = 5
)

func (s *source) read(ctx context.Context) ([]byte, error) {
	if s.URL != "" {
		return s.fetch(ctx)
	}
	// Opening a pipe would block.
	if info, err := os.Stat(s.File); err == nil && !info.Mode().IsRegular() {
		return nil, errors.New("it is not a regular file")
	}
	f, err := os.Open(s.File)
	if err != nil {
		return nil, err
	}
	defer f.Close()
	return readBounded(f)
}

func readBounded(r io.Reader) ([]byte, error) {
	data, err := io.ReadAll(io.LimitReader(r, maxBytes+1))
	if len(data) > maxBytes {
		return nil, fmt.Errorf("it is larger than %d MiB", maxBytes>>20)
	}
	return data, err
}

// prepareURL leaves out of the name what may be secret.
func (s *source) prepareURL() error {
	u, err := url.Parse(s.URL)
	if err != nil {
		return errors.New("inventory: a url cannot be read")
	}
	s.name = (&url.URL{Scheme: u.Scheme, Host: u.Host, Path: u.Path}).String()
	s.tls, err = certs.ReloadingClient(certs.ClientOptions{CA: s.TLS.CA, Cert: s.TLS.Cert, Key: s.TLS.Key})
	if err != nil {
		return fmt.Errorf("inventory %s: tls: %w", s.name, err)
	}
	return nil
}

func (s *source) fetch(ctx context.Context) ([]byte, error) {
	request, err := http.NewRequestWithContext(ctx, http.MethodGet, s.URL, nil)
	if err != nil {
		return nil, withoutURL(err)
	}
	request.Header.Set("Accept", "application/json")
	request.Header.Set("User-Agent", "yangbridge")
	for name, value := range s.Headers {
		request.Header.Set(name, value)
	}
	if host := request.Header.Get("Host"); host != "" {
		request.Host = host
	}
	client := http.Client{
		Transport:     &http.Transport{Proxy: http.ProxyFromEnvironment, TLSClientConfig: s.tls(), DisableKeepAlives: true, MaxResponseHeaderBytes: 1 << 20},
		CheckRedirect: s.checkRedirect,
	}
	response, err := client.Do(request)
	if err != nil {
		return nil, withoutURL(err)
	}
	defer response.Body.Close()
	if response.StatusCode != http.StatusOK {
		return nil, fmt.Errorf("the server says %d %s", response.StatusCode, http.StatusText(response.StatusCode))
	}
	return readBounded(response.Body)
}

func withoutURL(err error) error {
	if failed, ok := errors.AsType[*url.Error](err); ok {
		return failed.Err
	}
	return err
}

// checkRedirect keeps the headers to the server that they are for. By itself, net/http
// passes on those that it does not know to be secret, and all to a subdomain or another port.
func (s *source) checkRedirect(next *http.Request, before []*http.Request) error {
	first := before[0].URL
	switch {
	case len(before) > maxRedirects:
		return fmt.Errorf("there are more than %d redirects", maxRedirects)
	case before[len(before)-1].URL.Scheme == "https" && next.URL.Scheme != "https":
		return errors.New("the server redirects from HTTPS to plain HTTP")
	}
	next.Header.Del("Referer")
	elsewhere := func(u *url.URL) bool { return u.Scheme != first.Scheme || !strings.EqualFold(u.Host, first.Host) }
	left := elsewhere(next.URL)
	for _, r := range before {
		left = left || elsewhere(r.URL)
	}
	if left {
		for name := range s.Headers {
			next.Header.Del(name)
		}
	}
	return nil
}
