package translate

import (
	"context"
	"crypto/sha256"
	"fmt"
	"slices"

	"github.com/yangbridge/yangbridge/gateway/internal/compare"
	"github.com/yangbridge/yangbridge/gateway/internal/query"
	"github.com/yangbridge/yangbridge/gateway/schema"
	"github.com/yangbridge/yangbridge/gateway/source"
)

// Plan serves one path of a pinned schema from one schema of a device. It does not change.
type Plan struct {
	// Served is the path in the pinned schema.
	Served *query.Selection
	// Device selects at least all that the data comes from.
	Device *query.Selection
	// Filter is what to ask the device for.
	Filter source.Path

	// routes are by the device's node.
	routes map[*schema.Node][]*route
	all    []*route
	// sum differs for two Plans that could give a client different values for the same data.
	sum [sha256.Size]byte
}

// Same reports whether two Plans translate alike. Either may be nil.
func (p *Plan) Same(other *Plan) bool {
	return p == other || p != nil && other != nil && p.sum == other.sum
}

// Plan needs a Match of q alone in which a rule applies, and nothing is broken.
func (m *Match) Plan(ctx context.Context, q query.Query) (*Plan, error) {
	if err := m.addUnlocked(ctx, q); err != nil {
		return nil, err
	}
	client, err := query.Resolve(ctx, m.pinnedSchema(), q)
	if err != nil {
		return nil, err
	}
	p := &Plan{Served: client, routes: map[*schema.Node][]*route{}}
	router, sum := router{map[*served]*pinnedNode{}, map[*pairing]*hop{}}, sha256.New()
	var path devicePath
	m.root.each(func(s *served) {
		selected := client.Selects(s.node)
		if !isValue(s.pinned) || s.from == nil || !selected && !client.Withholds(s.node) {
			return
		}
		if p.all == nil {
			path = pathOf(s, client)
		}
		path = path.cover(pathOf(s, client))
		r := router.route(s, selected)
		p.routes[r.from], p.all = append(p.routes[r.from], r), append(p.all, r)
		fmt.Fprintln(sum, selected, s.describe())
	})
	p.sum = [sha256.Size]byte(sum.Sum(nil))
	if p.all == nil {
		path = nearest(m.root)
	}
	return p, p.ask(ctx, m.Pair.Device(), path)
}

func (p *Plan) ask(ctx context.Context, set *schema.Set, path devicePath) (err error) {
	p.Device, err = path.resolve(ctx, set, p.Served)
	if err != nil {
		return err
	}
	p.Filter = p.Device.Filter
	if p.all != nil || p.Served.EventStream != "" {
		return nil
	}
	path, err = token(ctx, set, p.Device.Roots[0])
	if err != nil {
		return err
	}
	little, err := path.resolve(ctx, set, p.Served)
	if err == nil {
		p.Filter = little.Filter
	}
	return err
}

// describe says all that decides the values of a leaf and their paths.
func (s *served) describe() string {
	text := fmt.Sprint(s.pinned.Path, s.pinned.Types, s.from)
	if r := s.rule; r != nil && r.Expect != nil {
		text += fmt.Sprint(*r.Expect, r.Scale, r.Values, s.pinned.Names, s.pinned.Identities)
	}
	for p := s.lists; p != nil; p = p.parent {
		for _, key := range p.keys {
			text += fmt.Sprint(" ", key.index)
			if key.converts() {
				text += fmt.Sprint(*key.rule.Expect, key.rule.Scale, key.rule.Values)
			}
		}
	}
	return text
}

// addUnlocked serves the nodes that a lock leaves out as the device has them.
func (m *Match) addUnlocked(ctx context.Context, q query.Query) error {
	unlocked, tops, err := m.Pair.Unlocked(ctx, q)
	if err != nil || unlocked == nil {
		return err
	}
	parents := []*served{m.root}
	m.root.each(func(s *served) {
		if s.from != nil && s.mover() == nil && unlocked[s.from.node] {
			parents = append(parents, s)
		}
	})
	for _, parent := range parents {
		nodes := tops
		if parent.from != nil {
			nodes = parent.from.node.Children()
		}
		nodes = slices.DeleteFunc(slices.Clone(nodes), func(n *compare.Node) bool {
			return slices.ContainsFunc(parent.children, func(s *served) bool {
				return s.pinned.Path == n.Path || s.pinned.Name() == n.Name() && !n.Qualified || s.from != nil && s.from.node == n && s.isKey()
			})
		})
		m.matcher.descend(parent, nodes, func(n *compare.Node) bool { return unlocked[n] })
	}
	return m.matcher.err
}

// outline makes a node secret if it is in either schema, or a key on the way to its origin is.
func (s *served) outline() *schema.Outline {
	o := s.pinned.Outline()
	for at := s.from; at != nil; at = at.parent {
		n := at.node.Source()
		o.Secret = o.Secret || n.Secret() || slices.ContainsFunc(at.fixed, func(k keyValue) bool { return n.Keys()[k.index].Secret() })
	}
	// The key leaves show the secrets of a list's first origin only.
	for p := s.lists; p != nil; p = p.parent {
		o.Secret = o.Secret || p.list != nil && p.list.lists != p && slices.ContainsFunc(p.device.node.Source().Keys(), (*schema.Node).Secret)
	}
	for _, child := range s.children {
		o.Children = append(o.Children, child.outline())
	}
	return o
}

func (s *served) use(n *schema.Node) {
	s.node = n
	for i, child := range s.children {
		child.use(n.Children()[i])
	}
}

func (m *Match) pinnedSchema() query.Trees {
	trees := query.Trees{Names: m.Pair.Modules()}
	for _, top := range m.root.children {
		top.use(top.outline().Node())
		trees.Tops = append(trees.Tops, top.node)
	}
	return trees
}
