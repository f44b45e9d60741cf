package discovery

import (
	"cmp"
	"context"
	"maps"
	"regexp"
	"slices"
	"strings"

	"github.com/yangbridge/yangbridge/adapters/internal/xmlscan"
	"github.com/yangbridge/yangbridge/adapters/netconf/internal/rpc"
	"github.com/yangbridge/yangbridge/gateway/schema"
)

// /netconf-state/schemas (RFC 6022) lists texts, not what the device implements.
// It has submodules under their module's namespace, and may have several revisions
// of one module. It says nothing of features.

// text is a name in that list.
type text struct {
	name, namespace string
	// revisions is sorted.
	revisions []string
}

func (t text) newest() string { return t.revisions[len(t.revisions)-1] }

var (
	revisionDate  = regexp.MustCompile(`^\d{4}-\d\d-\d\d$`)
	submoduleText = regexp.MustCompile(`(?m)(^|[{;]|&#(?:10|xA);)\s*belongs-to\s`)
)

// parseSchemas returns the YANG texts by their namespace, shortest name first.
func parseSchemas(list *xmlscan.Element) map[string][]text {
	byName := map[string]text{}
	for e := range list.All("schema") {
		name, revision := e.Child("identifier").Value(), e.Child("version").Value()
		if format := e.Child("format").Identity(); name == "" || format != "" && format != "yang" {
			continue
		}
		if !revisionDate.MatchString(revision) {
			revision = ""
		}
		t := byName[name]
		t.name, t.namespace = name, cmp.Or(t.namespace, e.Child("namespace").Value())
		t.revisions = slices.Compact(slices.Sorted(slices.Values(append(t.revisions, revision))))
		byName[name] = t
	}
	groups := map[string][]text{}
	for _, t := range slices.SortedFunc(maps.Values(byName), func(a, b text) int {
		return cmp.Or(len(a.name)-len(b.name), strings.Compare(a.name, b.name))
	}) {
		groups[t.namespace] = append(groups[t.namespace], t)
	}
	return groups
}

// schemaList returns the modules of the hello, and the others that the device has texts of.
func (r *Reader) schemaList(ctx context.Context) (*Library, error) {
	list, err := r.get(ctx, rpc.Monitoring, "netconf-state", "schemas")
	if err != nil {
		return nil, err
	}
	return r.joinSchemas(ctx, parseSchemas(list))
}

func (r *Reader) joinSchemas(ctx context.Context, groups map[string][]text) (_ *Library, err error) {
	if len(groups) == 0 {
		return nil, errEmpty
	}
	modules := r.currentHello(groups)
	inHello := map[string]int{}
	for i, m := range modules {
		inHello[m.Name] = i
	}
	l := &Library{Origin: NetconfState}
	for _, namespace := range slices.Sorted(maps.Keys(groups)) {
		group := groups[namespace]
		at := slices.IndexFunc(group, func(t text) bool { _, ok := inHello[t.name]; return ok })
		switch {
		case namespace == "":
			// Nothing in XML could be told to be theirs. They can still be imported.
			continue
		case at >= 0:
			modules[inHello[group[at].name]].Submodules = submodules(group, at)
			continue
		}
		at, err = r.moduleAmong(ctx, group)
		if err != nil {
			return nil, err
		}
		t := group[at]
		m := schema.Module{Name: t.name, Revision: t.newest(), Namespace: namespace, Features: []string{schema.AllFeatures}, Submodules: submodules(group, at)}
		if len(t.revisions) == 1 {
			modules = append(modules, m)
		} else {
			l.Offered = append(l.Offered, m)
		}
	}
	if len(modules)+len(l.Offered) == 0 {
		return nil, errEmpty
	}
	l.Schemas = map[string][]schema.Module{"": append([]schema.Module{}, modules...)}
	return l, nil
}

// currentHello leaves out the modules whose texts have changed since the hello named them.
func (r *Reader) currentHello(groups map[string][]text) []schema.Module {
	texts := map[string][]string{}
	for _, group := range groups {
		for _, t := range group {
			texts[t.name] = t.revisions
		}
	}
	if r.helloTexts == nil {
		r.helloTexts = texts
	}
	return slices.DeleteFunc(slices.Clone(r.hello), func(m schema.Module) bool {
		now := texts[m.Name]
		return !slices.Equal(now, r.helloTexts[m.Name]) && !slices.Equal(now, []string{m.Revision})
	})
}

// submodules returns those of a group whose revision is certain.
func submodules(group []text, module int) (all []schema.Submodule) {
	for i, t := range group {
		if i != module && len(t.revisions) == 1 {
			all = append(all, schema.Submodule{Name: t.name, Revision: t.newest()})
		}
	}
	return all
}

// moduleAmong returns the index of the module in a group of one namespace. Mostly
// the namespace ends with its name. Otherwise only the texts can tell.
func (r *Reader) moduleAmong(ctx context.Context, group []text) (int, error) {
	for i, t := range slices.Backward(group) {
		if len(group) == 1 || strings.HasSuffix(t.namespace, t.name) {
			return i, nil
		}
	}
	if r.isModule == nil {
		r.isModule = map[string]bool{}
	}
	for i, t := range group {
		if _, known := r.isModule[t.name]; !known {
			reply, err := r.Session.Call(ctx, rpc.GetSchema(t.name, t.newest()))
			if err != nil && !lasting(err) {
				return 0, err
			}
			r.isModule[t.name] = err == nil && !submoduleText.Match(reply)
		}
		if r.isModule[t.name] {
			return i, nil
		}
	}
	return 0, nil
}
