package schema

import (
	"slices"

	"github.com/yangbridge/yangbridge/gateway/schema/internal/yangtext"
)

// properties are what a draft ends up with after refines and deviations.
type properties struct {
	absent    bool   // a feature or deviation removes it, or an ancestor
	removedBy string // the module whose deviation removes this very node
	state     bool   // config false
	presence  bool
	obsolete  bool
	secret    bool
	units     string
	typeStmt  located
	changedBy []string
	// conditions are those between it and the data node above.
	conditions []condition
	// optional are the deviations that make variants.
	optional []located
}

// removed reports whether the device lacks d.
func (b *builder) removed(d *draft) bool {
	b.settle(d)
	return d.absent
}

// settle works out the properties of d.
func (b *builder) settle(d *draft) {
	if d.settled {
		return
	}
	d.settled = true
	b.settle(d.parent)
	if d.depth == 1 {
		b.gatherDeviations(d)
	}
	d.absent = d.parent.absent || d.origin.disabled
	d.obsolete = d.parent.obsolete || d.origin.obsolete
	d.conditions = d.origin.conditions
	if d.parent.transparent() {
		d.conditions, d.optional = slices.Concat(d.parent.conditions, d.conditions), slices.Clip(d.parent.optional)
	}
	d.secret = d.parent.secret || d.origin.secret
	b.assign(d, located{d.stmt, d.origin.scope})
	for _, p := range d.patches {
		for _, refine := range p.refines {
			b.assign(d, refine)
		}
	}
	for _, p := range d.patches {
		for _, deviation := range p.deviations {
			if b.optional(d, deviation) {
				d.optional = append(d.optional, deviation)
			} else {
				b.deviate(d, deviation)
			}
		}
	}
	kind := kinds[d.keyword]
	d.state = d.state || d.parent.state || kind == RPC || kind == Notification
}

// assign takes properties from a node's own statement, a refine or a deviate.
func (b *builder) assign(d *draft, from located) {
	if from.Statement == nil {
		return
	}
	d.secret = d.secret || markedSecret(from)
	if more := conditionsOf(from.scope.src, from.Statement, d.addProblem); len(more) > 0 {
		d.conditions = slices.Concat(d.conditions, more)
		d.absent = d.absent || !b.allows(d.conditions)
	}
	for _, st := range from.SubStatements() {
		switch st.Keyword {
		case "config":
			d.state = st.Argument == "false"
		case "presence":
			d.presence = true
		case "status":
			d.obsolete = d.obsolete || st.Argument == "obsolete"
		case "units":
			d.units = st.Argument
		case "type":
			d.typeStmt = located{st, from.scope}
		}
	}
}

// denyAll is the extension of RFC 8341 that marks data as sensitive to read.
var denyAll = Name{"ietf-netconf-acm", "default-deny-all"}

// markedSecret needs only the import statement, not the text of ietf-netconf-acm.
func markedSecret(block located) bool {
	for _, st := range block.SubStatements() {
		if block.scope.src.qualify(st.Keyword) == denyAll {
			return true
		}
	}
	return false
}

func (b *builder) deviate(d *draft, deviation located) {
	module := deviation.scope.src.module
	d.changedBy = with(d.changedBy, module)
	for st := range substatements(deviation.Statement, "deviate") {
		switch st.Argument {
		case "not-supported":
			d.absent, d.removedBy = true, module
		case "add", "replace":
			b.assign(d, located{st, deviation.scope})
		case "delete":
			deleteProperties(d, st)
		default:
			d.addProblem("unknown deviate " + st.Argument + " in " + module)
		}
	}
}

func deleteProperties(d *draft, deviate *yangtext.Statement) {
	if substatement(deviate, "units") != nil {
		d.units = ""
	}
	if substatement(deviate, "config") != nil {
		d.state = false
	}
}
