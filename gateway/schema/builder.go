package schema

import (
	"context"
	"fmt"
	"maps"
	"slices"

	"github.com/yangbridge/yangbridge/gateway/schema/internal/yangtext"
)

const (
	// defaultNodeLimit bounds what one module may add to one tree, in nodes
	// and uses statements. All modules together may add twice as much.
	defaultNodeLimit = 500_000
	// sharedPerNode times that bounds the nodes that cost nothing until they are walked.
	sharedPerNode = 10
	// maxNesting bounds trees, and chains of groupings, typedefs and leafrefs.
	maxNesting = 256
)

// A builder resolves one result on one goroutine, and is then dropped with
// all the statements that it parsed.
type builder struct {
	ctx context.Context
	set *Set
	*catalog
	// err is the first passing failure. It voids the result, so the code that
	// meets it need only carry on as if the module were missing.
	err      error
	premises premises

	found      map[ref]finding
	families   map[ref]*family
	mainOf     map[*source]*source // by submodule
	units      map[ref]*unit
	overlaid   map[string]*draft
	types      map[*yangtext.Statement]*typing
	interned   map[string][]string
	identities *identityIndex

	spent       map[string]int // by module
	spentInAll  int
	typeNesting int
	// typedefNesting is above 0 while the type statement in hand is a typedef's.
	typedefNesting int
	// deviator is the module whose Variant is being typed, if any.
	deviator string

	shapes map[shapeKey]*shape
	// shared counts, by module and under "" in all, the nodes that reused shapes stand for.
	shared map[string]int
	// cutShort grows whenever a limit is met, since the result then depends on its place.
	cutShort int
}

func newBuilder(ctx context.Context, s *Set) *builder {
	b := &builder{
		ctx: ctx, set: s, catalog: s.core.catalog, premises: premises{},
		found: map[ref]finding{}, families: map[ref]*family{}, units: map[ref]*unit{},
		mainOf: map[*source]*source{}, overlaid: map[string]*draft{}, types: map[*yangtext.Statement]*typing{},
		interned: map[string][]string{}, spent: map[string]int{},
		shapes: map[shapeKey]*shape{}, shared: map[string]int{},
	}
	b.identities = &identityIndex{catalog: b.catalog, premises: b.premises}
	return b
}

// spend reports whether module may add one more thing to the tree.
func (b *builder) spend(module string) bool {
	if b.err != nil || b.spent[module] >= b.store.nodeLimit || b.spentInAll >= 2*b.store.nodeLimit {
		b.cutShort++
		return false
	}
	b.spent[module]++
	b.spentInAll++
	if b.spentInAll%4096 == 0 {
		b.err = b.ctx.Err()
	}
	return true
}

// share reports whether module may add a subtree of that size which is built already.
func (b *builder) share(module string, size int) bool {
	limit := sharedPerNode * b.store.nodeLimit
	if b.shared[module]+size > limit || b.shared[""]+size > 2*limit {
		b.cutShort++
		return false
	}
	b.shared[module] += size
	b.shared[""] += size
	return true
}

// topLevel is what one module has at the top of the schema.
type topLevel struct {
	data       []Name
	operations map[Kind][]Name
	names      map[string]bool // rpcs and notifications too
	err        error           // the module cannot be read
	gap        error           // a submodule cannot be read, so there may be more
}

func (b *builder) topLevel(module string) *topLevel {
	fam := b.family(b.ref(module))
	top := &topLevel{operations: map[Kind][]Name{}, names: map[string]bool{}, err: fam.err, gap: fam.gap}
	if slices.ContainsFunc(fam.sources, func(s *source) bool { return s.hasNodes }) {
		u := b.unit(b.ref(module))
		top.err, top.gap = u.err, u.gap
	}
	if top.err != nil {
		return top
	}
	for _, root := range b.roots(module) {
		for name, d := range b.index(root) {
			if name.Module != module || top.names[name.Local] || b.removed(d) {
				continue
			}
			top.names[name.Local] = true
			if kind := kinds[d.keyword]; kind == RPC || kind == Notification {
				top.operations[kind] = append(top.operations[kind], name)
			} else {
				top.data = append(top.data, name)
			}
		}
	}
	slices.SortFunc(top.data, compareNames)
	top.data = slices.Clip(top.data)
	return top
}

// roots returns where a module's top-level nodes are: in its own text, and in
// other modules' top-level choices that it augments.
func (b *builder) roots(module string) []*draft {
	var hosts []string
	for _, src := range b.family(b.ref(module)).sources {
		if src.hasNodes {
			hosts = append(hosts, module)
		}
		for _, target := range slices.SortedFunc(maps.Keys(src.augments), compareNames) {
			isChoice := func(s *source) bool { return slices.Contains(s.choices, target.Local) }
			if b.implements(target.Module) && slices.ContainsFunc(b.family(b.ref(target.Module)).sources, isChoice) {
				hosts = append(hosts, target.Module)
			}
		}
	}
	var roots []*draft
	for _, host := range sortedSet(hosts) {
		roots = append(roots, b.root(host, nil))
	}
	return roots
}

func (b *builder) tree(name Name) *Node {
	for _, root := range b.roots(name.Module) {
		d := b.index(root)[name]
		if d == nil || b.removed(d) {
			continue
		}
		if gap := b.unit(b.ref(name.Module)).gap; gap != nil {
			d.addProblem(gap.Error())
		}
		n := newNode(b.newShape(d), nil)
		if b.err == nil && n.troubled > 0 {
			b.store.warn("parts of a schema tree could not be resolved", n.String(),
				fmt.Sprintf("%s (nodes affected: %d)", n.firstProblem(), n.troubled))
		}
		return n
	}
	return nil
}
