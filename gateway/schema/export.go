package schema

import (
	"cmp"
	"context"
	"fmt"
	"maps"
	"slices"
)

// exportBatch is how many texts are asked for between two writes.
const exportBatch = 4 * parallelFetches

// Exported is the outcome of [Set.Export].
type Exported struct {
	// Library is the Set's, with the submodules and imports that it leaves out.
	Library []Module
	// Missing says of each text that is not to be had why not.
	Missing []error
}

// Export calls write with the text of each module, and of all that those include
// and import. The file names are like name@revision.yang, and safe in a path.
func (s *Set) Export(ctx context.Context, write func(file, text string) error) (Exported, error) {
	e := exporter{builder: newBuilder(ctx, s), write: write, queued: map[ref]bool{}, written: map[string]bool{}}
	for _, m := range s.core.modules {
		e.enqueue(m)
	}
	for _, r := range s.core.spares {
		e.enqueue(Module{Name: r.name, Revision: r.revision, ImportOnly: true})
	}
	for len(e.queue) > 0 {
		batch := e.queue[:min(len(e.queue), exportBatch)]
		e.queue = e.queue[len(batch):]
		refs := make([]ref, len(batch))
		for i, m := range batch {
			refs[i] = ref{m.Name, m.Revision}
		}
		e.load(refs)
		for _, m := range batch {
			if err := e.export(m); err != nil {
				return Exported{}, err
			}
		}
	}
	return e.Exported, nil
}

type exporter struct {
	Exported
	*builder
	write   func(file, text string) error
	queue   []Module
	queued  map[ref]bool
	written map[string]bool
}

func (e *exporter) enqueue(m Module) {
	// The bound stops a device that answers each import with another.
	if r := (ref{m.Name, m.Revision}); !e.queued[r] && len(e.queued) < len(e.modules)+maxSubmodules {
		e.queued[r] = true
		e.queue = append(e.queue, m)
	}
}

func (e *exporter) export(m Module) error {
	r := ref{m.Name, m.Revision}
	fam := e.family(r)
	if e.err != nil {
		return e.err
	}
	if err := cmp.Or(fam.err, fam.gap); err != nil {
		e.Missing = append(e.Missing, err)
	}
	_, listed := e.module(m.Name)
	if len(fam.sources) > 0 {
		main := fam.sources[0]
		revision := main.headerAs(r).Revision
		if m.Revision != "" && revision != m.Revision {
			e.Missing = append(e.Missing, fmt.Errorf("%s: %w, only that of %s", r, ErrNoModule, main.ref))
		}
		m.Namespace, m.Revision = cmp.Or(m.Namespace, main.namespace), cmp.Or(m.Revision, revision)
		m.Submodules = slices.Clone(m.Submodules)
		// RFC 8525 has features only for an implemented module. One that shapes no tree may as well be that.
		shapesTrees := func(src *source) bool { return src.hasNodes || len(src.aimsAt) > 0 }
		m.ImportOnly = m.ImportOnly && (len(m.Features) == 0 || slices.ContainsFunc(fam.sources, shapesTrees))
	}
	for i, src := range fam.sources {
		if isListed := func(sub Submodule) bool { return sub.Name == src.name }; i > 0 && !slices.ContainsFunc(m.Submodules, isListed) {
			m.Submodules = append(m.Submodules, Submodule{src.name, src.revision})
		}
		if err := e.exportText(src); err != nil {
			return err
		}
	}
	isSame := func(other Module) bool { return other.Name == m.Name && other.Revision == m.Revision }
	if (listed || len(fam.sources) > 0) && !slices.ContainsFunc(e.Library, isSame) {
		e.Library = append(e.Library, m)
	}
	return nil
}

func (e *exporter) exportText(src *source) error {
	for _, prefix := range slices.Sorted(maps.Keys(src.imports)) {
		r := e.imported(src.imports[prefix])
		e.enqueue(Module{Name: r.name, Revision: r.revision, ImportOnly: true})
	}
	if !safeName.MatchString(src.name) {
		e.Missing = append(e.Missing, fmt.Errorf("%.100q is no name for a module: %w", src.name, ErrBadModule))
		return nil
	}
	file := src.name + ".yang"
	if src.cacheable() {
		file = src.String() + ".yang"
	}
	if e.written[file] {
		return nil
	}
	e.written[file] = true
	text, err := src.original()
	if err != nil {
		return err
	}
	return e.write(file, text)
}
