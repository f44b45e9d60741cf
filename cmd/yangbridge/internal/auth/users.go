package auth

import (
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"maps"
	"path"
	"slices"
	"sync/atomic"

	"golang.org/x/crypto/bcrypt"
)

// User is one entry under users in the configuration.
type User struct {
	// PasswordHash comes from Hash. Without it the user needs a certificate.
	PasswordHash string
	// Targets are names, or patterns as in path.Match. Nil means all, and empty none.
	Targets []string
}

// directory is one version of the users.
type directory struct {
	// accounts is nil without the key users. If it is empty, nobody gets in.
	accounts map[string]*account
	// decoy is the costliest hash, which stands in for an unknown user's.
	decoy []byte
	// everyone admits clients for as long as there are no users.
	everyone *grant
}

type account struct {
	User
	*grant
}

// grant lasts for as long as nothing is taken from a user.
type grant struct {
	inForce context.Context
	revoke  context.CancelFunc
	// verified is a keyed digest of the password, once bcrypt has accepted it.
	verified atomic.Pointer[[sha256.Size]byte]
}

func newGrant() *grant {
	ctx, cancel := context.WithCancel(context.Background())
	return &grant{inForce: ctx, revoke: cancel}
}

// SetUsers replaces the users, or changes nothing if it fails. A user who is
// removed, gets another password or loses a target has its streams ended.
func (g *Guard) SetUsers(users map[string]User) error {
	g.replacing.Lock()
	defer g.replacing.Unlock()
	old := g.users.Load()
	if users == nil {
		if old.accounts != nil {
			return errors.New("removing the key users would open every target to more clients; restart the gateway if that is meant")
		}
		if old.everyone == nil {
			g.users.Store(&directory{everyone: newGrant()})
		}
		return nil
	}

	next := &directory{accounts: make(map[string]*account, len(users))}
	highest := 0
	for _, name := range slices.Sorted(maps.Keys(users)) {
		u := users[name]
		if err := u.validate(name, g.clientCA); err != nil {
			return fmt.Errorf("user %q: %w", name, err)
		}
		if cost, _ := bcrypt.Cost([]byte(u.PasswordHash)); cost > highest {
			highest, next.decoy = cost, []byte(u.PasswordHash)
		}
		if was := old.accounts[name]; was != nil && u.keeps(was.User) {
			next.accounts[name] = &account{u, was.grant}
		} else {
			next.accounts[name] = &account{u, newGrant()}
		}
	}
	g.users.Store(next)
	g.warnOfEmptyLists(users)
	for name, was := range old.accounts {
		if a := next.accounts[name]; a == nil || a.grant != was.grant {
			was.revoke()
		}
	}
	if old.everyone != nil {
		old.everyone.revoke()
	}
	return nil
}

func (g *Guard) warnOfEmptyLists(users map[string]User) {
	if len(users) == 0 {
		g.log.Warn("users is empty, so no client gets in; leave the key out to do without logins")
	}
	for _, name := range slices.Sorted(maps.Keys(users)) {
		if targets := users[name].Targets; targets != nil && len(targets) == 0 {
			g.log.Warn("a user's targets is empty, so the user reads no target; leave the key out to allow all", "user", name)
		}
	}
}

func (u User) validate(name string, clientCA bool) error {
	cost, err := bcrypt.Cost([]byte(u.PasswordHash))
	switch {
	case name == "":
		return errors.New("the name is empty")
	case u.PasswordHash == "" && !clientCA:
		return errors.New("it could never log in; give it a password-hash from `yangbridge hash-password`, or set tls client-ca")
	case u.PasswordHash != "" && (err != nil || len(u.PasswordHash) != hashLength):
		// The library's error quotes the text, which may be a password.
		return errors.New("password-hash is not a bcrypt hash; make one with `yangbridge hash-password`")
	case cost > maxCost:
		return fmt.Errorf("password-hash has cost %d, and the limit is %d; make one with `yangbridge hash-password`", cost, maxCost)
	}
	for _, pattern := range u.Targets {
		if _, err := path.Match(pattern, ""); err != nil {
			return fmt.Errorf("target %q: %w; the wildcards are *, ? and [a-z]", pattern, err)
		}
	}
	return nil
}

// keeps reports whether u surely has every right of was.
func (u User) keeps(was User) bool {
	lost := func(pattern string) bool { return !slices.Contains(u.Targets, pattern) }
	return u.PasswordHash == was.PasswordHash &&
		(u.Targets == nil || was.Targets != nil && !slices.ContainsFunc(was.Targets, lost))
}

func (u User) mayRead(target string) bool {
	return u.Targets == nil || slices.ContainsFunc(u.Targets, func(pattern string) bool {
		matched, _ := path.Match(pattern, target)
		return matched || pattern == target
	})
}
