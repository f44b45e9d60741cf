package schema

import (
	"cmp"
	"embed"
	"io/fs"
	"maps"
	"slices"
	"sync"
)

// bindingModule has the statements that bind a container to an RPC.
const bindingModule = "yangbridge-rpc"

// A revision that has been released stays here, since pins and locks refer to it.
//
//go:embed builtin/*.yang
var builtinFiles embed.FS

// builtins are read when a Set first needs one.
var builtins = sync.OnceValue(func() fileIndex {
	index := fileIndex{}
	// What is embedded can be read.
	paths, _ := fs.Glob(builtinFiles, "builtin/*.yang")
	for _, path := range paths {
		text, _ := builtinFiles.ReadFile(path)
		src := newKeptSource(string(text))
		src.builtin = true
		index[src.name] = append(index[src.name], src)
		sortFiles(index[src.name])
	}
	return index
})

func isBuiltin(module string) bool { return module == bindingModule || module == "yangbridge-junos" }

// mayBind is false for every text that a device has supplied.
func (s *source) mayBind() bool {
	if s == nil || s.err != nil || s.path == "" && !s.builtin {
		return false
	}
	for _, imported := range s.imports {
		if isBuiltin(imported.name) {
			return true
		}
	}
	return false
}

// withBuiltins adds the gateway's own modules to files, where a library names one
// or a file imports one. For a device it also lists the files that bind RPCs,
// which no device knows of.
func withBuiltins(spec Spec, library []Module, files fileIndex) ([]Module, fileIndex) {
	listed := map[string]bool{}
	needed := false
	for i, m := range library {
		listed[m.Name] = true
		if isBuiltin(m.Name) {
			needed = true
			library[i].Revision = cmp.Or(m.Revision, builtins().newest(m.Name).revision)
		}
	}
	for name := range files {
		src := files.newest(name)
		if !src.mayBind() || isBuiltin(name) {
			continue
		}
		needed = true
		if spec.Fetch != nil && !listed[name] && src.module == name {
			library = append(library, Module{Name: name, Revision: src.revision, Namespace: src.namespace, Features: src.features})
		}
	}
	if !needed {
		return library, files
	}
	files = maps.Clone(files)
	if files == nil {
		files = fileIndex{}
	}
	for name, own := range builtins() {
		// A copy in a directory is likely an export. It counts only if it is of another revision.
		others := slices.DeleteFunc(slices.Clone(files[name]), func(src *source) bool { return builtins().exact(src.ref) != nil })
		files[name] = slices.Concat(own, others)
		sortFiles(files[name])
		if !listed[name] && name == bindingModule {
			library = append(library, Module{Name: name, Revision: own[0].revision, ImportOnly: true})
		}
	}
	return library, files
}

// BoundModules returns, sorted, the modules that may bind their containers to RPCs:
// the gateway's own, and those in the directories that import one of them. The
// caller must not change the result.
func (s *Set) BoundModules() []string { return s.core.bound }

func (c *catalog) findBound() {
	for _, name := range c.implemented {
		if c.files.exact(c.ref(name)).mayBind() {
			c.bound = append(c.bound, name)
		}
	}
}

// mayAimAtBound is mayAim for a tree that a device has no say in, so that it costs no fetch.
func (c *catalog) mayAimAtBound() []string {
	return slices.DeleteFunc(slices.Clone(c.implemented), func(name string) bool { return c.files.exact(c.ref(name)) == nil })
}

// bindingsIn returns the arguments of a block's statements of yangbridge-rpc, by keyword.
func bindingsIn(block located) (found map[string][]string) {
	if block.Statement == nil || !block.scope.src.mayBind() {
		return nil
	}
	for _, st := range block.SubStatements() {
		if keyword := block.scope.src.qualify(st.Keyword); keyword.Module == bindingModule {
			if found == nil {
				found = map[string][]string{}
			}
			found[keyword.Local] = append(found[keyword.Local], st.Argument)
		}
	}
	return found
}

// Bindings returns the argument of each statement with a keyword of the module
// yangbridge-rpc, such as "call", in the node's own definition. Those in a module
// that a device has supplied do not count. The caller must not change the result.
func (n *Node) Bindings(keyword string) []string { return n.bindings[keyword] }
