package web

import (
	"bytes"
	"context"
	_ "embed"
	"errors"
	"html/template"
	"net"
	"net/http"
	"regexp"
	"strings"
	"time"

	"github.com/yangbridge/yangbridge/gateway"
	"github.com/yangbridge/yangbridge/gateway/paths"
	"github.com/yangbridge/yangbridge/gateway/schema"
)

const (
	maxLeaves      = 200
	maxProblems    = 10
	maxSearch      = 200
	maxDescription = 1000
	// readPatience is how long a request waits for modules, before it gets a page that reloads itself.
	readPatience  = 2 * time.Second
	searchTimeout = 10 * time.Second
)

//go:embed browser.html
var browserText string

var browserTemplate = template.Must(template.New("browser").Parse(browserText))

// Endpoint is how a client reaches the gateway's gNMI service.
type Endpoint struct {
	// Address is the one that it listens on.
	Address string
	// Insecure says that it has no TLS.
	Insecure bool
	// NeedsLogin says whether it has users at present.
	NeedsLogin func() bool
}

// Browser is the page on which to find a target's paths. It shows no data.
type Browser struct {
	status   func() []gateway.TargetStatus
	endpoint Endpoint
	modules  moduleReader

	// searching admits one search at a time, and guards what follows.
	searching    chan struct{}
	described    *schema.Set
	descriptions *schema.Descriptions
}

// NewBrowser returns one that reads no more modules once ctx has ended.
func NewBrowser(ctx context.Context, status func() []gateway.TargetStatus, endpoint Endpoint) *Browser {
	return &Browser{status: status, endpoint: endpoint, modules: moduleReader{ctx: ctx, read: map[string]outcome{}}, searching: make(chan struct{}, 1)}
}

// Wait returns when the Browser's context has ended, and its work with it.
func (b *Browser) Wait() { b.modules.wait() }

// results is what the page shows.
type results struct {
	Target, Search string
	// Notice stands in place of leaves. With Reload, it will pass.
	Notice   string
	Reload   bool
	Leaves   []leafRow
	More     bool
	Problems []string
}

type leafRow struct {
	paths.Leaf
	Command string
}

func (b *Browser) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	shown := results{Target: r.URL.Query().Get("target"), Search: r.URL.Query().Get("search")}
	code := b.fill(r, &shown)
	var html bytes.Buffer
	if err := browserTemplate.Execute(&html, shown); err != nil {
		http.Error(w, err.Error(), http.StatusInternalServerError)
		return
	}
	w.Header().Set("Content-Type", "text/html; charset=utf-8")
	w.Header().Set("Content-Security-Policy", "default-src 'none'; style-src 'unsafe-inline'; form-action 'self'; frame-ancestors 'none'")
	w.Header().Set("Cache-Control", "no-store")
	w.WriteHeader(code)
	_, _ = html.WriteTo(w) // A browser that has left needs no error.
}

// fill returns the HTTP status.
func (b *Browser) fill(r *http.Request, shown *results) int {
	target, known := b.find(shown.Target)
	switch {
	case !known:
		shown.Notice = "there is no such target"
		return http.StatusNotFound
	case len(shown.Search) > maxSearch:
		shown.Search, shown.Notice = "", "the search is too long"
		return http.StatusBadRequest
	case target.Relayed:
		shown.Notice = "another instance owns this target: its paths are on that one's page"
		return http.StatusOK
	case target.Schema == nil:
		shown.Notice, shown.Reload = "the target has not listed its modules yet", true
		return http.StatusOK
	}
	patience, cancel := context.WithTimeout(r.Context(), readPatience)
	defer cancel()
	if err := b.modules.await(patience, target.Name, target.Schema); err != nil {
		shown.Notice, shown.Reload = err.Error(), true
		return http.StatusOK
	}
	if err := b.search(r, target, shown); err != nil {
		shown.Leaves, shown.Notice = nil, err.Error()
		return http.StatusServiceUnavailable
	}
	return http.StatusOK
}

func (b *Browser) find(name string) (found gateway.TargetStatus, known bool) {
	names := map[string]bool{}
	for _, t := range b.status() {
		names[t.Name] = true
		if t.Name == name {
			found = t
		}
	}
	b.modules.keepOnly(names)
	return found, names[name]
}

func (b *Browser) search(r *http.Request, target gateway.TargetStatus, shown *results) error {
	ctx, cancel := context.WithTimeout(r.Context(), searchTimeout)
	defer cancel()
	select {
	case b.searching <- struct{}{}:
		defer func() { <-b.searching }()
	case <-ctx.Done():
		return errors.New("too many searches are waiting: try again")
	}
	if b.described != target.Schema {
		b.described, b.descriptions = target.Schema, new(schema.Descriptions)
	}
	problems, err := paths.Find(ctx, target.Schema, paths.Query{Search: shown.Search, Descriptions: b.descriptions}, func(leaf paths.Leaf) bool {
		shown.More = len(shown.Leaves) == maxLeaves
		if len(leaf.Description) > maxDescription {
			leaf.Description = strings.ToValidUTF8(leaf.Description[:maxDescription], "") + "…"
		}
		if !shown.More {
			shown.Leaves = append(shown.Leaves, leafRow{leaf, b.command(r.Host, target, leaf)})
		}
		return !shown.More
	})
	shown.Problems = problems[:min(len(problems), maxProblems)]
	return err
}

// command returns a line for a shell. The visitor has reached the page at pageHost.
func (b *Browser) command(pageHost string, target gateway.TargetStatus, leaf paths.Leaf) string {
	host, port, _ := net.SplitHostPort(b.endpoint.Address)
	if ip := net.ParseIP(host); ip == nil || ip.IsUnspecified() {
		host = strings.Trim(pageHost, "[]")
		if name, _, err := net.SplitHostPort(pageHost); err == nil {
			host = name
		}
	}
	words := []string{"gnmic", "-a", net.JoinHostPort(host, port)}
	if b.endpoint.Insecure {
		words = append(words, "--insecure")
	} else {
		words = append(words, "--tls-ca", "CA_FILE")
	}
	if b.endpoint.NeedsLogin() {
		words = append(words, "-u", "USER", "-p", "PASSWORD")
	}
	// Without --log, gnmic says nothing of a pin that is refused.
	words = append(words, "--log", "subscribe", "--target", target.Name, "-e", "proto", "-i", "10s")
	for _, m := range target.Modules {
		if m.Name == leaf.Module && m.Revision != "" {
			words = append(words, "--model", m.Name+"@~"+m.Revision)
		}
	}
	words = append(words, "--path", leaf.Path)
	for i, word := range words {
		if !plainWord.MatchString(word) {
			words[i] = "'" + strings.ReplaceAll(word, "'", `'\''`) + "'"
		}
	}
	return strings.Join(words, " ")
}

// plainWord is what a shell takes as it is.
var plainWord = regexp.MustCompile(`^[\w./:@-]+$`)
