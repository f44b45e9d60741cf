package lab_test

import (
	"crypto/ed25519"
	"testing"
	"time"

	"golang.org/x/crypto/ssh"

	"github.com/yangbridge/yangbridge/test/lab"
)

func TestStartRefuses(t *testing.T) {
	for name, cfg := range map[string]lab.Config{
		"host name":     {Listen: "localhost:0"},
		"UDP source":    {UDPSource: "192.0.2.1"},
		"push revision": {PushRevision: "2020-01-01"},
		"period":        {MinPeriod: 15 * time.Millisecond},
		"release":       {Release: 9},
		"deviation":     {DeviatePins: true, OnUpgrade: lab.Silent},
	} {
		if r, err := lab.Start(cfg); err == nil {
			r.Close()
			t.Errorf("a bad %s was accepted", name)
		}
	}
}

func TestAuth(t *testing.T) {
	_, private, err := ed25519.GenerateKey(nil)
	must(t, err)
	signer, err := ssh.NewSignerFromKey(private)
	must(t, err)
	methods := map[lab.Auth]ssh.AuthMethod{
		lab.Password:  ssh.Password("admin"),
		lab.PublicKey: ssh.PublicKeys(signer),
		lab.KeyboardInteractive: ssh.KeyboardInteractive(func(_, _ string, _ []string, _ []bool) ([]string, error) {
			return []string{"admin"}, nil
		}),
		0: ssh.Password("wrong"),
	}
	for offered := range methods {
		r := start(t, lab.Config{Auth: offered, AuthorizedKeys: []ssh.PublicKey{signer.PublicKey()}})
		for used, method := range methods {
			conn, err := login(r, method)
			if err == nil {
				conn.Close()
			}
			want := used != 0 && (offered == 0 || offered == used)
			if (err == nil) != want {
				t.Errorf("offered %d, used %d: %v", offered, used, err)
			}
		}
	}
}

func TestRequests(t *testing.T) {
	subtree := func(filter string) string { return `<get><filter type="subtree">` + filter + `</filter></get>` }
	schema := func(name string) string {
		return `<get-schema xmlns="urn:ietf:params:xml:ns:yang:ietf-netconf-monitoring"><identifier>` + name + `</identifier></get-schema>`
	}
	period := func(n string) string {
		return establish("/i:interfaces", `<periodic `+nsYP+`><period>`+n+`</period></periodic>`)
	}
	tests := []struct {
		name string
		cfg  lab.Config
		rpc  string
		want []string
	}{
		{"get", lab.Config{}, `<get/>`, []string{"<in-octets>2000<", "<content-id>1001<", "<minimum-update-period>1<"}},
		{"frozen", lab.Config{FreezeCounters: true, Base10Only: true}, `<get/>`, []string{"<in-octets>1000<"}},
		{"get-config", lab.Config{}, `<get-config><source><running/></source></get-config>`, []string{"<mtu>", "!<state"}},
		{
			"subtree", lab.Config{}, subtree(`<interfaces ` + nsLI + `><interface><name>eth1</name><mtu/></interface></interfaces>`),
			[]string{"<interface><name>eth1</name><mtu>1500</mtu></interface></interfaces>", "!eth0"},
		},
		{
			"union", lab.Config{}, getXPath(`/i:interfaces/i:interface[i:name="eth0"]/i:mtu | /i:interfaces/*[i:name=concat('et',"h",'1')]/i:enabled`),
			[]string{"<name>eth0</name><mtu>1500</mtu></interface><interface><name>eth1</name><enabled>true</enabled></interface>"},
		},
		{"undeclared prefix", lab.Config{}, getXPath(`/lab-interfaces:interfaces`), []string{"invalid-value"}},
		{"no prefix", lab.Config{}, getXPath(`/i:interfaces/interface`), []string{"invalid-value"}},
		{"unknown node", lab.Config{}, getXPath(`/i:interfaces/i:port`), []string{"unknown-element"}},
		{"wrong namespace", lab.Config{}, subtree(`<interfaces/>`), []string{"unknown-namespace"}},
		{"unknown parameter", lab.Config{}, `<get><depth/></get>`, []string{"unknown-element"}},
		{"no XPath", lab.Config{NoXPath: true}, `<get><filter type="xpath" select="/"/></get>`, []string{"bad-attribute"}},
		{"schema", lab.Config{}, schema("lab-types"), []string{"module lab-types {"}},
		{"IETF schema", lab.Config{}, schema("ietf-yang-push"), []string{"invalid-value"}},
		{"no get-schema", lab.Config{NoGetSchema: true}, schema("lab-types"), []string{"operation-not-supported"}},
		{"semver", lab.Config{Library: lab.YANGLibrarySemver}, `<get/>`, []string{`library-semver">1.0.0<`}},
		{"modules-state", lab.Config{Library: lab.ModulesState}, `<get/>`, []string{"<modules-state", "!<yang-library"}},
		{"hello only", lab.Config{Library: lab.HelloOnly}, `<get/>`, []string{"module=lab-interfaces&amp;revision=2025-01-01", "!<modules-state"}},
		{"legacy", lab.Config{Legacy: true}, getXPath("/"), []string{"operation-not-supported"}},
		{"short period", lab.Config{MinPeriod: time.Second}, period("5"), []string{"ietf-yang-push:period-unsupported", "<period-hint>100<"}},
		{"odd period", lab.Config{Periods: []time.Duration{time.Minute, time.Second}}, period("200"), []string{"<period-hint>6000<"}},
		{"no on-change", lab.Config{NoOnChange: true}, establish("/i:interfaces", onChange), []string{"on-change-unsupported"}},
		{"two triggers", lab.Config{}, establish("/i:interfaces", onChange+hourly), []string{"bad-element"}},
	}
	for _, tt := range tests {
		t.Run(tt.name, func(t *testing.T) { dial(t, start(t, tt.cfg)).rpc(tt.rpc, tt.want...) })
	}
}

func TestSetAndDelete(t *testing.T) {
	r := start(t, lab.Config{})
	path := lab.InterfacePath(`a'b"[c]/<&\`)
	must(t, r.Set(path+"/tags", "x", "y"))
	must(t, r.Set(path+"/tags", "y", "z"))
	must(t, r.Set(path+"/state/lab-optics:temperature", "-3"))
	must(t, r.Set(path+"/neighbors/neighbor[vlan=5][address=::1]"))
	for leaf, want := range map[string]string{
		"/name": `a'b"[c]/<&\`, "/tags": "y,z", "/state/lab-optics:temperature": "-3",
		"/neighbors/neighbor[address=::1][vlan=5]/vlan": "5",
	} {
		if got := r.Leaves()[path+leaf]; got != want {
			t.Errorf("%s = %q, want %q", leaf, got, want)
		}
	}
	c := dial(t, r)
	c.rpc(getXPath(`/i:interfaces/i:interface[i:name=concat("a'b",'"[c]/&lt;&amp;\')]`), "<tags>z<", "!eth0")
	must(t, r.Delete(path+"/tags"))
	c.rpc(`<get/>`, "!<tags>z<")

	for i, err := range []error{
		r.Set(path+"/mtu", "big"), r.Set(path+"/name", "x"), r.Set(path+"/nothing", "x"),
		r.Set("/interfaces/interface/mtu", "1"), r.Delete(path + "/tags"), r.AddInterface("eth0"),
	} {
		if err == nil {
			t.Errorf("bad edit %d was accepted", i)
		}
	}
}

func TestLegacyEvents(t *testing.T) {
	r := start(t, lab.Config{Legacy: true, NoInterleave: true, Library: lab.ModulesState})
	c := dial(t, r)
	c.rpc(`<create-subscription xmlns="urn:ietf:params:xml:ns:netconf:notification:1.0"/>`, "<ok/>")
	c.rpc(`<get/>`, "resource-denied")
	must(t, r.Upgrade(lab.Release2))
	c.next("<yang-library-change")
	c.rpc(`<close-session/>`, "<ok/>")
	c.wantClosed()
}

func TestOutages(t *testing.T) {
	r := start(t, lab.Config{GetDelay: time.Millisecond})
	c := dial(t, r)
	r.Stall()
	for range 3 {
		c.write(envelop(`<get/>`))
	}
	wait(t, r, func() bool { return r.Stats().MaxOutstanding == 3 })
	r.Unstall()
	for range 3 {
		c.next("<data>")
	}
	r.DropSessions()
	c.wantClosed()

	c = dial(t, r)
	c.rpc(events)
	r.Stall()
	c.write(envelop(`<get/>`))
	wait(t, r, func() bool { return len(r.RPCs()) == 5 })
	r.Down()
	c.wantClosed()
	r.Unstall()
	must(t, r.Up())
	dial(t, r).rpc(`<get/>`, "<data>")
	if stats := r.Stats(); stats.Sessions != 1 || stats.SessionsOpened != 3 || len(r.Subscriptions()) != 0 {
		t.Errorf("after Up: %+v, %+v", stats, r.Subscriptions())
	}
}
