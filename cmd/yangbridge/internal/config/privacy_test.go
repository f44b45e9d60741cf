package config

import (
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/yangbridge/yangbridge/cmd/yangbridge/internal/auth"
	"github.com/yangbridge/yangbridge/gateway"
)

func TestAListWithNothingInItGrantsNothing(t *testing.T) {
	none := map[string]auth.User{"u": {Targets: []string{}}}
	for text, want := range map[string]map[string]auth.User{
		"":                                           nil,
		"users:\n  # u: {}":                          {},
		"users: {}":                                  {},
		"users: {u: {}}":                             {"u": {}},
		"users:\n  u:\n    targets:\n    # - r1":     none,
		"users:\n  u:\n    targets:\n    - # r1":     none,
		"users: {u: {targets: []}}":                  none,
		"users: {u: {targets: ~}}":                   none,
		"users: {u: {<<: {targets: null}}}":          none,
		"users: {u: {<<: {targets: r1}, targets: }}": none,
	} {
		c, err := parse([]byte("cache-dir: .\n"+text), "/")
		if err != nil {
			t.Errorf("%q: %v", text, err)
		} else if diff := cmp.Diff(want, c.Users); diff != "" {
			t.Errorf("%q (-want +got):\n%s", text, diff)
		}
	}
}

func TestServeSecretsAndResponseBytes(t *testing.T) {
	for word, want := range map[string]gateway.Secrets{
		"": gateway.SecretsWhenNamed, "when-named": gateway.SecretsWhenNamed, "True": gateway.SecretsAlways, "no": gateway.SecretsNever,
	} {
		c, err := parse([]byte("cache-dir: .\nlimits: {response-bytes: 7}\ntargets: {r1: {address: a, serve-secrets: "+word+"}}"), "/")
		if err != nil || c.Targets["r1"].ServeSecrets != want || c.Limits.ResponseBytes != 7 {
			t.Errorf("%q: got %+v, %v", word, c, err)
		}
	}
	if _, err := parse([]byte("targets: {r1: {address: a, serve-secrets: ture}}"), "/"); err == nil {
		t.Error("a misspelt value was accepted")
	}
}
