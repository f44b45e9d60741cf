package gateway

import "github.com/yangbridge/yangbridge/gateway/internal/query"

// Secrets says when to serve the nodes that a module marks nacm:default-deny-all,
// such as private keys and passwords.
type Secrets uint8

const (
	// SecretsWhenNamed serves them to a path that names them, and leaves them out
	// where an ancestor's path or a wildcard sweeps them up.
	SecretsWhenNamed = Secrets(query.SecretsWhenNamed)
	// SecretsNever refuses a path that names them with PermissionDenied.
	SecretsNever = Secrets(query.SecretsNever)
	// SecretsAlways serves them like any other node.
	SecretsAlways = Secrets(query.SecretsAlways)
)
