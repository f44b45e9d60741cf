package rpc

import (
	"testing"

	"github.com/yangbridge/yangbridge/gateway/source"
)

func TestSubtreeSharesElements(t *testing.T) {
	step := func(name string) Step { return Step{Module: "m", Namespace: "urn:m", Name: name} }
	top, port, named := step("ports"), step("port"), step("port")
	port.Others, named.Match = []string{"name"}, []source.Key{{Name: "name", Value: "a"}}
	for want, filter := range map[string]Filter{
		`<port><name/><mtu></mtu><speed></speed></port>`:                        {{top, port, step("mtu")}, {top, port, step("speed")}},
		`<port><mtu></mtu><name></name></port>`:                                 {{top, port, step("mtu")}, {top, port, step("name")}},
		`<port><name>a</name></port>`:                                           {{top, named, step("mtu")}, {top, named}},
		`<port><name>a</name><mtu></mtu></port><port><name/><tag></tag></port>`: {{top, named, step("mtu")}, {top, port, step("tag")}},
	} {
		if got := filter.Subtree(); got != `<ports xmlns="urn:m">`+want+"</ports>" {
			t.Errorf("got %s, want %s", got, want)
		}
	}
}
