package discovery

import (
	"net/url"
	"slices"
	"strings"

	"github.com/yangbridge/yangbridge/adapters/internal/xmlscan"
	"github.com/yangbridge/yangbridge/gateway/schema"
)

// Origin is where a device lists its modules.
type Origin string

// The origins, best first.
const (
	YANGLibrary  Origin = "yang-library"
	ModulesState Origin = "modules-state"
	// NetconfState is /netconf-state/schemas, joined with the hello.
	NetconfState Origin = "netconf-state"
	Hello        Origin = "hello"
	// Unlisted leaves only the files in the YANG directories.
	Unlisted Origin = ""
)

// Library is a device's list of modules.
type Library struct {
	Origin    Origin
	ContentID string
	// Schemas has the modules of each schema by its name, and Datastores has the
	// name for each datastore. Without datastores there is one schema, named "".
	Schemas    map[string][]schema.Module
	Datastores map[string]string
	// Offered is as in schema.Spec.
	Offered []schema.Module
}

func single(origin Origin, id string, modules []schema.Module) *Library {
	if len(modules) == 0 {
		return nil
	}
	return &Library{Origin: origin, ContentID: id, Schemas: map[string][]schema.Module{"": modules}}
}

// ParseLibrary reads a yang-library or modules-state element. It returns nil
// if there is no module in it.
func ParseLibrary(e *xmlscan.Element) *Library {
	if e == nil {
		return nil
	}
	if Origin(e.Name) == ModulesState {
		return single(ModulesState, e.Child("module-set-id").Value(), readModules(e))
	}
	var all []schema.Module
	sets := map[string][]schema.Module{}
	for set := range e.All("module-set") {
		// A reply in pages can have a set in several parts.
		name, modules := set.Child("name").Value(), readModules(set)
		sets[name], all = append(sets[name], modules...), append(all, modules...)
	}
	schemas := map[string][]schema.Module{}
	for s := range e.All("schema") {
		name := s.Child("name").Value()
		for _, set := range s.Values("module-set") {
			schemas[name] = append(schemas[name], sets[set]...)
		}
	}
	l := &Library{Origin: YANGLibrary, ContentID: e.Child("content-id").Value(), Schemas: map[string][]schema.Module{}, Datastores: map[string]string{}}
	for datastore := range e.All("datastore") {
		if name := datastore.Child("schema").Value(); len(schemas[name]) > 0 {
			l.Datastores[datastore.Child("name").Identity()], l.Schemas[name] = name, schemas[name]
		}
	}
	// What <get> returns for a device with no operational datastore can be from any module.
	if _, ok := l.Datastores["operational"]; !ok {
		l.Schemas[""] = all
	}
	if len(all) == 0 {
		return nil
	}
	return l
}

func readModules(parent *xmlscan.Element) (modules []schema.Module) {
	for _, e := range parent.Children {
		if e.Name != "module" && e.Name != "import-only-module" || e.Child("name").Value() == "" {
			continue
		}
		m := schema.Module{
			Name: e.Child("name").Value(), Revision: e.Child("revision").Value(), Namespace: e.Child("namespace").Value(),
			Version:  e.Child("version", "revision-label").Value(),
			Features: e.Values("feature"), AugmentedBy: e.Values("augmented-by"),
			ImportOnly: e.Name == "import-only-module" || e.Child("conformance-type").Value() == "import",
		}
		for deviation := range e.All("deviation") {
			// A list in modules-state, and a leaf-list in yang-library.
			if name := deviation.Child("name"); name != nil {
				deviation = name
			}
			m.Deviations = append(m.Deviations, deviation.Value())
		}
		for sub := range e.All("submodule") {
			m.Submodules = append(m.Submodules, schema.Submodule{Name: sub.Child("name").Value(), Revision: sub.Child("revision").Value()})
		}
		modules = append(modules, m)
	}
	return modules
}

// ParseHello sorts capabilities into those of modules and the others.
func ParseHello(capabilities []string) (modules []schema.Module, others []string) {
	for _, capability := range capabilities {
		namespace, query, _ := strings.Cut(capability, "?")
		// Some devices escape the separator twice. A bad parameter costs only itself.
		parameters, _ := url.ParseQuery(strings.ReplaceAll(query, "&amp;", "&"))
		list := func(name string) []string {
			return strings.FieldsFunc(parameters.Get(name), func(r rune) bool { return r == ',' })
		}
		if name := parameters.Get("module"); name == "" {
			others = append(others, capability)
		} else {
			modules = append(modules, schema.Module{
				Name: name, Namespace: namespace, Revision: parameters.Get("revision"), Features: list("features"), Deviations: list("deviations"),
			})
		}
	}
	return modules, slices.Clip(others)
}
