package query

import (
	"slices"

	"github.com/yangbridge/yangbridge/gateway/schema"
	"github.com/yangbridge/yangbridge/gateway/source"
)

// Secrets says when nodes that are marked nacm:default-deny-all are selected.
type Secrets uint8

// The values of the setting serve-secrets.
const (
	SecretsWhenNamed Secrets = iota
	SecretsNever
	SecretsAlways
)

// secretAround returns the outermost secret node that n is or lies under, or nil.
// A list with a secret key counts, since the key is in the path of all its leaves.
func secretAround(n *schema.Node) (outermost *schema.Node) {
	for ; n != nil; n = n.Parent() {
		if n.Secret() || slices.ContainsFunc(n.Keys(), (*schema.Node).Secret) {
			outermost = n
		}
	}
	return outermost
}

// names reports whether the path asks for a result of secretAround by name, and
// not through an ancestor or a wildcard.
func (s *Selection) names(secret *schema.Node) bool {
	if secret.Secret() {
		return s.named[secret]
	}
	for i, key := range secret.Keys() {
		given := slices.ContainsFunc(s.keys[secret], func(test keyTest) bool { return test.index == i })
		if key.Secret() && !given && !s.named[key] {
			return false
		}
	}
	return true
}

// Hides reports whether serve-secrets keeps n out of responses.
func (s *Selection) Hides(n *schema.Node) bool {
	if s.Secrets == SecretsAlways {
		return false
	}
	secret := secretAround(n)
	return secret != nil && (s.Secrets == SecretsNever || !s.names(secret))
}

// Withholds reports whether nothing but serve-secrets keeps a value at n out of responses.
func (s *Selection) Withholds(n *schema.Node) bool { return s.covers(n) && s.Hides(n) }

// checkSecrets refuses a path that names what is never served.
func (s *Selection) checkSecrets() error {
	if s.Secrets != SecretsNever {
		return nil
	}
	for _, root := range s.Roots {
		if secret := secretAround(root); secret != nil && s.names(secret) {
			return source.Errorf(source.Denied, "%s holds data that is marked nacm:default-deny-all, and the target has serve-secrets: false", secret)
		}
	}
	return nil
}
