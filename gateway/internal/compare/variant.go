package compare

import (
	"maps"
	"slices"
	"strings"

	"github.com/yangbridge/yangbridge/gateway/schema"
)

// adopt applies to n the deviations that the other side's library lists, since a
// device mostly keeps those. It returns nil if one removes n.
func (s *side) adopt(n *Node) *Node {
	for _, v := range n.source.Variants() {
		switch adopted := s.adopted[v.Module]; {
		case adopted && v.Removed:
			return nil
		case adopted:
			n = n.with(v)
		case v.Removed:
			n.removers = append(slices.Clip(n.removers), v.Module)
		}
	}
	return n
}

func (n *Node) with(v schema.Variant) *Node {
	varied := *n
	varied.State, varied.Via = !v.Config, append(slices.Clip(n.Via), v.Module)
	if v.Type != nil {
		varied.Units, varied.Problems = v.Units, v.Problems
		varied.setType(v.Type)
	}
	return &varied
}

// variants returns those of n that are left open, by module.
func (s *side) variants(n *Node) map[string]schema.Variant {
	if n.source == nil || len(n.source.Variants()) == 0 {
		return nil
	}
	open := map[string]schema.Variant{}
	for _, v := range n.source.Variants() {
		if !s.adopted[v.Module] {
			open[v.Module] = v
		}
	}
	return open
}

// variants compares two nodes as the devices with each deviation module have them.
func (d *differ) variants(was, is *Node) {
	had, has := d.old.variants(was), d.new.variants(is)
	if len(had)+len(has) == 0 {
		return
	}
	modules := slices.AppendSeq(slices.Collect(maps.Keys(had)), maps.Keys(has))
	slices.Sort(modules)
	for _, module := range slices.Compact(modules) {
		before, deviated := had[module]
		after, deviates := has[module]
		lacked, lacks := slices.Contains(was.removers, module), slices.Contains(is.removers, module)
		switch {
		case !d.new.set.Assumes(module): // The new library says that the device is of another platform.
		case after.Removed && !lacked:
			d.report(is, Finding{Path: was.Path, Kind: "removed", Old: was.describe(), Module: module, Breaking: !was.Obsolete})
		case before.Removed && !lacks:
			d.report(is, Finding{Path: is.Path, Kind: "added", New: is.describe(), Module: module})
		case !lacked && !lacks:
			old, next := was, is
			if deviated {
				old = was.with(before)
			}
			if deviates {
				next = is.with(after)
			}
			d.properties(old, next)
		}
	}
}

// conditions finds a node that other features now decide on, where no library settles them.
func (d *differ) conditions(was, is *Node) {
	if was.source == nil || !d.old.set.Assumes(was.module) && len(was.source.Conditions()) == 0 {
		return
	}
	had, has := was.source.Conditions(), is.source.Conditions()
	if len(without(has, had)) > 0 {
		d.add(was, is, "if-feature-changed", describeConditions(had), describeConditions(has), false)
	}
}

func describeConditions(conditions []string) string {
	if len(conditions) == 0 {
		return "none"
	}
	return strings.Join(conditions, ", and ")
}
