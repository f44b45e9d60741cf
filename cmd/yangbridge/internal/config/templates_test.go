package config

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"

	"github.com/yangbridge/yangbridge/internal/gnmitest"
)

func TestTemplatesAndJumpHosts(t *testing.T) {
	t.Setenv("SSH_AUTH_SOCK", "")
	t.Setenv("TOKEN", "abc")
	c, err := parse([]byte(`
cache-dir: .
targets:
  inherits: {address: a, template: edge}
  overrides: {address: b, template: edge, username: other, known-hosts: k, via: "", quirks: []}
  calls: {template: edge, call-home: true}
  secure: {address: c, template: secure, tls: {server-name: c.example.net}}
call-home: {ssh: 127.0.0.1:4334}
inventory:
  - {file: d.json, template: edge}
  - {url: "https://example.net/sd", refresh: 5s, headers: {Authorization: "Token ${TOKEN}"}, tls: {ca: ca.pem}}
templates:
  edge: {template: base, via: inner, quirks: [base-1.0]}
  base: {username: admin, password: p, host-key: "SHA256:x"}
  secure: {tls: {cert: c.pem, key: k.pem}}
jump-hosts:
  inner: {address: i, username: ops, key-file: id, via: outer}
  outer: {address: o, username: ops, password: q}
`), "/")
	gnmitest.Must(t, err)
	via := &JumpHost{"inner", Device{Address: "i", Username: "ops", KeyFile: "/id", Via: &JumpHost{"outer", Device{Address: "o", Username: "ops", Password: "q"}}}}
	edge := func(change func(*Device)) Target {
		d := Device{Username: "admin", Password: "p", HostKey: "SHA256:x", Quirks: []string{"base-1.0"}, Via: via, Mode: "auto", Datastore: "operational"}
		change(&d)
		return Target{Device: d}
	}
	c.Targets["listed"], err = c.FromTemplate("edge", "d")
	gnmitest.Must(t, err)
	if diff := cmp.Diff(map[string]Target{
		"inherits": edge(func(d *Device) { d.Address = "a" }),
		"listed":   edge(func(d *Device) { d.Address = "d" }),
		"overrides": edge(func(d *Device) {
			d.Address, d.Username, d.KnownHosts, d.HostKey, d.Via, d.Quirks = "b", "other", "/k", "", nil, []string{}
		}),
		"calls":  edge(func(d *Device) { d.CallHome, d.Via = true, nil }),
		"secure": {Device: Device{Address: "c", Mode: "auto", Datastore: "operational", TLS: DeviceTLS{TLS{Cert: "/c.pem", Key: "/k.pem"}, "c.example.net"}}},
	}, c.Targets); diff != "" {
		t.Errorf("(-want +got):\n%s", diff)
	}
	if diff := cmp.Diff([]Inventory{
		{File: "/d.json", Template: "edge", Refresh: time.Minute, Headers: map[string]string{}},
		{URL: "https://example.net/sd", Refresh: 5 * time.Second, Headers: map[string]string{"Authorization": "Token abc"}, TLS: TLS{CA: "/ca.pem"}},
	}, c.Inventories); diff != "" {
		t.Errorf("(-want +got):\n%s", diff)
	}
}

func TestErrorsInReachingDevices(t *testing.T) {
	for text, want := range map[string]string{
		"templates: {edge: {}}\ntargets: {r1: {template: egde}}":                        `line 2: there is no template "egde"; did you mean "edge"?`,
		"templates: {a: {template: b}, b: {template: a}}":                               "leads back to itself",
		"templates: {a: {pasword: s3cret}}":                                             `did you mean "password"?`,
		"jump-hosts: {a: {address: a, via: a}}":                                         `the jump host "a" leads back to itself`,
		"jump-hosts: {a: {username: u}}":                                                `"address" is missing`,
		"jump-hosts: {a: {address: a, mode: poll}}":                                     `unknown key "mode"`,
		"targets: {r1: {address: a, via: b}}":                                           `there is no jump host "b"`,
		"targets: {r1: {call-home: true}}":                                              "set call-home.ssh",
		"targets: {r1: {call-home: true, tls: {cert: c, key: k}}}":                      "set call-home.tls",
		"targets: {r1: {address: a, transport: tls}}":                                   "set tls.cert and tls.key",
		"jump-hosts: {a: {address: a}}\ntargets: {r1: {call-home: true, via: a}}":       "rule each other out",
		"inventory: [{template: t}]\ntemplates: {t: {}}":                                "either file or url",
		"inventory: [{file: f, template: t}]":                                           `there is no template "t"`,
		"inventory: [{url: \"ftp://u:s3cret@a\"}]":                                      "not a URL",
		"inventory: [{url: \"http://a\", headers: {Authorization: \"s3cret\\nx: y\"}}]": "not an HTTP header",
	} {
		_, err := parse([]byte(text), "/")
		if got := fmt.Sprint(err); !strings.Contains(got, want) || strings.Contains(got, "s3cret") {
			t.Errorf("%q: got %v, want %q", text, err, want)
		}
	}
}
