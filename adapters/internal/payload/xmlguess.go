package payload

import (
	"context"

	"github.com/yangbridge/yangbridge/adapters/internal/xmlscan"
	"github.com/yangbridge/yangbridge/gateway/schema"
)

// xmlGuess is to an element what guess is to a JSON member.
type xmlGuess struct {
	tags xmlscan.Tags
	next *xmlGuess
	nodeInfo
	// inherits says that the element is in the namespace of its parent.
	inherits bool
	first    *xmlGuess
	space    string
}

// xmlGuessID names a child. Without a parent it is the start at a node.
type xmlGuessID struct {
	parent      *xmlGuess
	name, space string
	start       *schema.Node
}

// xmlStart returns the guess for a node at which decoding begins.
func (d *Decoder) xmlStart(node *schema.Node) *xmlGuess {
	id := xmlGuessID{start: node}
	if d.elements[id] == nil {
		g := &xmlGuess{nodeInfo: infoOf(node)}
		if node != nil {
			g.space = node.Namespace()
		}
		d.elements[id] = g
	}
	return d.elements[id]
}

// is reports whether g stands for the element that was entered last.
func (g *xmlGuess) is(in *xmlscan.Scanner) bool {
	return g != nil && g.tags.Name() == string(in.Name) && g.space == string(in.Space)
}

// xmlLearn returns the guess for the child of parent that was entered last, or nil if the schema lacks it.
func (d *Decoder) xmlLearn(ctx context.Context, in *xmlscan.Scanner, parent *xmlGuess) (*xmlGuess, error) {
	if g := d.elements[xmlGuessID{parent: parent, name: string(in.Name), space: string(in.Space)}]; g != nil {
		return g, nil
	}
	node, err := d.xmlMember(ctx, in, parent.node)
	if node == nil || err != nil {
		return nil, err
	}
	g := &xmlGuess{tags: xmlscan.TagsOf(in.Name), nodeInfo: infoOf(node), inherits: parent.space == string(in.Space), space: parent.space}
	if !g.inherits {
		g.space = string(in.Space)
	}
	if d.affords(2*len(in.Name) + len(in.Space)) {
		d.elements[xmlGuessID{parent: parent, name: g.tags.Name(), space: g.space}] = g
	}
	return g, nil
}
