package payload

import (
	"bytes"
	"slices"
	"strconv"

	"github.com/yangbridge/yangbridge/adapters/internal/xmlscan"
	"github.com/yangbridge/yangbridge/gateway/schema"
)

// boundParent is an element of an RPC's reply whose children are being read.
type boundParent struct {
	xmlParent
	binding *binding
	// serial tells this element from all others that the Decoder has read.
	serial int
	// above is set for an entry of a list.
	above *boundParent
}

func (d *Decoder) boundParent(b *binding, entry int32) boundParent {
	d.serial++
	return boundParent{xmlParent: d.xmlParent(b.node, entry), binding: b, serial: d.serial}
}

// children reads the content of the present element.
func (r *replyReader) children(parent *boundParent) {
	name := r.in.Name
	if text, childless := r.in.Text(); childless {
		text = cleanText(text)
		if len(text) > 0 {
			parent.untyped = append(parent.untyped, &xmlscan.Element{Name: string(name), Space: parent.node.Namespace(), Text: string(text)})
		}
		return
	}
	for r.fault == nil && r.in.Child() {
		r.element(parent)
	}
}

func (r *replyReader) element(parent *boundParent) {
	b := r.bindingOf(parent.binding)
	if b == nil && parent.binding == r.content() && string(r.in.Name) == plainText {
		r.wrapper()
		return
	}
	if b == nil {
		r.untyped(parent)
		return
	}
	if b.node == nil {
		r.captureOnly(b, parent)
		return
	}
	repeated := b.seenIn == parent.serial
	switch kind := b.node.Kind(); {
	case kind == schema.List:
		entry := r.beginEntry(b, parent)
		r.children(&entry)
		r.endEntry(&entry)
	case repeated && b.node.KeyIndex() == 0:
		// Some replies run entries together in one element, each from its key on.
		r.endEntry(parent)
		*parent = r.beginEntry(parent.binding, parent.above)
		r.leaf(b, parent)
	case repeated && kind != schema.LeafList, kind == schema.AnyData:
		r.untyped(parent)
	case kind == schema.Container:
		b.seenIn = parent.serial
		container := r.boundParent(b, parent.entry)
		r.children(&container)
		r.xmlEnd(&container.xmlParent)
	default:
		r.leaf(b, parent)
	}
}

func (r *replyReader) bindingOf(parent *binding) *binding {
	name := r.in.Name
	if parent.clashes {
		module := r.set.ModuleOfNamespace(r.in.Space)
		if child := parent.node.Child(module, string(name)); child != nil {
			name = []byte(child.Spelling())
		}
	}
	b, err := parent.child(name)
	if err != nil {
		r.fault = err
	}
	return b
}

// captureOnly reads an element that the schema lacks, and that derived leaves draw on.
func (r *replyReader) captureOnly(b *binding, parent *boundParent) {
	e := tidy(r.in.Element(), parent.node.Namespace())
	b.captureTree(e)
	if len(e.Children) > 0 {
		r.keepUntyped(e, &parent.xmlParent)
	}
}

func (b *binding) captureTree(e *xmlscan.Element) {
	b.capture([]byte(e.Text))
	for _, child := range e.Children {
		if below := b.children[child.Name]; below != nil {
			below.captureTree(child)
		}
	}
}

func (b *binding) capture(text []byte) {
	for _, c := range b.captures {
		if len(text) == 0 || c.leaf.rank != 0 && c.leaf.rank <= c.rank {
			continue
		}
		value := text
		if c.pattern != nil {
			match := c.pattern.FindSubmatch(text)
			if match == nil {
				continue
			}
			value = match[min(1, len(match)-1)]
		}
		if c.text != "" {
			value = []byte(c.text)
		}
		c.leaf.text, c.leaf.rank = append(c.leaf.text[:0], value...), c.rank
	}
}

func (r *replyReader) leaf(b *binding, parent *boundParent) {
	var attribute []byte
	if b.attribute != "" {
		attribute = bytes.TrimSpace(r.in.Attr(b.attribute))
	}
	text, childless := r.in.Text()
	if !childless {
		e := tidy(r.in.Element(), parent.node.Namespace())
		if len(e.Children) > 0 {
			r.keepUntyped(e, &parent.xmlParent)
			return
		}
		text = []byte(e.Text)
	}
	b.seenIn = parent.serial
	text = cleanText(text)
	switch {
	case len(attribute) > 0:
		text = attribute
	case b.isNumber:
		text = numberIn(text, b.factors)
	}
	b.capture(text)
	if !b.isDerived {
		r.addText(b.node, text, &parent.xmlParent)
	}
}

func (r *replyReader) beginEntry(list *binding, parent *boundParent) boundParent {
	isFirst := list.seenIn != parent.serial
	if isFirst {
		list.seenIn = parent.serial
		clear(list.taken)
	}
	for _, leaf := range list.derived {
		leaf.rank = 0
		if isFirst {
			leaf.inherited = nil
		}
	}
	entry := r.boundParent(list, r.Batch.AddEntry(list.node, parent.entry))
	entry.above = parent
	return entry
}

// endEntry writes the derived leaves, with keys that no other entry has.
func (r *replyReader) endEntry(entry *boundParent) {
	list := entry.binding
	keys := list.derived[:len(list.node.Keys())]
	for _, leaf := range list.derived {
		leaf.complete(list)
	}
	if len(keys) > 0 && list.makeDistinct(keys) {
		r.Report.NumberedKeys++
	}
	for _, leaf := range list.derived {
		if leaf.rank != 0 {
			r.addText(leaf.node, leaf.text, &entry.xmlParent)
		}
	}
	r.xmlEnd(&entry.xmlParent)
}

// makeDistinct reports whether it had to number the keys. What that makes of them
// may be another entry's own.
func (b *binding) makeDistinct(keys []*derivedLeaf) (numbered bool) {
	for {
		var identity []byte
		var missing bool
		for _, key := range keys {
			missing = missing || key.rank == 0
			identity = append(append(identity, key.text...), 0)
		}
		b.taken[string(identity)]++
		n := b.taken[string(identity)]
		if n == 1 && !missing {
			return numbered
		}
		numberKeys(keys, n)
		numbered = true
	}
}

// numberKeys marks the nth entry with these keys. A key that is missing takes the
// number, so that those which are there can still be subscribed to.
func numberKeys(keys []*derivedLeaf, n int) {
	isMissing := func(key *derivedLeaf) bool { return key.rank == 0 }
	if !slices.ContainsFunc(keys, isMissing) {
		keys = keys[len(keys)-1:]
		keys[0].rank = 0
	}
	for _, key := range keys {
		if isMissing(key) {
			key.text, key.rank = strconv.AppendInt(append(key.text, '#'), int64(n), 10), 1
		}
	}
}

// complete gives a leaf that the entry lacks what its binding says.
func (leaf *derivedLeaf) complete(list *binding) {
	if leaf.remembered != nil && leaf.node.KeyIndex() > 0 {
		leaf.remember(list)
	}
	switch {
	case leaf.rank != 0:
	case leaf.inherited != nil:
		leaf.text, leaf.rank = append(leaf.text[:0], leaf.inherited...), 1
	case leaf.hasFallback:
		leaf.text, leaf.rank = append(leaf.text[:0], leaf.fallback...), 1
	default:
		leaf.text = leaf.text[:0]
	}
	if leaf.inherits && leaf.rank != 0 {
		leaf.inherited = append(leaf.inherited[:0], leaf.text...)
	}
}

// remember goes by the entry's first key, and its place among the entries with that one.
func (leaf *derivedLeaf) remember(list *binding) {
	counter := leaf.node.Name() + " " + string(list.derived[0].text)
	list.taken[counter]++
	place := counter + " " + strconv.Itoa(list.taken[counter])
	before, known := leaf.remembered[place]
	switch {
	case leaf.rank == 0 && known:
		leaf.text, leaf.rank = append(leaf.text[:0], before...), 1
	case leaf.rank != 0 && (known || len(leaf.remembered) < maxRemembered):
		leaf.remembered[place] = string(leaf.text)
	}
}
