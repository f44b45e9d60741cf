package translate

import (
	"context"
	"maps"
	"slices"

	"github.com/openconfig/gnmi/proto/gnmi"

	"github.com/yangbridge/yangbridge/gateway/internal/mapping"
	"github.com/yangbridge/yangbridge/gateway/internal/query"
	"github.com/yangbridge/yangbridge/gateway/schema"
)

// devicePath names nodes of the device's, each with its module.
type devicePath []*gnmi.PathElem

func elemOf(n *schema.Node) *gnmi.PathElem {
	return &gnmi.PathElem{Name: n.Module() + ":" + n.Name(), Key: map[string]string{}}
}

// pathOf returns where the device has the values of a node that a client's path selects.
func pathOf(s *served, client *query.Selection) (path devicePath) {
	lists := map[*schema.Node]*pairing{}
	for p := s.lists; p != nil; p = p.parent {
		lists[p.device.node.Source()] = p
	}
	for _, step := range s.from.steps() {
		elem := elemOf(step.node.Source())
		for _, key := range step.fixed {
			elem.Key[step.node.Keys[key.index]] = key.value
		}
		if p := lists[step.node.Source()]; p != nil && p.list != nil {
			p.addKeys(elem, client)
		}
		path = append(path, elem)
	}
	return path
}

// addKeys leaves open a key whose value no entry of the device's can have. The client's own path then selects none.
func (p *pairing) addKeys(elem *gnmi.PathElem, client *query.Selection) {
	values, _ := client.Keys(p.list.node, nil)
	for i, key := range p.keys {
		device, text, ok := p.device.key(key.index).node, values[i], values[i] != "*"
		if ok && key.converts() {
			text, ok = key.convert.DeviceKey(text)
		}
		if _, fits := mapping.AppendStrict(nil, device.Type(), []byte(text)); ok && fits {
			elem.Key[device.Name()] = text
		}
	}
}

// cover returns the narrowest path that selects all that two do. It may change the first.
func (p devicePath) cover(other devicePath) devicePath {
	for i := range p {
		if i == len(other) || p[i].GetName() != other[i].GetName() {
			return p[:i]
		}
		maps.DeleteFunc(p[i].GetKey(), func(name, value string) bool {
			theirs, given := other[i].GetKey()[name]
			return !given || theirs != value
		})
	}
	return p
}

// resolve takes the origin and the event stream from the client's path.
func (p devicePath) resolve(ctx context.Context, set *schema.Set, client *query.Selection) (*query.Selection, error) {
	path := query.Path{Elems: p}
	if client.EventStream != "" {
		path = query.Path{Origin: query.OriginEvents, Elems: slices.Concat(client.Path.Elems[:1], p)}
	}
	return query.Resolve(ctx, set, query.Query{Path: path, Secrets: query.SecretsAlways})
}

// nearest returns the path of the last node that the device still has on the way to what a client does without.
func nearest(root *served) (path devicePath) {
	s := root
	for {
		inner := slices.DeleteFunc(slices.Clone(s.children), func(c *served) bool { return isValue(c.pinned) })
		if len(inner) != 1 || inner[0].from == nil {
			break
		}
		s = inner[0]
	}
	for _, step := range s.from.steps() {
		path = append(path, elemOf(step.node.Source()))
	}
	return path
}

// token returns the path of a leaf that costs the device little, at or near a node. A subscription
// that gets no data still needs one on the device, which tells it of the next change of schema.
func token(ctx context.Context, set *schema.Set, near *schema.Node) (devicePath, error) {
	for ; near != nil; near = near.Parent() {
		if leaf := shallowLeaf(near); leaf != nil {
			return pathTo(leaf), nil
		}
	}
	tops, err := set.TopNames(ctx, "ietf-yang-library")
	if err != nil || len(tops) == 0 {
		tops, err = set.TopNames(ctx, "")
	}
	for _, name := range slices.Backward(tops) {
		if top, _ := set.Top(ctx, name.Module, name.Local); top != nil && shallowLeaf(top) != nil {
			return pathTo(shallowLeaf(top)), nil
		}
	}
	return nil, err
}

func shallowLeaf(top *schema.Node) *schema.Node {
	for queue := []*schema.Node{top}; len(queue) > 0; queue = queue[1:] {
		switch n := queue[0]; {
		case n.Secret():
		case n.Kind() == schema.Leaf:
			return n
		default:
			queue = append(queue, n.Children()...)
		}
	}
	return nil
}

func pathTo(n *schema.Node) devicePath {
	if n == nil {
		return nil
	}
	return append(pathTo(n.Parent()), elemOf(n))
}
