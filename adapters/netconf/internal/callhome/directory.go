package callhome

import (
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"
	"sync"

	"golang.org/x/crypto/ssh"

	"github.com/yangbridge/yangbridge/adapters/netconf/internal/login"
	"github.com/yangbridge/yangbridge/adapters/netconf/internal/tlslogin"
)

// maxHints bounds the addresses that something is remembered of.
const maxHints = 16 << 10

var (
	errUnknown   = errors.New("the caller is unknown")
	errAmbiguous = errors.New("the caller could be several targets")
)

// directory has the callers that are expected.
type directory struct {
	mu      sync.Mutex
	callers map[*Caller]bool
	// index is nil after a change.
	index *index
	hints map[string]hint
}

// hint makes the next call from an address more likely to succeed. It never says who calls.
type hint struct {
	username     string
	lastKeyTypes []string
}

// index is for one set of callers. Only its files change.
type index struct {
	byFingerprint map[string][]*Caller
	files         map[string]*knownHosts
	ssh, tls      []*Caller
	offer         login.Offer
}

func (d *directory) add(c *Caller) {
	d.mu.Lock()
	defer d.mu.Unlock()
	if d.callers == nil {
		d.callers = map[*Caller]bool{}
	}
	d.callers[c], d.index, d.hints = true, nil, nil
}

func (d *directory) remove(c *Caller) {
	d.mu.Lock()
	defer d.mu.Unlock()
	delete(d.callers, c)
	d.index = nil
}

func (d *directory) current() *index {
	d.mu.Lock()
	defer d.mu.Unlock()
	if d.index == nil {
		d.index = newIndex(slices.SortedFunc(maps.Keys(d.callers), func(a, b *Caller) int { return strings.Compare(a.Name, b.Name) }))
	}
	return d.index
}

func newIndex(callers []*Caller) *index {
	x := &index{byFingerprint: map[string][]*Caller{}, files: map[string]*knownHosts{}, offer: login.Offer{Timeout: proofTimeout}}
	users := map[string]int{}
	for _, c := range callers {
		if c.TLS != nil {
			x.tls = append(x.tls, c)
			continue
		}
		x.ssh = append(x.ssh, c)
		fingerprint, file := c.SSH.Trusts()
		if fingerprint != "" {
			x.byFingerprint[fingerprint] = append(x.byFingerprint[fingerprint], c)
		} else {
			if x.files[file] == nil {
				x.files[file] = &knownHosts{path: file}
			}
			x.files[file].callers = append(x.files[file].callers, c)
		}
		users[c.SSH.Username()]++
		if users[c.SSH.Username()] > users[x.offer.Username] {
			x.offer.Username = c.SSH.Username()
		}
		x.offer.LegacyAlgorithms = append(x.offer.LegacyAlgorithms, c.SSH.LegacyAlgorithms()...)
	}
	x.offer.Certain = len(users) <= 1
	x.offer.LegacyAlgorithms = slices.Compact(slices.Sorted(slices.Values(x.offer.LegacyAlgorithms)))
	return x
}

func (d *directory) offer(from string) login.Offer {
	offer := d.current().offer
	d.mu.Lock()
	defer d.mu.Unlock()
	offer.LastKeyTypes = d.hints[from].lastKeyTypes
	if username := d.hints[from].username; username != "" {
		offer.Username = username
	}
	return offer
}

func (d *directory) changeHint(from string, change func(*hint)) {
	d.mu.Lock()
	defer d.mu.Unlock()
	if d.hints == nil || len(d.hints) >= maxHints {
		d.hints = map[string]hint{}
	}
	h := d.hints[from]
	change(&h)
	d.hints[from] = h
}

func (d *directory) guessUsername(from, username string) {
	d.changeHint(from, func(h *hint) { h.username = username })
}

// askForAnotherKey is for a device that has a key of each of several types. The
// trusted one need not be the one that it shows first.
func (d *directory) askForAnotherKey(from, shownType string) {
	if !slices.ContainsFunc(d.current().ssh, func(c *Caller) bool { return !c.Connected() }) {
		return
	}
	d.changeHint(from, func(h *hint) {
		others := slices.DeleteFunc(slices.Clone(h.lastKeyTypes), func(t string) bool { return t == shownType })
		h.lastKeyTypes = slices.Concat(others, []string{shownType})
	})
}

func (d *directory) byHostKey(key ssh.PublicKey) (*Caller, error) {
	x, fingerprint := d.current(), ssh.FingerprintSHA256(login.BareKey(key))
	found := slices.Clone(x.byFingerprint[fingerprint])
	var unread error
	for _, file := range x.files {
		callers, err := file.find(key)
		found = append(found, callers...)
		if err != nil {
			unread = fmt.Errorf("; known-hosts: %w", err)
		}
	}
	if len(found) > 0 {
		return sole(found)
	}
	err := fmt.Errorf("%w: if it is a device of yours, give its target host-key %s", errUnknown, fingerprint)
	if unread != nil {
		err = fmt.Errorf("%w%w", err, unread)
	}
	return nil, err
}

// byCertificate lets a fingerprint outrank a name.
func (d *directory) byCertificate(shown tlslogin.Certificate) (*Caller, error) {
	var pinned, named []*Caller
	for _, c := range d.current().tls {
		switch {
		case !c.TLS.Claims(shown):
		case c.TLS.Pinned():
			pinned = append(pinned, c)
		default:
			named = append(named, c)
		}
	}
	switch {
	case len(pinned) > 0:
		return sole(pinned)
	case len(named) > 0:
		return sole(named)
	default:
		return nil, fmt.Errorf("%w: its certificate is for %.200q; if it is a device of yours, give its target that tls.server-name, or host-key %s",
			errUnknown, shown.Names(), shown.Fingerprint())
	}
}

func sole(found []*Caller) (*Caller, error) {
	if len(found) > 1 {
		return nil, fmt.Errorf("%w, among them %s and %s: each device needs a key or certificate of its own", errAmbiguous, found[0].Name, found[1].Name)
	}
	return found[0], nil
}
