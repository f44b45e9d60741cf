package discovery

import (
	"regexp"

	"github.com/yangbridge/yangbridge/gateway/schema"
)

// Quirks are the ways of a server that cannot be met when they show.
type Quirks struct {
	// SlowStart says that it overlooks a request that closely follows the hello.
	SlowStart bool
	// Fragile says that it takes one request at a time, in small chunks.
	Fragile bool
	// NeverFetch names modules that it must not be asked for.
	NeverFetch []string

	// NoState says that it has no state under <get>, and a YANG library only if
	// its hello says so.
	NoState bool
	// Builtin, if set, is the gateway's own module for its state.
	Builtin string
	// NoData matches the names of modules that it lists, and that hold only RPCs.
	NoData *regexp.Regexp
	// AnyModule matches XML namespaces that it puts on the nodes of any module.
	AnyModule *regexp.Regexp
	// Release, if set, reads what stands in for a content-id.
	Release releaseFunc
}

// quirks goes by a module or capability that only that server has in its hello.
var quirks = map[string]Quirks{
	// netconfd crashes at the second get-schema of ietf-netconf in its life,
	// whoever sent the first. The module has no data nodes.
	"yuma-ncx": {SlowStart: true, NeverFetch: []string{"ietf-netconf"}},

	"http://xml.juniper.net/netconf/junos/1.0": {
		Fragile: true, NoState: true, Builtin: "yangbridge-junos", Release: junosRelease,
		NoData:    regexp.MustCompile(`^junos(-\w+)?-rpc-`),
		AnyModule: regexp.MustCompile(`^http://(xml|yang)\.juniper\.net/`),
	},
}

// QuirksOf recognises a server by its hello.
func QuirksOf(hello []string) Quirks {
	modules, names := ParseHello(hello)
	for _, m := range modules {
		names = append(names, m.Name)
	}
	for _, name := range names {
		if q, ok := quirks[name]; ok {
			return q
		}
	}
	return Quirks{}
}

// adapt returns the modules that a server with these quirks is taken to have.
func (q *Quirks) adapt(modules []schema.Module) []schema.Module {
	if q.Builtin == "" {
		return modules
	}
	adapted := []schema.Module{{Name: q.Builtin}}
	for _, m := range modules {
		if m.Name != q.Builtin && (q.NoData == nil || !q.NoData.MatchString(m.Name)) {
			adapted = append(adapted, m)
		}
	}
	return adapted
}
