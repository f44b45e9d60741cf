package e2e

import (
	"bytes"
	"strings"
	"testing"

	. "github.com/yangbridge/yangbridge/internal/gnmitest"
	"github.com/yangbridge/yangbridge/test/lab"
)

// helloAndSchemas has its modules in the hello and under /netconf-state/schemas, and no list of capabilities.
func helloAndSchemas() kind {
	const capability = "<capability>urn:yangbridge:yang:lab-interfaces?module=lab-interfaces&amp;revision=2025-01-01</capability>"
	return schemasOnly.quirky(lab.Quirks{Rewrite: func(m []byte) []byte {
		if bytes.Contains(m, []byte("</hello>")) {
			return bytes.Replace(m, []byte("</capabilities>"), []byte(capability+"</capabilities>"), 1)
		}
		return m
	}})
}

func TestHelloProvesNoPinOnceTheSchemasHaveChanged(t *testing.T) {
	expectUpgradeEndsPin(t, helloAndSchemas(), "<capabilities")
}

func TestListOfModulesThatHangsIsPassedOver(t *testing.T) {
	t.Parallel()
	for name, c := range map[string]struct {
		kind       kind
		list, path string
	}{
		"a library":   {helloAndSchemas(), "<yang-library", mtu},
		"the schemas": {junos, "<schemas", physical + "[name=eth0]/mtu"},
	} {
		t.Run(name, func(t *testing.T) {
			c.kind.device.Timeout = 5 * tick
			r := startWith(t, c.kind, func(rpc lab.RPC) lab.RequestFault { return lab.RequestFault{Hang: strings.Contains(rpc.XML, c.list)} })
			Eventually(t, "an answer", func() bool {
				return r.subscribe(Once(c.path)).Await("the end", func(got *Record) bool { return got.Ended }).View[c.path] == "uint 1500"
			})
		})
	}
}
