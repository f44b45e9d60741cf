package lab

import (
	"cmp"
	"slices"
	"strings"

	"github.com/yangbridge/yangbridge/test/lab/internal/model"
	"github.com/yangbridge/yangbridge/test/lab/internal/tree"
)

const (
	operational = "operational"
	running     = "running"
	candidate   = "candidate"

	datastorePrefix = "ietf-datastores:"
)

func (r *Router) get(c *call) error {
	filter, err := r.filterElement(c.input.Child("filter"), r.schema.Data)
	if err != nil {
		return err
	}
	data, err := r.readOperational(c, filter)
	if err != nil {
		return err
	}
	c.output = model.Netconf.Container("data", data.Children...)
	return nil
}

// readOperational takes a sample for a reply, with the fault that the library has now.
func (r *Router) readOperational(c *call, filter tree.Filter) (*tree.Node, error) {
	data := r.withConfiguredStates(r.sample(operational, filter))
	isLibrary := func(n *tree.Node) bool { return n.Def.Module == string(model.Library) }
	if !slices.ContainsFunc(data.Children, isLibrary) {
		return data, nil
	}
	c.delay = r.libraryFault.Delay
	switch {
	case r.libraryFault.Fail:
		return nil, tree.Errorf("operation-failed", "the YANG library is not ready")
	case r.libraryFault.Empty:
		return data.With(slices.DeleteFunc(slices.Clone(data.Children), isLibrary)), nil
	}
	return data, nil
}

func (r *Router) getConfig(c *call) error {
	filter, err := r.filterElement(c.input.Child("filter"), r.schema.Data)
	if err != nil {
		return err
	}
	datastore, err := r.chosenDatastore(c.input.Child("source"))
	if err != nil {
		return err
	}
	data, err := r.configuration(datastore)
	if err != nil {
		return err
	}
	c.output = model.Netconf.Container("data", filter.Select(data).Children...)
	return nil
}

func (r *Router) getData(c *call) error {
	filter, err := r.filter(cmp.Or(c.input.Child("subtree-filter"), c.input.Child("xpath-filter")), r.schema.Data)
	if err != nil {
		return err
	}
	var data *tree.Node
	switch datastore := c.input.Value("datastore"); {
	case datastore == datastorePrefix+operational:
		data, err = r.readOperational(c, filter)
		if err != nil {
			return err
		}
	case datastore == datastorePrefix+running, datastore == datastorePrefix+candidate && r.cfg.Writable != Running:
		data, err = r.configuration(strings.TrimPrefix(datastore, datastorePrefix))
		if err != nil {
			return err
		}
		data = filter.Select(data)
	default:
		return tree.Errorf("invalid-value", "there is no datastore %s", datastore)
	}
	switch c.input.Value("config-filter") {
	case "true":
		data = data.Config()
	case "false":
		data = data.State()
	}
	c.output = model.NMDA.Container("data", data.Children...)
	return nil
}

func (r *Router) getSchema(c *call) error {
	name, revision := c.input.Value("identifier"), c.input.Value("version")
	r.stats.GetSchema[name]++
	for _, m := range r.modules() {
		if m.Name == name && m.Text != "" && !slices.Contains(r.refusedModules, name) && (revision == "" || revision == m.Revision) {
			c.output = model.Monitoring.String("data", m.Text)
			return nil
		}
	}
	return tree.Errorf("invalid-value", "the text of %s %s is not available", name, revision)
}

// filterElement reads the <filter> of RFC 6241, whose attributes say what it is.
func (r *Router) filterElement(n *tree.Node, root *tree.Def) (tree.Filter, error) {
	if n == nil {
		return tree.Everything(), nil
	}
	attr := func(name string) string {
		bare, _ := n.Source.Attr("", name)
		qualified, _ := n.Source.Attr(string(model.Netconf), name)
		return cmp.Or(bare, qualified)
	}
	switch kind := attr("type"); {
	case kind == "" || kind == "subtree":
		return r.filter(n, root)
	case kind != "xpath" || r.cfg.NoXPath:
		return nil, tree.Errorf("bad-attribute", "filters of type %q are not supported", kind).
			Detail("bad-attribute", "type").Detail("bad-element", "filter")
	}
	paths, err := tree.ParseXPath(attr("select"), n.Source)
	if err != nil {
		return nil, err
	}
	return paths, r.checkFilter(paths, root)
}

// filter reads a subtree filter or an XPath leaf. Nil selects everything.
func (r *Router) filter(n *tree.Node, root *tree.Def) (tree.Filter, error) {
	switch {
	case n == nil:
		return tree.Everything(), nil
	case !n.IsLeaf():
		subtree := tree.Subtree(n.Children)
		return subtree, r.checkFilter(subtree, root)
	case r.cfg.NoXPath:
		return nil, tree.Errorf("unknown-element", "XPath filters are not supported").Detail("bad-element", n.Def.Name)
	}
	paths, err := tree.ParseXPath(n.Text, nil)
	if err != nil {
		return nil, err
	}
	return paths, r.checkFilter(paths, root)
}

// undefined names the top-level nodes and notifications of IETF modules that
// have no definitions here. A filter is not checked below them. Asking an old
// library for yang-library gives no data rather than an error, as on real servers.
var undefined = map[tree.Module][]string{
	model.Library:    {"yang-library", "modules-state", "yang-library-update", "yang-library-change"},
	model.Monitoring: {"netconf-state"},
	model.SystemCaps: {"system-capabilities"},
	model.Subscribed: {"streams"},
	model.BaseEvents: {
		"netconf-config-change", "netconf-capability-change", "netconf-confirmed-commit",
		"netconf-session-start", "netconf-session-end",
	},
}

// checkFilter refuses names that the router does not have.
func (r *Router) checkFilter(f tree.Filter, root *tree.Def) error {
	for _, p := range f.Paths() {
		if len(p) == 0 || p[0].Module == "" {
			continue
		}
		top := p[0]
		if !r.implements(top.Module) {
			return tree.Errorf("unknown-namespace", "there is no module %s", top.Module).
				Detail("bad-element", top.Name).Detail("bad-namespace", tree.Namespace(top.Module))
		}
		if err := root.Check(p); err != nil && !slices.Contains(undefined[tree.Module(top.Module)], top.Name) {
			return err
		}
	}
	return nil
}
