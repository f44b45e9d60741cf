package schema

import "slices"

// An aimIndex says which modules augment or deviate which trees, so that each
// of a vendor's hundreds of trees need not look at each of its modules.
type aimIndex struct {
	aiming map[aim][]string
	// unsure are the modules whose text another Set of the core may find to be another.
	unsure []string
}

type aim struct {
	keyword string
	top     Name
}

// mayAim returns the implemented modules that may have an augment or deviation
// in the tree of top. The first call for a core reads them all.
func (b *builder) mayAim(keyword string, top Name) []string {
	if slices.Contains(b.bound, top.Module) {
		return b.mayAimAtBound()
	}
	index := b.set.core.aims.Load()
	if index == nil {
		index = b.indexAims()
		if b.err == nil {
			b.set.core.aims.Store(index)
		}
	}
	return slices.Concat(index.aiming[aim{keyword, top}], index.unsure)
}

func (b *builder) indexAims() *aimIndex {
	refs := make([]ref, len(b.implemented))
	for i, module := range b.implemented {
		refs[i] = b.ref(module)
	}
	b.load(refs)
	index := &aimIndex{aiming: map[aim][]string{}}
	for _, r := range refs {
		fam := b.family(r)
		if fam.err != nil || fam.gap != nil || !fam.universal {
			index.unsure = append(index.unsure, r.name)
			continue
		}
		for _, src := range fam.sources {
			for keyword, tops := range map[string]map[Name]bool{"augment": src.augments, "deviation": src.deviates} {
				for top := range tops {
					index.aiming[aim{keyword, top}] = with(index.aiming[aim{keyword, top}], r.name)
				}
			}
		}
	}
	return index
}
